"""Critical values."""

import math

from scipy import special

POWER_MARGIN = float(special.ndtri(0.9))
"""A fault whose expected z is this far above the limit is seen nine times in ten."""


def z_limit(significance: float, tests: int) -> float:
    """Sidak's limit: the chance that any of the tests' |z| passes it is at most `significance`, however correlated."""
    each = -math.expm1(math.log1p(-significance) / max(tests, 1))
    return float(-special.ndtri(each / 2))


def chi_square_limit(significance: float, dof: int) -> float:
    return float(special.chdtri(max(dof, 1), significance))


def check_significance(significance: float) -> None:
    if not 0 < significance < 1:
        raise ValueError(f"significance must lie strictly between 0 and 1, not {significance}")
