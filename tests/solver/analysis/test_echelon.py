import numpy as np
import pytest
from scipy import sparse

from solver.analysis.echelon import echelon, unpeeled_rows


@pytest.mark.parametrize("seed", range(20))
def test_rank_and_null_spaces_whatever_the_scale_of_the_columns(seed):
    random = np.random.default_rng(seed)
    plain = sparse.random_array((25, 18), density=0.12, rng=random) @ sparse.random_array(
        (18, 30), density=0.12, rng=random
    )
    units = 10 ** random.uniform(-9, 9, 30)
    result = echelon(sparse.csr_array(plain * units), 1e-9)
    dense = plain.toarray()
    rank = np.linalg.matrix_rank(dense)
    assert len(result.rows) == rank == np.linalg.matrix_rank(dense[result.rows][:, result.columns])

    right, left = result.right_probe(1 / units) * units, result.left_probe()
    assert np.abs(dense @ right).max() < 1e-9 * np.abs(right).max()
    assert np.abs(left @ dense).max() < 1e-9 * np.abs(left).max()
    assert (right != 0).tolist() == [np.linalg.matrix_rank(np.delete(dense, j, axis=1)) == rank for j in range(30)]
    assert (left != 0).tolist() == [np.linalg.matrix_rank(np.delete(dense, i, axis=0)) == rank for i in range(25)]


def test_only_dependent_rows_survive_peeling_a_chain():
    chain = [[1, -1, 0, 0, 0], [0, 1, -1, 0, 0], [0, 0, 0, 1, -1], [0, 0, 0, -1, 1], [0, 0, 0, 0, 0]]
    assert unpeeled_rows(sparse.csr_array(np.array(chain, dtype=float))).tolist() == [2, 3, 4]
