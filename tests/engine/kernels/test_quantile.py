import numpy as np
from scipy.special import ndtri

from engine.kernels.quantile import quantile


def test_the_quantile_is_exact_down_to_the_smallest_probabilities(elementwise):
    u = np.concatenate([np.geomspace(1e-304, 0.4, 999), 1 - np.geomspace(1e-15, 0.4, 999)])
    np.random.default_rng(0).shuffle(u)  # so that each vector mixes the branches
    found = elementwise(quantile)(np.append(u, [0, 1]))
    np.testing.assert_allclose(found[:-2], ndtri(u), rtol=3e-15)
    assert -38 < found[-2] < -37
    assert 8 < found[-1] < 9
