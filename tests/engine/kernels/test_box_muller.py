import numba
import numpy as np
from scipy import stats

from engine.kernels.box_muller import PAIR, box_muller


@numba.njit
def transform(block):
    box_muller(block, len(block), PAIR)
    return block


def test_it_is_the_transform_over_the_whole_range():
    random = np.random.default_rng(0)
    u, v = random.random((2, 4000, PAIR // 2))
    u[:1000] = 2.0 ** -random.uniform(0, 53, u[:1000].shape)
    u[1000:2000] = 1 - u[:1000]
    v[0] = [2.0**-53, 0.125, 0.25, 0.5, 0.5 + 2.0**-53, 0.75, 0.875, 1 - 2.0**-53]
    radius, angle = np.sqrt(-2 * np.log(u)), 2 * np.pi * (v - 0.5)
    found = transform(np.hstack([u, v])) / np.tile(radius, 2)
    np.testing.assert_allclose(found, np.hstack([np.sin(angle), np.cos(angle)]), 0, 3e-15)


def test_the_variates_are_normal_and_uncorrelated():
    z = transform(np.random.default_rng(0).random((50_000, PAIR)))
    assert stats.kstest(z.ravel(), "norm").pvalue > 0.001
    for power in (1, 2):
        assert np.abs(np.corrcoef(z.T**power) - np.eye(PAIR)).max() < 5 / 50_000**0.5
