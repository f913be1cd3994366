import numpy as np
import pytest

from engine import BlackScholes, doust_correlation, nearest_correlation


def test_dousts_matrix_multiplies_the_correlations_in_between():
    expected = [[1, 0.9, -0.45], [0.9, 1, -0.5], [-0.45, -0.5, 1]]
    np.testing.assert_allclose(doust_correlation([0.9, -0.5]), expected)
    with pytest.raises(ValueError, match=r"neighbours\[1\] is 1.1"):
        doust_correlation([0.9, 1.1])


def test_the_nearest_matrix_is_that_of_highams_example():
    repaired = nearest_correlation([[1, 1, 0], [1, 1, 1], [0, 1, 1]])
    np.testing.assert_allclose(repaired[0], [1, 0.7607, 0.1573], atol=5e-5)


@pytest.mark.parametrize("assets", [3, 10, 40])
def test_a_model_accepts_a_repaired_matrix_and_repair_leaves_it_alone(assets):
    repaired = nearest_correlation(np.random.default_rng(0).uniform(-1, 1, (assets, assets)))
    accepted = BlackScholes(1, 0.2, repaired).correlation
    np.testing.assert_allclose(nearest_correlation(accepted), repaired, atol=1e-12)


@pytest.mark.parametrize("matrix", [0.5, np.ones((2, 3)), np.ones((0, 0))])
def test_only_a_square_matrix_is_repaired(matrix):
    with pytest.raises(ValueError, match="square"):
        nearest_correlation(matrix)
