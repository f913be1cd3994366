"""Asians and barriers on one asset: prices, ladders and Greeks, against independent references."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.coverage.average_references import average_price, average_reference
from benchmarks.coverage.barrier_references import barrier_price
from benchmarks.coverage.differences import difference
from benchmarks.coverage.paths import simulated
from engine import (
    Asian,
    AverageStrike,
    Barrier,
    Basket,
    BlackScholes,
    ConvergenceWarning,
    Curve,
    Method,
    Quanto,
    VarianceGamma,
    greeks,
    ladder,
    price,
)

FLAT = BlackScholes(100, 0.3, 1, 0.04, 0.01)
CURVED = BlackScholes(
    100,
    Curve([0.3, 2], [0.4, 0.25]),
    1,
    Curve([0.5, 1], [0.01, 0.04]),
    quanto=Quanto(0.02, 0.1, -0.4),
)
CLOCKED = VarianceGamma(100, 0.2, 1, 0.04, 0.01, nu=0.2, theta=-0.15)
UNEVEN, NAMES = [0.02, 0.3, 0.31, 0.7, 1.0], ["delta", "gamma", "vega", "rho", "theta"]


def assert_right(result, reference, method, rtol):
    exact, doubt = reference
    assert (result.method, result.converged) == (method, True) and doubt < rtol * exact
    assert abs(result.value - exact) <= result.error + doubt


def assert_greeks_right(option, model, pricer, method, names=NAMES):
    found = greeks(option, model, which=[*names, "correlation"], rtol=1e-6)
    assert (found.method, found.converged, found.correlation) == (method, True, 0)
    for name in names:
        exact, doubt = difference(option, model, pricer, name, 0)
        value, error = (np.ravel(getattr(found, x))[0] for x in (name, f"{name}_error"))
        assert doubt < 2e-3 * abs(exact) and abs(value - exact) <= error + doubt, name


@pytest.mark.parametrize(("dates", "published"), [(12, 11.9049157), (50, 11.9329382)])
def test_an_asian_has_the_prices_of_cerny_and_kyriakou(dates, published):
    """An improved convolution algorithm for discretely sampled Asian options (2011)."""
    model = BlackScholes(100, 0.17801, 1, 0.0367)
    result = price(Asian(90, np.arange(dates + 1) / dates), model, rtol=1e-10)
    assert result.value == pytest.approx(published, abs=1e-7)


@pytest.mark.parametrize("model", [FLAT, CURVED])
@pytest.mark.parametrize(
    "option",
    [
        Asian(100, np.arange(1, 27) / 26),
        Asian(95, UNEVEN, 1.2, side="put", past=[90, 104]),
        Asian(105, [0, *UNEVEN, 1.0], digital=True),
    ],
)
def test_an_asian_gets_ten_digits(option, model):
    assert_right(
        price(option, model, rtol=1e-10), average_reference(option, model), "recursion", 1e-9
    )


@pytest.mark.parametrize("model", [FLAT, CLOCKED])
def test_a_put_on_a_short_asset_is_a_call(model):
    call, put = Asian(200, [0.5, 1], weights=[2]), Asian(-200, [0.5, 1], weights=[-2], side="put")
    exact, doubt = average_reference(Asian(100, [0.5, 1]), model)
    for found in (price(call, model), price(put, model)):
        assert (
            "recursion" in found.method and abs(found.value - 2 * exact) <= found.error + 2 * doubt
        )


@pytest.mark.parametrize(("strike", "side"), [(600, "call"), (25, "put")])
def test_a_far_strike_keeps_its_relative_accuracy(strike, side):
    """Given the first fixing, the rest is Black's formula."""
    from scipy.special import ndtr

    step, z = 0.1 * 0.5**0.5, np.linspace(-38, 38, 200_001)
    half = 50 * np.exp(step * z - step**2 / 2)
    sign, rest = (1 if side == "call" else -1), np.maximum(strike - half, 1e-300)
    d = np.log(half / rest) / step - step / 2
    black = sign * (half * ndtr(sign * (d + step)) - (strike - half) * ndtr(sign * d))
    exact = black @ np.exp(-z * z / 2) * (76 / 200_000) / np.sqrt(2 * np.pi)
    found = price(Asian(strike, [0.5, 1], side=side), BlackScholes(100, 0.1, 1), rtol=1e-8)
    assert exact < 1e-60
    assert_right(found, (exact, 1e-10 * exact), "recursion", 1e-9)


@pytest.mark.parametrize(
    "option",
    [
        Asian(110, UNEVEN),
        Asian(90, [0, *UNEVEN], past=[95]),
        Asian(105, [0, *UNEVEN], 1.3, side="put", digital=True),
    ],
)
def test_an_asians_greeks_are_those_of_its_price(option):
    assert_greeks_right(option, FLAT, average_price, "recursion")
    assert_greeks_right(option, CURVED, average_price, "recursion", NAMES[:4])


def test_deep_in_the_money_a_gamma_keeps_its_digits():
    call, put = (greeks(Asian(30, UNEVEN, side=side), FLAT) for side in ("call", "put"))
    assert call.converged and call.gamma == put.gamma and 0 < call.gamma < 1e-15


@pytest.mark.parametrize("kind", ["down-and-out", "down-and-in", "up-and-out", "up-and-in"])
@pytest.mark.parametrize(
    ("inner", "dates"),
    [(Basket(100, 1), [0.05, 0.5, 1]), (Basket(104, 1, side="put", digital=True), [0.3, 0.6])],
)
def test_a_barriers_greeks_are_those_of_its_price(kind, inner, dates):
    option = Barrier(inner, 90 if "down" in kind else 120, kind, dates)
    assert_greeks_right(option, BlackScholes(100, 0.3, 1, 0.03, 0.01), barrier_price, "recursion")


@pytest.mark.parametrize(("model", "method"), [(FLAT, "recursion"), (CLOCKED, "FFT recursion")])
def test_a_ladder_of_any_length_takes_one_run(model, method):
    option, strikes = Asian(100, [0.4, 1]), np.linspace(80, 130, 101)
    results = ladder(option, model, strikes)
    assert len({result.points for result in results}) == 1
    for k in (0, 37, 100):
        exact = average_reference(replace(option, strike=strikes[k]), model)
        assert_right(results[k], exact, method, 1e-6)


@pytest.mark.parametrize(
    "option",
    [Asian(100, [0.4, 1]), Asian(95, [0, 0.4, 1], side="put", digital=True, past=[99])],
)
def test_on_a_gamma_clock_prices_and_greeks_are_those_of_two_clocks(option):
    found = price(option, CLOCKED, rtol=1e-8)
    assert_right(found, average_reference(option, CLOCKED), "FFT recursion", 1e-7)
    assert_greeks_right(option, CLOCKED, average_price, "FFT recursion")


def test_on_a_gamma_clock_many_dates_agree_with_simulation():
    option = Asian(100, np.arange(1, 13) / 12)
    assert_right(price(option, CLOCKED), simulated(option, CLOCKED, 11), "FFT recursion", 2e-2)


@pytest.mark.parametrize("offset", [-3e-3, -1e-4, 2e-5, 3e-4, 1e-3])
@pytest.mark.parametrize("digital", [False, True])
def test_a_strike_at_the_cusp_keeps_an_honest_bound(offset, digital):
    fixings = np.array([0.06, 0.13])
    still = 100 * np.exp((0.03 + CLOCKED.martingale_drift[0]) * fixings).mean()
    option = Asian(still * (1 + offset), fixings, digital=digital)
    exact, doubt = average_reference(option, CLOCKED)
    for rtol in (3e-2, 3e-3, 3e-4):
        assert_right(price(option, CLOCKED, rtol=rtol), (exact, doubt), "FFT recursion", rtol)


@pytest.mark.parametrize(
    ("option", "model", "settings"),
    [
        pytest.param(Asian(100, UNEVEN), FLAT, {"points": 1024}, id="a fixed size"),
        pytest.param(AverageStrike(UNEVEN), FLAT, {}, id="terms of both signs"),
        pytest.param(
            Asian(100, UNEVEN),
            BlackScholes(100, Curve([0.5, 2], [0.4, 0.2]), 1),
            {},
            id="a still step",
        ),
        pytest.param(
            Asian(100, [0.01, 0.02], digital=True), CLOCKED, {}, id="a pole of the density"
        ),
    ],
)
def test_what_a_recursion_cannot_take_is_left_to_preintegration(option, model, settings):
    found, (exact, doubt) = (
        price(option, model, rtol=1e-2, **settings),
        simulated(option, model, 11),
    )
    assert "NS" in found.method and abs(found.value - exact) <= found.error + doubt


def test_a_grid_that_is_given_is_used():
    method = Method("auto", grid=price(Asian(100, UNEVEN), FLAT, "aSG+NS").grid)
    found = price(option := Asian(103, UNEVEN), FLAT, method)
    assert_right(found, average_reference(option, FLAT), "aSG+NS", 1e-6)


def test_a_clock_that_hardly_varies_gives_the_price_of_black_scholes():
    option, model = Asian(100, UNEVEN), VarianceGamma(100, 0.3, 1, 0.04, 0.01, nu=1e-13, theta=-0.1)
    exact = average_reference(option, FLAT)
    assert_right(price(option, model, rtol=1e-10), exact, "FFT recursion", 1e-10)


def test_on_a_gamma_clock_a_worthless_strike_is_known_to_rounding():
    option = Asian(2000, [0.4, 1])
    with pytest.warns(ConvergenceWarning, match="rounding"):
        found = price(option, CLOCKED)
    assert abs(found.value - average_reference(option, CLOCKED)[0]) <= found.error < 1e-10
