from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from engine import (
    Asian,
    Basket,
    BestOf,
    BlackScholes,
    ConvergenceWarning,
    Method,
    VarianceGamma,
    greeks,
    price,
)

NAMES = ("delta", "gamma", "vega")


def differences(value, model, step=0.01):
    """Central differences in relative steps, extrapolated to fourth order."""
    units = np.eye(len(model.spots))

    def at(h):
        def spots(move):
            return value(replace(model, spots=model.spots * (1 + h * move)))

        def vols(move):
            return value(replace(model, vols=model.vols * (1 + h * move)))

        def curvature(move):
            return (spots(move) - 2 * centre + spots(-move)) / h**2

        centre = value(model)
        gamma = np.diag([curvature(e) for e in units])
        for i, j in zip(*np.triu_indices(len(units), 1), strict=True):
            mixed = (curvature(units[i] + units[j]) - gamma[i, i] - gamma[j, j]) / 2
            gamma[i, j] = gamma[j, i] = mixed
        return (
            np.array([spots(e) - spots(-e) for e in units]) / (2 * h * model.spots),
            gamma / np.outer(model.spots, model.spots),
            np.array([vols(e) - vols(-e) for e in units]) / (2 * h * model.vols),
        )

    return [(4 * fine - coarse) / 3 for fine, coarse in zip(at(step / 2), at(step), strict=True)]


def assert_within_errors(found, expected, slack):
    """`slack` is the relative uncertainty of what is expected."""
    for name, truth in zip(NAMES, expected, strict=True):
        allowed = getattr(found, f"{name}_error") + slack * np.abs(truth).max()
        assert (np.abs(getattr(found, name) - truth) <= allowed).all(), name


@pytest.mark.parametrize("strike", [40, 100, 300])
@pytest.mark.parametrize("side", ["call", "put"])
def test_one_asset_has_the_black_scholes_greeks(strike, side):
    found = greeks(Basket(strike, 2, side=side), BlackScholes(100, 0.2, 0, 0.03, 0.01))
    deviation, sign = 0.2 * np.sqrt(2), 1 if side == "call" else -1
    d_1 = (np.log(100 / strike) + 0.04) / deviation + deviation / 2
    shapes = (
        sign * norm.cdf(sign * d_1),
        norm.pdf(d_1) / 100 / deviation,
        norm.pdf(d_1) * 100 * 2**0.5,
    )
    assert_within_errors(found, np.exp(-0.02) * np.array(shapes), 1e-13)


def test_an_exchange_has_margrabes_greeks():
    found = greeks(Basket(0, 1, [1, -1]), BlackScholes([100, 90], [0.2, 0.3], 0.5, 0.03))
    vol = np.sqrt(0.04 + 0.09 - 0.06)
    d_1 = np.log(100 / 90) / vol + vol / 2
    lever, height = np.array([1 / 100, -1 / 90]), 100 * norm.pdf(d_1)
    delta = np.array([norm.cdf(d_1), -norm.cdf(d_1 - vol)])
    vega = height / vol * np.array([0.2 - 0.15, 0.3 - 0.1])
    assert_within_errors(found, (delta, height / vol * np.outer(lever, lever), vega), 1e-13)


@pytest.mark.parametrize("digital", [False, True])
@pytest.mark.parametrize("side", ["call", "put"])
def test_one_asset_matches_differences_of_an_independent_price(market, one_asset, side, digital):
    option, model = Basket(90, 1, side=side, digital=digital), market(1)
    expected = differences(lambda moved: one_asset(option, moved), model, 0.002)
    assert_within_errors(greeks(option, model), expected, 1e-7)


@pytest.mark.parametrize(
    ("option", "assets"),
    [
        (Basket(100, 1), 3),
        (Basket(95, 1, [0.7, 0.3], "put"), 2),
        (Basket(5, 1, [1, -1]), 2),
        (Basket(100, 1, digital=True), 2),
        (Basket(5, 1, [1, -1], "put", digital=True), 2),
        (Basket(100, 1, [0.5, 0, 0.5]), 3),
        (Asian(95, [0, 1], 1.2, past=[97]), 2),
    ],
)
def test_greeks_match_differences_of_tight_prices(market, option, assets):
    model = market(assets)
    expected = differences(lambda moved: price(option, moved, rtol=1e-10).value, model, 0.005)
    found = greeks(option, model)
    assert found.converged
    assert_within_errors(found, expected, 2e-6)


@pytest.mark.parametrize(
    ("option", "assets"),
    [
        (Asian(95, [0, 0.5, 1], 1.2, past=[97]), 2),
        (Asian(98, [0, 0.5, 1], side="put", digital=True), 1),
        (Asian(5, [0.5, 1], weights=[1, -1]), 2),
    ],
)
def test_sampled_greeks_match_differences_on_common_points(market, option, assets):
    model = market(assets)
    expected = differences(lambda moved: price(option, moved, points=2**16).value, model, 0.04)
    found = greeks(option, model, points=2**18)
    assert_within_errors(found, expected, 5e-3)
    for name in NAMES:
        assert getattr(found, f"{name}_error").max() < 0.01 * np.abs(getattr(found, name)).max()


@pytest.mark.parametrize("side", ["call", "put"])
def test_a_best_of_matches_differences_of_an_independent_price(market, best_of_three, side):
    option, model = BestOf(115, 1, side), market()
    expected = differences(lambda moved: best_of_three(option, moved), model)
    assert_within_errors(greeks(option, model, rtol=3e-3), expected, 1e-4)


@pytest.mark.parametrize("side", ["call", "put"])
def test_the_best_of_two_has_the_greeks_of_its_closed_form(side):
    option, model = BestOf(105, 1, side), BlackScholes([100, 90], [0.2, 0.35], 0.5, 0.03, 0.01)
    expected = differences(lambda moved: price(option, moved).value, model, 0.005)
    assert_within_errors(greeks(option, model, rtol=1e-4), expected, 1e-7)


@pytest.mark.parametrize("method", ["aSG+CS", "aSG+CS2", "SG+NS", "RQMC+CS", "MC+NS"])
def test_named_methods_give_the_same_greeks(market, method):
    option, model = Basket(100, 1), market(2)
    tight = greeks(option, model, rtol=1e-8)
    found = greeks(option, model, method, rtol=1e-5 if "SG" in method else 1e-2, seed=0)
    assert_within_errors(found, [getattr(tight, name) for name in NAMES], 1e-4)


def test_a_missed_tolerance_warns_and_keeps_an_honest_error(market):
    option, model = Basket(100, 1), market()
    tight = greeks(option, model)
    with pytest.warns(ConvergenceWarning, match="max_points"):
        rough = greeks(option, model, rtol=1e-12, max_points=300)
    assert not rough.converged
    assert_within_errors(rough, [getattr(tight, name) for name in NAMES], 1e-6)


@pytest.mark.parametrize(
    ("option", "delta"),
    [
        (Basket(90, 0), [0.5, 0.5]),
        (Basket(90, 0, side="put"), [0, 0]),
        (Basket(90, 0, digital=True), [0, 0]),
        (BestOf(110, 0, "put"), [-1, 0]),
        (Basket(-5, 1), np.exp([-0.01, -0.04]) / 2),
        (Basket(-5, 1, side="put"), [0, 0]),
        (Basket(-5, 1, [0, 0]), [0, 0]),
        (Asian(10, [0, 1], past=[95]), (np.exp(-0.03) + np.exp([-0.01, -0.04])) / 6),
        (Asian(90, [], 1, past=[95]), [0, 0]),
    ],
)
def test_a_settled_exercise_leaves_only_delta(market, option, delta):
    found = greeks(option, market(2))
    np.testing.assert_allclose(found.delta, delta, rtol=1e-14)
    assert found.converged and not found.gamma.any() and not found.vega.any()


def test_without_volatility_the_forwards_settle_the_exercise():
    model = BlackScholes([100, 99], 0, 0, 0.0, [0.05, 0])
    assert greeks(BestOf(90, 1), model).delta.tolist() == [0, 1]
    np.testing.assert_allclose(greeks(Basket(90, 1), model).delta, np.exp([-0.05, 0]) / 2)


PAIR = BlackScholes([100, 90], [0.2, 0.3], 0.5)


@pytest.mark.parametrize(
    ("option", "model", "method"),
    [
        (Basket(95, 0), PAIR, "auto"),
        (Basket(100, 1), BlackScholes([100, 100], 0, 0), "auto"),
        (BestOf(90, 0), BlackScholes([100, 100], 0.2, 0), "auto"),
        (BestOf(90, 1), BlackScholes([100, 100], 0.2, 1), "auto"),
        (BestOf(100, 1), BlackScholes([100, 90], [0, 0.2], 0), "auto"),
        (Basket(0, 1, [1, -1]), BlackScholes([100, 100], 0.2, 1), "auto"),
        (Basket(100, 1), VarianceGamma(100, 0, 0, nu=0.3, theta=-0.2), "auto"),
        (BestOf(90, 1), VarianceGamma([100, 90], 0.2, 1, nu=0.3, theta=[-0.2, 0]), "auto"),
        (Basket(0, 1, [1, -1]), PAIR, "aSG+CS"),
    ],
)
def test_a_kink_that_no_smoothing_crosses_is_refused(option, model, method):
    with pytest.raises(ValueError, match="kink"):
        greeks(option, model, method)


@pytest.mark.parametrize(
    ("option", "method"),
    [
        (Basket(95, 1), "MC"),
        (Basket(95, 1), "MC+CS+CV"),
        (BestOf(95, 1), "MC+CS"),
        (BestOf(95, 1), Method("MC+NS", direction=[1, 1])),
    ],
)
def test_a_method_that_cannot_give_greeks_names_one_that_can(option, method):
    with pytest.raises(ValueError, match=r"MC\+NS"):
        greeks(option, PAIR, method)


def test_too_many_assets_are_refused():
    with pytest.raises(ValueError, match="up to 250"):
        greeks(Basket(1, 1), BlackScholes(np.ones(251), 0.2, 0))
