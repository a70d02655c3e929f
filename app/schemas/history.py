"""What is read back over a period."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from app.schemas.result import ResultModel


class SeriesPoint(ResultModel):
    time: datetime
    variable: str
    measured: float | None
    """The good readings of the variable's meters, averaged by weight."""
    reconciled: float | None
    low: float | None
    """With `high`, the 95% interval of the reconciled value."""
    high: float | None


class Total(ResultModel):
    variable: str
    total: float | None
    """Of a flow, the amount that passed; of a stream's property, that of flow x property. Null for a ratio."""
    unit: str | None
    sigma: float | None
    """If the snapshots' errors are independent."""
    max_sigma: float | None
    """If they are the same in every snapshot, as a calibration error is."""
    measured_total: float | None
    """From the raw readings, with the reconciled value where one is missing. Null if there were none."""
    mean: float | None
    """Weighted by time, and for a stream's property by flow too."""
    hours: float
    """The time for which the variable had a reconciled value."""
    coverage: float
    """That time, as a fraction of the period."""


class MeterHealth(ResultModel):
    tag: str
    variable: str
    unit: str | None
    """The network's unit for the variable, which the biases are in."""
    verdict: Literal["ok", "bias", "drift", "unchecked"]
    snapshots: int
    """How many checked it."""
    bias: float | None
    """Reading less truth: at `until` for a faulty meter, and over the whole period for another."""
    bias_sigma: float | None
    statistic: float | None
    detectable_bias: float | None
    since: datetime | None = None
    """When the fault began: the period's first snapshot if it was already there."""
    until: datetime | None = None
    """The last snapshot that it affected."""
    ongoing: bool = False
    drift_per_day: float | None = None
    indistinguishable_from: list[str] = Field(default_factory=list)
    """A fault in any one of these meters would look the same."""


class HealthReport(ResultModel):
    start: datetime | None = Field(alias="from")
    end: datetime | None = Field(alias="to")
    snapshots: int
    meters: list[MeterHealth]
    """Worst first."""


class BiasPoint(ResultModel):
    time: datetime
    bias: float | None
    """What this one snapshot says the meter reads high by, were it the only one at fault."""
    sigma: float | None
