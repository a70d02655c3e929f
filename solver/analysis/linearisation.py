"""The equalities at a point, as one linear model:  A @ reading_errors + B @ unmeasured_errors = misfit.

`matrix` is [A, B]: a column for each reading, then one for each unmeasured variable that is not fixed. A variable's
first reading stands for it in the balances. Every further reading gets a row that ties it to the one before, and a
reading of a fixed variable a row of its own, so nothing downstream treats either as special.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from solver.problem import Floats, Indices, Mask, Meters, Problem

ZERO_OF_SIGMA, ZERO_OF_TYPICAL = 1e-6, 1e-8
"""A value under both these fractions is a solver's way of writing zero."""


@dataclass(frozen=True, eq=False)
class Linearisation:
    problem: Problem
    point: Floats
    """With the near-zeros made exact, since a flow of 1e-12 would seem to carry information about its assays."""
    kind: Indices
    """Variables with the same label are of like units: the flows of one plant, or one of its properties."""
    size: Floats
    """A positive magnitude for each variable, for scaling."""
    rows: Indices
    """The problem's row behind each leading row of `matrix`."""
    matrix: sparse.csr_array
    column_variable: Indices
    variable_column: Indices
    """-1 for a fixed variable."""
    tolerance: float
    """How far terms must cancel to count as zero. Some dependencies hold only as well as the point balances."""

    @property
    def meters(self) -> Meters:
        return self.problem.meters

    @property
    def readings(self) -> int:
        return len(self.problem.meters.tags)

    @property
    def excess(self) -> Floats:
        """Each reading less its variable's value."""
        return self.meters.value - self.point[self.meters.variable]


def linearise(problem: Problem, point: Floats) -> Linearisation:
    meters, count = problem.meters, len(problem.names)
    fixed = problem.lower == problem.upper
    kind = _kinds(problem)
    typical = _typical_values(problem, point, kind)
    sigma = np.full(count, np.inf)
    np.minimum.at(sigma, meters.variable, meters.sigma)
    negligible = np.abs(point) <= np.minimum(ZERO_OF_SIGMA * sigma, ZERO_OF_TYPICAL * typical)
    exact = np.where(fixed, problem.lower, np.where(negligible, 0.0, point))
    # A variable that may change sign can be near zero by chance, which says nothing of its scale.
    unmeasured_size = np.where((exact == 0) | (problem.lower < 0), np.maximum(np.abs(exact), typical), np.abs(exact))
    size = np.where(np.isinf(sigma), unmeasured_size, np.maximum(np.abs(exact), np.minimum(sigma, typical)))

    unmeasured = np.flatnonzero(np.isinf(sigma) & ~fixed)
    column_variable = np.concatenate([meters.variable, unmeasured]).astype(np.int64)
    variable_column = np.full(count, -1)
    variables, first = np.unique(column_variable, return_index=True)
    variable_column[variables] = first
    variable_column[fixed] = -1

    rows = np.flatnonzero((problem.row_lower == problem.row_upper) & ~problem.implied)
    row_count = len(problem.row_names)
    row, variable, slope = _slopes(problem, exact)
    row_size = np.bincount(row, np.abs(slope) * size[variable], minlength=row_count)[rows]
    violation = np.abs(problem.rows(exact)[rows] - problem.row_lower[rows]) / np.where(row_size > 0, row_size, np.inf)
    tolerance = float(np.clip(100 * violation.max(initial=0), 1e-9, 1e-6))

    position = np.full(row_count, -1)
    position[rows] = np.arange(len(rows))
    used = (position[row] >= 0) & (variable_column[variable] >= 0)
    tie_row, tie_column, tie_value = _ties(meters, fixed)
    matrix = _sum_terms(
        np.concatenate([position[row[used]], len(rows) + tie_row]),
        np.concatenate([variable_column[variable[used]], tie_column]),
        np.concatenate([slope[used], tie_value]),
        (len(rows) + tie_row.max(initial=-1) + 1, len(column_variable)),
        tolerance,
    )
    return Linearisation(problem, exact, kind, size, rows, matrix, column_variable, variable_column, tolerance)


def entry_rows(matrix: sparse.csr_array) -> Indices:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def medians(values: Floats, labels: Indices, count: int) -> Floats:
    """The (lower) median of the values with each label; NaN for a label that has none."""
    members = np.bincount(labels, minlength=count)
    middle = np.cumsum(members) - members + (members - 1) // 2
    result = np.full(count, np.nan)
    result[members > 0] = values[np.lexsort((values, labels))][middle[members > 0]]
    return result


def _slopes(problem: Problem, point: Floats) -> tuple[Indices, Indices, Floats]:
    """The Jacobian's rows, variables and values, term by term."""
    linear, bilinear = problem.linear, problem.bilinear
    flow, assay = problem.product_flow[bilinear.indices], problem.product_property[bilinear.indices]
    return (
        np.concatenate([entry_rows(linear), np.tile(entry_rows(bilinear), 2)]),
        np.concatenate([linear.indices, flow, assay]),
        np.concatenate([linear.data, bilinear.data * point[assay], bilinear.data * point[flow]]),
    )


def _sum_terms(
    rows: Indices, columns: Indices, terms: Floats, shape: tuple[int, int], tolerance: float
) -> sparse.csr_array:
    """A matrix without the entries whose terms cancel. The imaginary part adds up their magnitudes on the way."""
    matrix = sparse.csr_array((terms + 1j * np.abs(terms), (rows, columns)), shape=shape)
    matrix.data = np.where(np.abs(matrix.data.real) > tolerance * matrix.data.imag, matrix.data.real, 0.0)
    matrix.eliminate_zeros()
    return matrix


def _ties(meters: Meters, fixed: Mask) -> tuple[Indices, Indices, Floats]:
    """Rows, columns and values of the equations on repeated readings and on readings of fixed variables."""
    order = np.argsort(meters.variable, kind="stable")
    variable = meters.variable[order]
    repeats = np.flatnonzero((variable[1:] == variable[:-1]) & ~fixed[variable[1:]])
    pinned = order[fixed[variable]]
    rows = np.arange(len(repeats) + len(pinned))
    return (
        np.concatenate([rows, rows[: len(repeats)]]),
        np.concatenate([order[repeats + 1], pinned, order[repeats]]),
        np.concatenate([np.ones(len(rows)), -np.ones(len(repeats))]),
    )


def _kinds(problem: Problem) -> Indices:
    """Join the properties that share a balance, and the other variables that share a linear equality."""
    count, row_count = len(problem.names), len(problem.row_names)
    is_property = np.zeros(count, dtype=bool)
    is_property[problem.product_property] = True
    linear_row, linear_variable = entry_rows(problem.linear), problem.linear.indices
    is_linear = (np.diff(problem.bilinear.indptr) == 0) & (problem.row_lower == problem.row_upper)
    joins = is_linear[linear_row] & ~is_property[linear_variable]
    variables = np.concatenate([linear_variable[joins], problem.product_property[problem.bilinear.indices]])
    rows = count + np.concatenate([linear_row[joins], entry_rows(problem.bilinear)])
    graph = sparse.csr_array((np.ones(len(rows)), (rows, variables)), shape=(count + row_count,) * 2)
    return connected_components(graph, directed=False)[1][:count].astype(np.int64)


def _typical_values(problem: Problem, point: Floats, kind: Indices) -> Floats:
    """For each variable, a usual magnitude of its kind: from the readings or, where there are none, from the point."""
    meters, count = problem.meters, kind.max(initial=-1) + 1
    read = medians(np.where(meters.value == 0, meters.sigma, np.abs(meters.value)), kind[meters.variable], count)
    largest = np.zeros(count)
    np.maximum.at(largest, kind, np.abs(point))
    return np.where(np.isnan(read), np.where(largest > 0, largest, 1.0), read)[kind]
