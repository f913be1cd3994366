"""Every method and every product, against prices that come from elsewhere."""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from benchmarks.coverage.sums_references import reference
from engine import (
    Asian,
    Basket,
    BestOf,
    BlackScholes,
    ConvergenceWarning,
    Method,
    VarianceGamma,
    price,
)

SIDES = pytest.mark.parametrize("side", ["call", "put"])
TODAY, DAYS = ql.Date(1, 1, 2025), ql.Actual360()


def process(model, asset):
    def curve(rate):
        return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, float(rate), DAYS))

    ql.Settings.instance().evaluationDate = TODAY
    vol = ql.BlackConstantVol(TODAY, ql.NullCalendar(), model.vols[asset], DAYS)
    return ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(model.spots[asset])),
        curve(model.dividends[asset]),
        curve(model.rate),
        ql.BlackVolTermStructureHandle(vol),
    )


def terms(option):
    kind = ql.Option.Call if option.side == "call" else ql.Option.Put
    expiry = ql.EuropeanExercise(TODAY + round(360 * option.maturity))
    return ql.PlainVanillaPayoff(kind, option.strike), expiry


MODEL = BlackScholes([100, 90, 110], [0.2, 0.35, 0.25], 0.4, 0.03, [0.01, 0.04, 0])


@SIDES
@pytest.mark.parametrize(("strike", "weights"), [(100, [0.5, 0.2, 0.3]), (5, [1, -0.5, -0.4])])
def test_baskets_and_spreads_match_quantlib(side, strike, weights):
    option = Basket(strike, 2, weights, side)
    payoff, expiry = terms(option)
    peer = ql.BasketOption(ql.AverageBasketPayoff(payoff, ql.Array(weights)), expiry)
    processes = [process(MODEL, asset) for asset in range(3)]
    peer.setPricingEngine(ql.ChoiBasketEngine(processes, ql.Matrix(MODEL.correlation.tolist()), 40))
    assert price(option, MODEL, rtol=1e-9).value == pytest.approx(peer.NPV(), rel=1e-8)


@SIDES
@pytest.mark.parametrize("method", ["auto", "RQMC+NS", "RQMC+CS", "RQMC"])
def test_the_best_of_two_matches_quantlib(side, method):
    option, model = BestOf(105, 1, side), BlackScholes([100, 90], [0.2, 0.35], 0.4, 0.03)
    payoff, expiry = terms(option)
    peer = ql.BasketOption(ql.MaxBasketPayoff(payoff), expiry)
    peer.setPricingEngine(ql.StulzEngine(process(model, 0), process(model, 1), 0.4))
    found = price(option, model, method, rtol=1e-4, seed=0)
    assert abs(found.value - peer.NPV()) <= found.error + 1e-12


@SIDES
def test_an_asian_with_past_fixings_matches_quantlib(side):
    option = Asian(98, [0.25, 0.5, 0.75, 1], side=side, past=[95, 104])
    model, dates = BlackScholes(100, 0.3, 0, 0.05, 0.02), [TODAY + 90 * k for k in (1, 2, 3, 4)]
    peer = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 199.0, 2, dates, *terms(option))
    peer.setPricingEngine(ql.ChoiAsianEngine(process(model, 0), 30))
    assert price(option, model, rtol=1e-9).value == pytest.approx(peer.NPV(), rel=1e-8)


@SIDES
@pytest.mark.parametrize("digital", [False, True])
@pytest.mark.parametrize(("strike", "maturity"), [(100, 1), (30, 1), (400, 1), (101, 0.1)])
def test_one_asset_matches_the_formula(market, one_asset, side, digital, strike, maturity):
    option, model = Basket(strike, maturity, side=side, digital=digital), market(1)
    found, exact = price(option, model, rtol=1e-8), one_asset(option, model)
    assert abs(found.value - exact) <= found.error + 1e-12 * exact


@SIDES
def test_the_best_of_three_matches_the_law_of_the_maximum(market, best_of_three, side):
    option, model = BestOf(115, 1, side), market()
    found = price(option, model, rtol=1e-4)
    assert abs(found.value - best_of_three(option, model)) <= found.error + 1e-5 * found.value


@pytest.mark.parametrize(
    "option",
    [
        Basket(100, 1, digital=True),
        Basket(-10, 1, [1, -1.5, 0.2], "put", digital=True),
        Basket(-10, 0.5, [1, -1.5, 0.2]),
        Asian(100, np.arange(1, 7) / 12),
        Asian(98, [1, 0, 0.3, 0.3], 2, side="put", past=[80, 95]),
        Asian(8, [0.1, 0.5, 1], weights=[1, -1, 0], digital=True),
    ],
)
def test_products_match_a_simulation_of_paths(market, simulate, option):
    model = market()
    mean, deviation = simulate(option, model)
    tight = price(option, model, rtol=2e-4)
    assert abs(tight.value - mean) < 4 * deviation + tight.error
    for method in ("RQMC", "RQMC+CS", "RQMC+CS2", "MC+NS+CV5"):
        other = price(option, model, method, points=2**15, seed=0)
        assert abs(other.value - tight.value) <= 1.5 * other.error + tight.error, method


# Each is a multiple of the usual error of the method on 2^16 points. CS2 is slow on a gamma
# clock: where the clock is short, the assets that it does not smooth keep their kink.
ACCURACIES = {
    "aSG": 1e-2, "QMC": 3e-3, "MC": 3e-2, "aSG+CS": 1e-8, "aSG+CS2": 1e-4, "QMC+CS": 2e-3,
    "MC+CS": 2e-2, "QMC+CS+CV": 2e-4, "MC+CS+CV": 3e-3, "SG+CS": 1e-7, "RQMC": 3e-3,
    "RQMC+CS2": 1e-3, "aSG+NS": 1e-8, "SG+NS": 1e-8, "RQMC+NS": 2e-4, "RQMC+NS+IS": 2e-4,
    "RQMC+NS+CV5": 1e-4,
}  # fmt: skip


def test_cs2_reaches_a_fine_accuracy_on_a_larger_grid(market):
    option, model = Basket(95, 1), market()
    found = price(option, model, "aSG+CS2", points=2**22)
    assert found.value == pytest.approx(reference(option, model)[0], rel=1e-6)


@pytest.mark.parametrize(("method", "accuracy"), ACCURACIES.items())
def test_every_method_approaches_the_same_price(market, method, accuracy):
    option, model = Basket(95, 1), market()
    found = price(option, model, method, points=2**16, seed=0)
    assert found.value == pytest.approx(reference(option, model)[0], rel=accuracy)
    assert found.method == method and found.points <= 2**16
    if method.startswith("QMC"):
        assert np.isnan(found.error) and not found.converged


@pytest.mark.parametrize("method", ["aSG+CS", Method("aSG+CS2", v=[1, 1, 0]), "aSG+CS2", "auto"])
def test_the_papers_variance_gamma_example(method):
    correlation = [[1, 0.6, 0.9], [0.6, 1, 0.8], [0.9, 0.8, 1]]
    theta, vols = [-0.1368, -0.056, -0.1984], [0.1099, 0.1677, 0.0365]
    model = VarianceGamma([100, 200, 300], vols, correlation, 0.03, nu=0.5, theta=theta)
    found = price(Basket(75, 1, [1 / 3, 1 / 6, 1 / 9]), model, method, rtol=1e-8)
    assert found.value == pytest.approx(27.41154334936, rel=1e-5)


@pytest.mark.parametrize("method", ["auto", "aSG+CS", "SG", "RQMC+NS+IS", "MC+CS+CV"])
@pytest.mark.parametrize(
    ("option", "value"),
    [
        (Basket(90, 0), 10),
        (Basket(90, 0, side="put"), 0),
        (Basket(90, 0, digital=True), 1),
        (BestOf(115, 0, "put"), 5),
        (Basket(-5, 1, 0), 5 * np.exp(-0.03)),
        (Asian(90, [0], 1, past=[96]), 8 * np.exp(-0.03)),
        (Asian(90, [], 1, side="put", past=[80, 90]), 5 * np.exp(-0.03)),
    ],
)
def test_a_known_payoff_is_only_discounted(market, method, option, value):
    found = price(option, market(), method)
    assert found.converged and found.value == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize("vol", [0, 1e-12])
def test_a_digital_with_next_to_no_volatility_is_a_bond(vol):
    found = price(Basket(99, 1, digital=True), BlackScholes([100, 100], vol, 0.5, 0.03))
    assert found.converged and found.value == pytest.approx(np.exp(-0.03), rel=1e-14)


def test_the_best_of_one_is_a_plain_option(market):
    assert price(BestOf(90, 1), market(1)).value == price(Basket(90, 1), market(1)).value


def test_an_asian_of_two_thousand_terms_is_within_the_limit():
    model = BlackScholes(100, 0.3, 0)
    fine, coarse = (
        price(Asian(100, (np.arange(n) + 0.5) / n), model, "MC", points=2**13, seed=0)
        for n in (2000, 20)
    )
    assert abs(fine.value - coarse.value) < fine.error + coarse.error


@pytest.mark.parametrize("method", ["auto", "aSG+CS", "SG+CS", "MC", "RQMC+NS"])
def test_a_missed_tolerance_warns_at_the_callers_line(method):
    with pytest.warns(ConvergenceWarning, match="max_points") as caught:
        found = price(Basket(100, 1), MODEL, method, rtol=1e-12, max_points=40, seed=0)
    assert caught[0].filename == __file__
    assert (found.converged, found.status) == (False, "out_of_budget") and found.points <= 40


def test_a_payoff_that_was_never_seen_is_not_a_converged_zero():
    with pytest.warns(ConvergenceWarning, match="zero at every point"):
        found = price(Basket(1e4, 1), MODEL, "MC", max_points=10**4, seed=0)
    assert found.value == 0 < found.error and not found.converged


def test_only_a_seed_or_auto_repeats_a_sample():
    def twice(method, **settings):
        return {price(Basket(100, 1), MODEL, method, points=512, **settings).value for _ in "ab"}

    assert [len(twice(name, seed=0)) for name in ("MC", "RQMC")] == [1, 1]
    assert [len(twice(name)) for name in ("MC", "RQMC", "auto")] == [2, 2, 1]


def test_an_option_can_be_copied_with_a_change():
    assert replace(Asian(100, [0.5, 1], past=[3]), strike=90).past.tolist() == [3]


@pytest.mark.filterwarnings("ignore::engine.ConvergenceWarning")
@pytest.mark.parametrize("most", [100, 300, 1000, 4096, 20_000])
@pytest.mark.parametrize(("assets", "correlation"), [(4, 0.9), (30, 0.9), (100, 0.1), (200, 0.6)])
def test_on_a_small_budget_auto_keeps_up_with_smoothed_sobol_points(assets, correlation, most):
    model = BlackScholes([100] * assets, np.linspace(0.2, 0.4, assets), correlation)
    auto, sobol = (
        price(Basket(100, 1), model, method, rtol=1e-9, max_points=most, seed=0)
        for method in ("auto", "RQMC+NS")
    )
    assert auto.points <= most and auto.error < 20 * sobol.error
