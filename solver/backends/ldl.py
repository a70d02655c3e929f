"""Sparse LDL' factorisation without pivoting, by qdldl."""

import numpy as np
import qdldl
from scipy import sparse

from solver.problem import Floats


class SingularMatrix(Exception):
    """The factorisation met a zero pivot."""


class Factor:
    """Factors a symmetric matrix given by its upper triangle, with every diagonal entry stored."""

    def __init__(self, upper: sparse.csc_matrix) -> None:
        try:
            self._solver = qdldl.Solver(upper, upper=True)
        except (RuntimeError, ValueError) as error:
            raise SingularMatrix(str(error)) from error

    def refactor(self, upper: sparse.csc_matrix) -> None:
        """New numbers in the same pattern. qdldl does not report a zero pivot here, so no proof may rest on this."""
        self._solver.update(upper, upper=True)

    def solve(self, rhs: Floats) -> Floats:
        return self._solver.solve(rhs)

    def positive_pivots(self) -> int:
        return int(np.count_nonzero(self._solver.factors()[1] > 0))
