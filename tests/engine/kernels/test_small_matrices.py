import numpy as np
import pytest

from engine.kernels.small_matrices import eigenpairs, is_small_correlation


@pytest.mark.parametrize("size", range(11))
@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_eigenpairs_match_lapack_at_every_rank(size, scale):
    random = np.random.default_rng(size)
    factors = [random.normal(size=(size, rank)) for rank in range(size + 1)]
    graded = [factor * np.logspace(0, -6, size)[:, None] for factor in factors]
    for matrix in [np.eye(size), np.eye(size) - 0.5, *(f @ f.T for f in factors + graded)]:
        values, vectors = eigenpairs(matrix * scale)
        slack = 2e-14 * np.abs(matrix).max(initial=0)
        np.testing.assert_allclose(values / scale, np.linalg.eigvalsh(matrix), 0, slack)
        np.testing.assert_allclose(vectors * (values / scale) @ vectors.T, matrix, 0, slack)
        np.testing.assert_allclose(vectors.T @ vectors, np.eye(size), 0, 1e-14)


def test_a_matrix_passes_exactly_if_it_is_definite():
    random, verdicts = np.random.default_rng(0), []
    for size in random.integers(1, 9, 300):
        upper = np.triu(random.uniform(-0.6, 0.6, (size, size)), 1)
        matrix = upper + upper.T + np.eye(size)
        verdicts.append(is_small_correlation(matrix))
        assert verdicts[-1] == (np.linalg.eigvalsh(matrix)[0] > 0)
    assert 50 < sum(verdicts) < 250


@pytest.mark.parametrize("matrix", [[[1, 0.5], [0.4, 1]], [[2, 0.5], [0.5, 1]], [[1.0, 1], [1, 1]]])
def test_other_matrices_are_left_to_the_full_checks(matrix):
    assert not is_small_correlation(np.array(matrix))
