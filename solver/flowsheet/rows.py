"""Collects sparse rows, and the products that they use."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from solver.problem import Floats, Meters, Problem

Term = tuple[int, float]
"""A variable and its coefficient."""
ProductTerm = tuple[int, int, float]
"""A flow, a property and their product's coefficient."""


class Rows:
    def __init__(self) -> None:
        self._names: list[str] = []
        self._lower: list[float] = []
        self._upper: list[float] = []
        self._implied: list[bool] = []
        self._terms: list[Term] = []
        self._term_ends = [0]
        self._products: list[ProductTerm] = []
        self._product_ends = [0]

    def add(
        self,
        name: str,
        terms: Iterable[Term] = (),
        products: Iterable[ProductTerm] = (),
        *,
        bounds: tuple[float, float] = (0.0, 0.0),
        implied: bool = False,
    ) -> int:
        self._names.append(name)
        self._lower.append(bounds[0])
        self._upper.append(bounds[1])
        self._implied.append(implied)
        self._terms.extend(terms)
        self._term_ends.append(len(self._terms))
        self._products.extend(products)
        self._product_ends.append(len(self._products))
        return len(self._names) - 1

    def problem(self, names: tuple[str, ...], lower: Floats, upper: Floats) -> Problem:
        """The rows so far as a problem with no meters."""
        terms = np.array(self._terms, dtype=float).reshape(-1, 2)
        products = np.array(self._products, dtype=float).reshape(-1, 3)
        flows, properties = products[:, :2].astype(np.int64).T
        _, first, column = np.unique(flows * len(names) + properties, return_index=True, return_inverse=True)
        return Problem(
            names=names,
            lower=lower,
            upper=upper,
            product_flow=flows[first],
            product_property=properties[first],
            linear=_matrix(terms[:, 1], terms[:, 0], self._term_ends, len(names)),
            bilinear=_matrix(products[:, 2], column, self._product_ends, len(first)),
            row_lower=np.array(self._lower, dtype=float),
            row_upper=np.array(self._upper, dtype=float),
            row_names=tuple(self._names),
            implied=np.array(self._implied, dtype=bool),
            meters=Meters((), np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0)),
        )


def _matrix(values: Floats, columns: np.ndarray, ends: list[int], width: int) -> sparse.csr_array:
    matrix = sparse.csr_array((values.copy(), columns.astype(np.int64), ends), shape=(len(ends) - 1, width))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix
