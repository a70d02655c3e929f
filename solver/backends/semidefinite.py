"""A dense interior-point method for one semidefinite block with sparse constraints.

    minimise   <C, X>   over X positive semidefinite, with G = T X T'
    subject to <A_0, G> = 1,   <A_i, G> = 0 for the first `equalities`,   <A_i, G> >= 0 for the rest

General solvers store a block of order N as N(N+1)/2 rows and factor them all. Here each A_i has two to four
entries, so one step costs a few N x N products. Every iterate is dual feasible, Z = C - T' sum(y_i A_i) T > 0,
so the caller has a valid bound at every step and can stop as soon as it knows enough.
The direction is Helmberg-Kojima-Monteiro's, with Mehrotra's corrector.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri, dpotrs

from solver.backends.schur import schur_complement
from solver.pattern import sums
from solver.problem import Floats, Indices

MAX_ITERATIONS = 50
TO_BOUNDARY = 0.95
BACKTRACK = 0.85


class Forms(NamedTuple):
    """Quadratic forms A_i, each the sum of weight * v[left] * v[right] over the terms that it owns."""

    owner: Indices
    left: Indices
    right: Indices
    weight: Floats
    equalities: int


class Iterate(NamedTuple):
    multipliers: Floats
    inverse: Floats
    """T inv(Z) T'."""
    moments: Floats
    """T X T'."""
    gap: float
    infeasibility: float


def iterates(cost: Floats, basis: Floats, forms: Forms, multipliers: Floats) -> Iterator[Iterate]:
    """Follow the central path from `multipliers`, which must make Z definite apart from its first row and column."""
    owner, left, right, weight, first = forms
    count, width = len(multipliers), len(basis)
    starts, flat = np.searchsorted(owner, np.arange(count + 1)), left * width + right

    def apply(lifted: Floats) -> Floats:
        return sums(owner, weight * (lifted[left, right] + lifted[right, left]) / 2, count)

    def combine(y: Floats) -> Floats:
        return _symmetric(basis.T @ sums(flat, weight * y[owner], width * width).reshape(width, width) @ basis)

    # An infeasible start must lie well inside both cones on the scale of the answer, or the steps jam.
    size = 1 + np.trace(cost[1:, 1:]) / len(cost) + np.linalg.norm(cost[0, 1:]) / np.sqrt(len(cost))
    y = multipliers * size
    z = cost - combine(y)
    root, failed = dpotrf(z[1:, 1:], lower=1)
    if failed:
        return
    y[0] = z[0, 0] - z[0, 1:] @ dpotrs(root, z[0, 1:], lower=1)[0] - 10 * size
    z[0, 0] -= y[0]
    x, slack = np.eye(len(z)), np.ones(count - first)
    target = np.zeros(count)
    target[0] = 1.0
    for _ in range(MAX_ITERATIONS):
        z_inverse = _inverse(z)
        if z_inverse is None:
            return
        inverse, moments = basis @ z_inverse @ basis.T, basis @ x @ basis.T
        residual = apply(moments) - target
        residual[first:] -= slack
        gap = float(np.vdot(x, z) + slack @ y[first:])
        yield Iterate(y, inverse, moments, gap, float(np.abs(residual).max()))

        schur = schur_complement(starts, left, right, weight, moments, inverse)
        diagonal = schur.reshape(-1)[:: count + 1]
        diagonal += 1e-11 * diagonal + 1e-15 * diagonal.max()  # equalities may be dependent
        diagonal[first:] += slack / y[first:]
        root, failed = dpotrf(schur.T, clean=0, overwrite_a=1)
        if failed:
            return
        rhs, pull, slack_pull = target, np.zeros_like(x), np.zeros_like(slack)
        for predicting in (True, False):
            dy = dpotrs(root, rhs)[0]
            dz = -combine(dy)
            turned = dz @ z_inverse
            dx = _symmetric(pull - x - x @ turned)
            ds = slack_pull - slack - slack / y[first:] * dy[first:]
            primal, dual = _step(x, dx, slack, ds), _step(z, dz, y[first:], dy[first:])
            if predicting:
                reachable = np.vdot(x + primal * dx, z + dual * dz) + (slack + primal * ds) @ (y + dual * dy)[first:]
                centring = max(reachable / gap, 0.0) ** 2 * gap / (len(x) + len(slack))
                pull, slack_pull = centring * z_inverse - dx @ turned, (centring - ds * dy[first:]) / y[first:]
                rhs = target - apply(basis @ pull @ basis.T)
                rhs[first:] += slack_pull
        if not (primal + dual > 1e-4 and np.isfinite(dy).all()):
            return
        x, slack, y, z = x + primal * dx, slack + primal * ds, y + dual * dy, z + dual * dz


def _symmetric(matrix: Floats) -> Floats:
    return (matrix + matrix.T) / 2


def _inverse(matrix: Floats) -> Floats | None:
    root, failed = dpotrf(matrix, lower=1)
    if failed:
        return None
    half = dpotri(root, lower=1, overwrite_c=1)[0]
    inverse = half + half.T
    np.fill_diagonal(inverse, half.diagonal())
    return inverse


def _step(matrix: Floats, change: Floats, vector: Floats, vector_change: Floats) -> float:
    """A step, at most 1, that stays inside both cones. A few Cholesky trials cost less than an eigenvalue."""
    step = 1 / max(TO_BOUNDARY, float((-vector_change / vector).max(initial=0.0)))
    while step > 1e-6 and dpotrf((matrix + step * change).T, clean=0, overwrite_a=1)[1]:
        step *= BACKTRACK
    return step * TO_BOUNDARY
