import numpy as np
import pytest
from scipy import sparse

from solver.analysis.selected_inverse import SelectedInverse


@pytest.mark.parametrize("seed", range(5))
def test_matches_the_dense_inverse_of_a_bordered_matrix(seed):
    random = np.random.default_rng(seed)
    vectors = sparse.vstack([sparse.random_array((40, 30), density=0.07, rng=random), sparse.eye_array(30)]).tocsr()
    border = sparse.random_array((30, 4), density=0.3, rng=random)
    matrix = sparse.block_array([[vectors.T @ vectors, border], [border.T, None]])
    dense, inverse = np.linalg.inv(matrix.toarray()), SelectedInverse(sparse.triu(matrix, format="csc"))
    vectors.resize((70, 34))
    right = random.standard_normal(34)
    assert inverse.diagonal == pytest.approx(np.diag(dense))
    assert inverse.solve(right) == pytest.approx(dense @ right)
    assert inverse.quadratic_forms(vectors)[0] == pytest.approx(np.diag(vectors @ dense @ vectors.T))


def test_a_pair_outside_the_pattern_gives_nan():
    forms, _ = SelectedInverse(sparse.eye_array(2, format="csc")).quadratic_forms(sparse.csr_array([[1.0, 1.0]]))
    assert np.isnan(forms[0])
