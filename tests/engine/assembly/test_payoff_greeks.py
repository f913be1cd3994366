"""The Greeks of a `Payoff`, against differences of exact prices."""

import numpy as np
import pytest

from benchmarks.coverage.differences import difference
from benchmarks.coverage.geometric import Geometric, geometric_price
from engine import (
    BlackScholes,
    CashDividends,
    ConvergenceWarning,
    Curve,
    Heston,
    Method,
    Payoff,
    Quanto,
    VarianceGamma,
    greeks,
)

ALL = ["delta", "gamma", "vega", "theta", "rho", "correlation"]
MARKET = [95, 105], [0.2, 0.3], 0.5, 0.03
CASH = [CashDividends([0.25, 0.75], [3, 4]), 0.01]
CURVED = BlackScholes(
    MARKET[0], [Curve([0.3, 2], [0.3, 0.22]), 0.25], 0.5, Curve([0.5, 2], [0.02, 0.04]), CASH,
    quanto=Quanto(0.01, 0.1, -0.4),
)  # fmt: skip
HESTON = Heston(MARKET[0], [0.04, 0.06], 0, 0.03, kappa=1.5, theta=0.05, xi=0.3, rho=-0.6)


def coupons(dates, kink=True, today=0.0):
    """On each date after today, a call and a digital on the assets' geometric mean."""
    powers = np.eye(len(dates))[np.array(dates) > 0]
    powers[:, 0] += today
    paid = Geometric(powers[:, :, None] * [0.6, 0.4], *np.array([[104.0], [1], [10]]), cash=5)
    return Payoff(paid, dates, paid.kink if kink else None)


@pytest.mark.parametrize(
    ("option", "model", "method", "which", "share"),
    [
        (coupons([0.5, 1]), BlackScholes(*MARKET, CASH), "RQMC+NS", ALL, 0.05),
        (coupons([0.5, 1], kink=False), BlackScholes(*MARKET, CASH), "RQMC", ALL, 0.05),
        (coupons([0.5, 1]), CURVED, "RQMC+NS", [*ALL[:3], *ALL[4:]], 0.05),
        (coupons([0, 1], today=-0.4), CURVED, "RQMC+NS", [*ALL[:3], *ALL[4:]], 0.05),
        (coupons([0, 1], today=-0.4), BlackScholes(*MARKET, CASH), "RQMC+NS", ALL[3:], 0.05),
        (coupons([1]), VarianceGamma(*MARKET, nu=0.2, theta=-0.1), "RQMC+NS", ALL[:4], 0.05),
        (coupons([1]), VarianceGamma(*MARKET, nu=0.2, theta=-0.1), "RQMC+NS", ALL[3:], 0.05),
        (coupons([1]), BlackScholes(*MARKET[:2], 1, 0.03), "auto", ALL[:5], 1e-3),
        (coupons([1]), BlackScholes(MARKET[0], [0.3, 0], 0.5), "auto", ALL[:5], 1e-3),
        (coupons([1], kink=False), HESTON, "auto", ["delta", "vega", "rho"], 0.1),
    ],
)
def test_each_greek_is_near_the_exact_one_and_within_its_bound(option, model, method, which, share):
    dear = option.dates[0] == 0 or isinstance(model, VarianceGamma)  # differences along lines
    points = 2**15 if model is HESTON else 512 if dear else 2048 if option.kink else 2**14
    found = greeks(option, model, method, which=which, points=points, seed=1)
    for name in which:
        entry = {"delta": 0, "vega": 0, "gamma": (0, 0), "correlation": (0, 1)}.get(name, ())
        value, error = (np.asarray(getattr(found, name + end))[entry] for end in ("", "_error"))
        exact, doubt = difference(option, model, geometric_price, name, 0)
        assert abs(value - exact) <= min(error + doubt, share * abs(exact)), name


def gain(prices):
    return prices[:, -1, 0] - 100


def test_one_asset_with_its_kink_gets_the_digits_of_the_formula():
    found = greeks(
        Payoff(lambda s: gain(s).clip(0), [1], gain), BlackScholes(100, 0.2, 1), rtol=1e-9
    )
    density = np.exp(-0.005) / np.sqrt(2 * np.pi)
    assert found.converged
    assert (found.vega[0], found.gamma[0, 0]) == pytest.approx((100 * density, density / 20), 1e-9)


def test_an_asset_like_cash_has_the_vega_that_its_correlation_gives():
    """The mean of the product is S1 S2 exp(rho vol1 vol2 T)."""
    product = Payoff(lambda s: s[:, 0].prod(axis=1), [1])
    found = greeks(product, BlackScholes([2, 3], [0.3, 0], 0.5), which=["vega"], atol=0.01)
    assert found.converged and (np.abs(found.vega - [0, 0.9]) <= found.vega_error).all()


def test_a_delta_that_no_path_shows_still_has_a_bound():
    option, model = Payoff(lambda s: s[:, 1, 0] > s[:, 0, 0], [0, 1]), BlackScholes(100, 0.2, 1)
    found = greeks(option, model, which=["delta"], atol=1e-4)
    assert found.converged and found.delta == 0 < found.delta_error


def test_a_kink_within_a_step_of_a_certain_price_is_inside_the_bound():
    option = Payoff(lambda s: gain(s).clip(0) + s[:, 0, 1], [1])
    with pytest.warns(ConvergenceWarning):
        found = greeks(
            option, BlackScholes([100.01, 100], [0, 0.2], 0), which=["delta"], max_points=4096
        )
    assert abs(found.delta[0] - 1) <= found.delta_error[0]


def test_a_payoff_may_overwrite_its_prices():
    def squared(prices):
        prices *= prices
        return prices[:, 0, 0]

    model = BlackScholes(10, 0.2, 1, 0.05)
    found = greeks(Payoff(squared, [1]), model, "RQMC", which=["rho"], rtol=1e-2, seed=1)
    assert abs(found.rho - 100 * np.exp(0.09)) <= found.rho_error


CALL = Payoff(lambda s: gain(s).clip(0), [1])


@pytest.mark.parametrize(
    ("model", "method", "which", "message"),
    [
        (BlackScholes([100, 90], [0, 0.2], 0), "auto", ["vega"], r"spots\[0\] lies exactly on"),
        (BlackScholes([100, 90], 0.2, 1), "auto", ["correlation"], "correlation is singular"),
        (VarianceGamma([100] * 13, 0.2, 0, nu=0.2, theta=0), "auto", None, "take up to 12"),
        (HESTON, "auto", ["theta"], "Heston gives only"),
        (HESTON, Method("RQMC+NS", steps=2), None, "no `kink`"),
        (CURVED, "RQMC+IS", None, "use 'RQMC'"),
    ],
)
def test_what_cannot_be_bounded_is_refused_with_a_cure(model, method, which, message):
    with pytest.raises(ValueError, match=message):
        greeks(CALL, model, method, which=which)


def test_a_narrow_range_far_out_keeps_its_vega_inside_the_bound():
    """The reference is by differences of Fourier prices that share no code with the engine."""
    model = Heston(
        100, 0.0835176, 1, 0.03, kappa=0.5357177, theta=0.0619617, xi=0.275315, rho=-0.580314
    )

    def kink(prices):
        return prices[:, -1] - [127.8369486, 130.2430742]

    option = Payoff(lambda prices: 30.0 * (kink(prices).prod(axis=1) < 0), [0.3918324], kink)
    found = greeks(option, model, which=["vega"], rtol=0.1)
    assert abs(found.vega[0] - 2.25144) <= found.vega_error[0]
