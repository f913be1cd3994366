import mpmath
import numba
import numpy as np
import pytest
from scipy import special, stats

from engine.kernels.normal import cdf, density, mass, to_normal
from engine.kernels.simd import LANES, Reals, traced

EPS = np.finfo(float).eps


def test_the_distribution_keeps_its_relative_accuracy_into_the_tail(elementwise):
    x = np.linspace(-37.4, 9, 3001)
    with mpmath.workdps(40):
        exact = np.array([float(mpmath.ncdf(one)) for one in x.tolist()])
    # Rounding x^2 / 2 moves the tail as much as rounding x itself does.
    allowed = EPS * (4 + np.minimum(x, 0) ** 2 / 2)
    assert (np.abs(elementwise(cdf)(x) / exact - 1) <= allowed).all()


def test_the_distribution_saturates_and_keeps_nan(elementwise):
    x = np.array([-np.inf, -1e200, -39, 39, np.inf, np.nan])
    np.testing.assert_array_equal(elementwise(cdf)(x), [0, 0, 0, 1, 1, np.nan])


def test_the_density_matches_scipy(elementwise):
    x = np.linspace(-37, 37, 2001)
    np.testing.assert_allclose(elementwise(density)(x), stats.norm.pdf(x), rtol=8 * EPS)


def test_the_mass_of_an_interval_is_accurate_in_both_tails(elementwise):
    @traced
    def unit_interval(x: Reals) -> Reals:
        return mass(x, x + 1.0)

    x = np.arange(-36, 36, 0.25)
    nearer = -np.abs(x + 0.5)
    exact = special.ndtr(nearer + 0.5) - special.ndtr(nearer - 0.5)
    np.testing.assert_allclose(elementwise(unit_interval)(x), exact, rtol=1e-12)


@numba.njit
def quantiles(block, width):
    tails, places = np.empty((1, block.size + LANES)), np.empty((2, block.size), np.uint64)
    to_normal(block, len(block), width, tails, places)


@pytest.mark.parametrize("width", [1, 13, 64])
def test_the_quantile_matches_scipy_out_to_the_last_cell(width):
    tail = np.round(np.geomspace(1, 2.0**51, 3200)) * 2.0**-53
    centre = np.random.default_rng(0).integers(1, 2**53, 6400) * 2.0**-53
    u = np.concatenate([tail, 1 - tail, centre]).reshape(-1, 64)
    block = u.copy()
    quantiles(block, width)
    np.testing.assert_allclose(block[:, :width], special.ndtri(u[:, :width]), rtol=12 * EPS)
