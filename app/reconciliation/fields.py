"""Plain values for a result's fields. Pydantic validates one nested dict much faster than Python builds its models."""

import math
from typing import Any

import numpy as np

from solver.problem import Floats

Fields = dict[str, Any]


def number(value: float | None) -> float | None:
    """None in place of NaN or an infinity, which JSON cannot hold."""
    return value if value is not None and math.isfinite(value) else None


def numbers(values: Floats) -> list[float | None]:
    boxed = values.astype(object)
    boxed[~np.isfinite(values)] = None
    return boxed.tolist()
