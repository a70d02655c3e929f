"""Figures computed from reconciled values. Each kind is a ratio of two sums of products, and none is code."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from app.schemas.base import Id, Name, Number, RequestModel, Text

Streams = Annotated[list[Id], Field(min_length=1)]


class KpiTerm(RequestModel):
    variables: list[Name] = Field(min_length=1, max_length=2)
    """One variable, or two to multiply, such as a flow and a property."""
    factor: Number = 1.0


class _Kpi(RequestModel):
    id: Id
    scale: Number = 1.0
    """Multiplies the figure: 100 gives a percentage."""
    unit: Text | None = None
    """A label for reports."""


class ComponentFlow(_Kpi):
    """The sum of flow x property over some streams."""

    kind: Literal["component_flow"]
    property: Id
    streams: Streams

    def fraction(self) -> tuple[list[KpiTerm], list[KpiTerm]]:
        return _sum_over(self.streams, self.property), []


class Recovery(_Kpi):
    """Flow x property in the products, over that in the feeds."""

    kind: Literal["recovery"]
    property: Id
    products: Streams
    feeds: Streams

    def fraction(self) -> tuple[list[KpiTerm], list[KpiTerm]]:
        return _sum_over(self.products, self.property), _sum_over(self.feeds, self.property)


class Yield(_Kpi):
    """The flow of the products, over that of the feeds."""

    kind: Literal["yield"]
    products: Streams
    feeds: Streams

    def fraction(self) -> tuple[list[KpiTerm], list[KpiTerm]]:
        return _sum_over(self.products), _sum_over(self.feeds)


class Ratio(_Kpi):
    """A sum of terms over another, or a plain sum when there is no denominator."""

    kind: Literal["ratio"]
    numerator: list[KpiTerm] = Field(min_length=1)
    denominator: list[KpiTerm] = Field(default_factory=list)

    def fraction(self) -> tuple[list[KpiTerm], list[KpiTerm]]:
        return self.numerator, self.denominator


Kpi = Annotated[ComponentFlow | Recovery | Yield | Ratio, Field(discriminator="kind")]


def variables_of(kpi: Kpi) -> Iterator[str]:
    for side in kpi.fraction():
        for term in side:
            yield from term.variables


def _sum_over(streams: list[str], *properties: str) -> list[KpiTerm]:
    return [KpiTerm(variables=[f"{stream}.{quantity}" for quantity in ("flow", *properties)]) for stream in streams]
