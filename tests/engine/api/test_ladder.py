from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from benchmarks.coverage import extremes
from benchmarks.coverage.paths import simulated
from benchmarks.coverage.sums_references import reference
from engine import (
    Asian,
    Barrier,
    Basket,
    BlackScholes,
    ConvergenceWarning,
    Heston,
    VarianceGamma,
    doust_correlation,
    ladder,
    price,
)
from engine.inputs.options import BestOf
from engine.routes.table import prices

EIGHT = BlackScholes(
    np.linspace(90, 110, 8), np.linspace(0.3, 0.4, 8), doust_correlation([0.9] * 7)
)
THREE = BlackScholes([95, 100, 110], [0.2, 0.25, 0.3], 0.4, 0.03)
CLOCKED = VarianceGamma([95, 105], [0.2, 0.3], 0.5, nu=0.5, theta=-0.2)
OPPOSITE = BlackScholes([95, 100], [0.2, 0.3], -1.0)


@pytest.mark.parametrize(
    ("option", "model", "low", "high"),
    [
        (lambda k: Basket(k, 1), EIGHT, 60, 180),
        (lambda k: Basket(k, 1, side="put"), THREE, 30, 300),
        (lambda k: Basket(k, 1, digital=True), THREE, 70, 150),
        (lambda k: Basket(k, 1, [1, 1, -2]), THREE, -60, 39),
        (lambda k: Asian(k, [0, 0.5, 1], past=[97]), THREE, 20, 130),
        (lambda k: Basket(k, 0.1, digital=True), CLOCKED, 90, 110),
        (lambda k: Basket(k, 1), OPPOSITE, 80, 130),
    ],
)
def test_each_strike_gets_a_bound_that_holds(option, model, low, high):
    strikes = np.linspace(low, high, 100)
    results = ladder(option(1), model, strikes, rtol=1e-5)
    assert all(result.converged for result in results)
    for strike, result in zip(strikes[::9], results[::9], strict=True):
        exact, uncertainty = reference(option(strike), model)
        assert abs(result.value - exact) <= result.error + uncertainty
        if uncertainty > result.error:  # the reference was sampled, so a longer run judges too
            tight = price(option(strike), model, rtol=1e-7)
            assert abs(result.value - tight.value) <= result.error + tight.error


def test_at_expiry_each_strike_gets_its_payoff():
    strikes = np.linspace(80, 130, 100)
    for strike, result in zip(strikes, ladder(Basket(1, 0), THREE, strikes), strict=True):
        assert result.converged
        exact = max(Fraction(305, 3) - Fraction(strike), 0)
        assert abs(Fraction(result.value) - exact) <= result.error < 1e-12


@pytest.mark.parametrize(("low", "high"), [(80, 120), (60, 150)])
def test_100_strikes_take_a_fifth_of_the_root_searches_of_100_calls(low, high, monkeypatch):
    searches = []

    def counted(query):
        estimate = prices(query)
        searches.append(estimate.evaluations * len(query.problem.contract.strikes))
        return estimate

    monkeypatch.setattr("engine.routes.table.prices", counted)
    strikes = np.linspace(low, high, 100)
    ladder(Basket(1, 1), EIGHT, strikes)
    assert 0 < sum(searches) <= sum(price(Basket(k, 1), EIGHT).evaluations for k in strikes) / 5


def test_results_follow_the_order_given_repeats_included():
    strikes = [110, 90, 110, 0, 100]
    values = [result.value for result in ladder(Basket(1, 1, side="put"), THREE, strikes)]
    expected = [price(Basket(strike, 1, side="put"), THREE).value for strike in strikes]
    assert values == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize("method", ["QMC", "QMC+CS", "QMC+CS+CV", "QMC+NS+IS"])
def test_a_named_method_gives_what_separate_calls_give(method):
    results = ladder(Basket(1, 1), THREE, [90, 120], method, points=1000)
    expected = [price(Basket(k, 1), THREE, method, points=1000).value for k in (90, 120)]
    assert [result.value for result in results] == pytest.approx(expected, rel=1e-12)


def test_a_missed_tolerance_is_reported():
    with pytest.warns(ConvergenceWarning, match="max_points"):
        results = ladder(Basket(1, 1), EIGHT, range(80, 120), rtol=1e-10, max_points=500)
    assert not any(result.converged for result in results)
    assert abs(results[20].value - price(Basket(100, 1), EIGHT).value) <= results[20].error


@pytest.mark.parametrize("strikes", [[], [100, np.nan], [[90, 100]]])
def test_bad_strikes_are_refused(strikes):
    with pytest.raises(ValueError, match="strikes"):
        ladder(Basket(1, 1), THREE, strikes)


@pytest.mark.filterwarnings("ignore::engine.ConvergenceWarning")
def test_equal_values_along_a_direction_that_hardly_smooths_are_no_evidence(regression):
    case = regression("a direction that hardly smooths")
    option, model = case.option, case.model
    last = ladder(option, model, np.linspace(103, 111, 30), rtol=3e-2, max_points=50_000)[-1]
    exact, doubt = simulated(Basket(111, option.maturity, option.weights, digital=True), model, 16)
    assert abs(last.value - exact) <= last.error + doubt
    assert last.error > 1e-9


@pytest.mark.parametrize("rtol", [1e-2, 1e-3])
@pytest.mark.parametrize("low", [70, 76, 79, 83])
def test_a_ladder_across_a_kink_in_the_strike_keeps_its_bounds(low, rtol, one_asset):
    strikes, clocked = (
        np.linspace(low, low + 40, 41),
        VarianceGamma(100, 0.3, 1, nu=0.4, theta=-0.3),
    )
    for option in (Basket(1, 0.1, side="put"), Basket(1, 0.5, side="put", digital=True)):
        for strike, found in zip(strikes, ladder(option, clocked, strikes, rtol=rtol), strict=True):
            assert (
                abs(found.value - one_asset(replace(option, strike=strike), clocked))
                <= found.error + 1e-9
            )

    # The first asset is cash, so the best of all is at least 100.
    structure, model = (
        extremes.factors(np.full((2, 1), 0.7)),
        BlackScholes([100] * 3, [0, 0.2, 0.3], 0.49),
    )
    risky = BlackScholes([100] * 2, [0.2, 0.3], 0.49)
    for strike, found in zip(strikes, ladder(BestOf(1, 1), model, strikes, rtol=rtol), strict=True):
        exact = extremes.reference(BestOf(max(strike, 100), 1), risky, structure[1])[0]
        assert abs(found.value - exact - max(100 - strike, 0)) <= found.error + 1e-9


@pytest.mark.parametrize("assets", [1, 3])
def test_strikes_beyond_a_knock_out_are_worthless_for_certain(assets):
    option = Barrier(Basket(1, 1), 120, "up-and-out", [0.5, 1])
    model = BlackScholes([100] * assets, 0.25, 0.5)
    first, *others = ladder(option, model, [100, 120, 130], rtol=3e-3)
    exact, doubt = simulated(replace(option, option=Basket(100, 1)), model, 10)
    assert first.converged and abs(first.value - exact) <= first.error + doubt
    assert {(one.value, one.error, one.converged) for one in others} == {(0, 0, True)}


@pytest.mark.parametrize(
    ("model", "rtol"),
    [
        (BlackScholes([100] * 6, 0.2, 0.3), 1e-7),
        (Heston([100] * 2, 0.04, 0.5, kappa=1, theta=0.04, xi=0.9, rho=-0.7), 5e-3),
    ],
)
def test_a_strike_that_is_all_but_worthless_leaves_the_others_their_tolerance(model, rtol):
    with pytest.warns(ConvergenceWarning):
        *near, far = ladder(Basket(1, 1), model, [95, 105, 1e9], rtol=rtol, max_points=1_000_000)
    assert all(one.converged for one in near) and far.error < 1e-6
