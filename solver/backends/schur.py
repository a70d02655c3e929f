"""The inner loop of the dense semidefinite solver, compiled by numba."""

import numpy as np
from numba import njit

from solver.problem import Floats, Indices


@njit(cache=True, nogil=True, fastmath=True)
def schur_complement(starts: Indices, left: Indices, right: Indices, weight: Floats, x: Floats, z: Floats) -> Floats:
    """The lower triangle of trace(A_i x A_j z), where A_i sums weight * sym(e_left e_right') from starts[i] on."""
    count = len(starts) - 1
    result = np.zeros((count, count))
    along = np.empty(len(weight))
    for i in range(count):
        end = starts[i + 1]
        along[:end] = 0.0
        for term in range(starts[i], end):
            xp, xq, zp, zq = x[left[term]], x[right[term]], z[left[term]], z[right[term]]
            factor = 0.25 * weight[term]
            for other in range(end):
                r, s = np.uint64(left[other]), np.uint64(right[other])
                along[other] += factor * (xq[r] * zp[s] + xq[s] * zp[r] + xp[r] * zq[s] + xp[s] * zq[r])
        for j in range(i + 1):
            total = 0.0
            for other in range(starts[j], starts[j + 1]):
                total += weight[other] * along[other]
            result[i, j] = total
    return result
