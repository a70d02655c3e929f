"""The same statistics by dense SVD and a null-space basis, sharing no code with the sparse analysis."""

from dataclasses import dataclass

import numpy as np

CLEARLY_ZERO, CLEARLY_NOT = 1e-11, 1e-6


class UnclearRank(Exception):
    """A singular value lies between rounding and signal, so no answer is the right one."""


@dataclass
class Reference:
    dof: int
    classes: tuple
    sigma: np.ndarray
    z: np.ndarray
    bias_sigma: np.ndarray
    covariance: np.ndarray


def is_nonzero(values):
    if np.any((values > CLEARLY_ZERO) & (values < CLEARLY_NOT)):
        raise UnclearRank
    return values >= CLEARLY_NOT


def split(matrix):
    """Orthonormal bases of the row space, the null space and the left null space."""
    left, singular, right = np.linalg.svd(matrix)
    rank = is_nonzero(singular).sum()
    return right[:rank].T, right[rank:].T, left[:, rank:]


def dense_analysis(problem, point):
    meters, fixed = problem.meters, problem.lower == problem.upper
    scale = np.where(point == 0, 1.0, np.abs(point))
    jacobian = problem.jacobian(point).toarray()[problem.row_lower == problem.row_upper][:, ~fixed] * scale[~fixed]
    jacobian /= np.maximum(np.linalg.norm(jacobian, axis=1), 1e-300)[:, None]
    tangent = np.eye(len(point))[:, ~fixed] @ split(jacobian)[1]
    seen, unseen, checks = split(tangent[meters.variable])
    unobservable = is_nonzero(np.linalg.norm(tangent @ unseen, axis=1))
    redundant = is_nonzero(np.linalg.norm(checks, axis=1))

    correlation = np.eye(len(meters.tags)) if meters.correlation is None else meters.correlation.toarray()
    whitener = np.linalg.inv(np.linalg.cholesky(correlation)) / meters.sigma
    basis = scale[:, None] * (tangent @ seen)
    orthogonal, triangle = np.linalg.qr(whitener @ basis[meters.variable], mode="complete")
    root = basis @ np.linalg.inv(triangle[: basis.shape[1]])
    signatures = orthogonal[:, basis.shape[1] :].T @ whitener
    score = signatures.T @ signatures @ (meters.value - point[meters.variable])
    bias_sigma = 1 / np.where(redundant, np.linalg.norm(signatures, axis=0), np.nan)

    classes = np.where(unobservable, "unobservable", "observable").astype(object)
    classes[meters.variable] = np.where(redundant, "redundant", "nonredundant")
    classes[fixed] = "fixed"
    sigma = np.where(unobservable, np.nan, np.linalg.norm(root, axis=1))
    return Reference(checks.shape[1], tuple(classes), sigma, score * bias_sigma, bias_sigma, root @ root.T)
