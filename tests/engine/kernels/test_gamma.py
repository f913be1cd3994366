import numba
import numpy as np
import pytest
from scipy import special, stats

from engine.kernels.gamma import SHORTEST, quantile_table, to_gamma


@numba.njit
def convert(table, normals):
    clock = np.empty_like(normals)
    to_gamma(table, normals, clock, 0, normals.shape[1])
    return clock[0]


@pytest.mark.parametrize("measure", [(), (3.0, 1.0), (3.0, 2.0)])
@pytest.mark.parametrize("shape", [1e-4, 0.004, 0.1, 0.5, 1, 3.3, 100, 1e4])
def test_the_table_gives_the_gamma_quantile_of_every_normal_variate(shape, measure):
    shift, scale = measure or (0, 1)
    u = np.linspace(-8.3, 8.3, 4000) * scale + shift
    law = stats.gamma(shape)
    exact = np.where(u > 0, law.isf(special.ndtr(-u)), law.ppf(special.ndtr(u)))
    found = convert(quantile_table(shape, measure), (u[None] - shift) / scale)
    np.testing.assert_allclose(found, np.maximum(exact, SHORTEST), rtol=1e-8)
