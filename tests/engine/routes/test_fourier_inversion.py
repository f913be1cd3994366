"""One Heston asset, over all that `Heston` accepts, against Lewis's formula on a plain line."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from benchmarks.coverage.heston_references import RATE, Asset, Solvable, one_asset
from engine import Basket, price
from engine.bounds.fourier import by_parity
from engine.integration.fourier import Transform, invert
from engine.models.heston.moments import Returns, log_moments


@pytest.mark.parametrize("side", ["call", "put"])
@pytest.mark.parametrize("years", [10, 20, 30])
@pytest.mark.parametrize(("kappa", "xi", "rho"), [(0.3, 2, 0.95), (0.5, 2, 0.7), (0.01, 9, 0.9)])
def test_a_variance_that_rises_with_the_price_for_decades(kappa, xi, rho, years, side):
    asset = Asset(0.04, kappa, 0.04, xi, rho)
    option = Basket(100 * np.exp(RATE * years), years, side=side)
    result = price(option, Solvable(option, [asset], 1).model, rtol=1e-10)
    exact, doubt = one_asset(asset, option)
    assert result.converged and abs(result.value - exact) <= result.error + doubt < 1e-7 * exact


@pytest.mark.parametrize("z", [1, 1 + 1e-9j, 0.999 + 0.01j, 0.5 + 3j, -0.01 + 0.2j])
@pytest.mark.parametrize("exposures", [(1.0, 1.0), (1.0, 0.5)])
def test_the_moments_solve_the_riccati_equations(z, exposures):
    kappa, theta, xi, rho, state = 0.3, 0.05, 2.0, 0.95, np.zeros(2, complex)

    def slopes(time, y, u):
        bend = u * (u - 1) / 2 - (kappa - rho * xi * u) * y[1] + xi**2 * y[1] ** 2 / 2
        return [kappa * theta * y[1], bend]

    for u in z * np.array(exposures[::-1]):
        state = solve_ivp(slopes, (0, 15), state, "DOP853", args=(u,), rtol=1e-12, atol=1e-30).y[
            :, -1
        ]
    law = Returns(0.04, kappa, theta, xi, rho, np.full(2, 15.0), np.array(exposures))
    found = log_moments(law, np.array([z], complex))[0]
    assert found == pytest.approx(state[0] + 0.04 * state[1], rel=1e-9, abs=1e-15)


def test_a_moment_function_that_breaks_parity_leaves_no_tight_bound():
    def faulty(z):  # log-normal, but wrong at the one point that gives the forward
        return np.where(z == 1, 0.01, 0.02 * z * (z - 1))

    assert invert(Transform(faulty, 0.0, (-1, -1)), True, True)[1] >= 0.01


def test_a_contour_without_a_bound_contradicts_nothing():
    assert by_parity([(0.0, np.inf), (2.0, 1e-14)]) == (2.0, 1e-14)
