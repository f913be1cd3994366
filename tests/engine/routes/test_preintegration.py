import numpy as np
import pytest

from benchmarks.coverage.paths import simulated
from benchmarks.coverage.sums_references import greek_references, reference
from engine import Basket, BestOf, BlackScholes, ConvergenceWarning, greeks, price
from engine.integration import race

OPTION = Basket(100, 1)
EIGHT = BlackScholes(np.linspace(90, 110, 8), np.linspace(0.2, 0.4, 8), 0.5)


@pytest.mark.parametrize(
    "name",
    [
        "any of several assets can reach the strike",
        "the first nodes see one way to exercise",
        "a second way to exercise lies far off",
        "samplers miss a third of the price",
        "coarse clock rules miss the payoff",
        "coarse clock rules agree on a call",
        "coarse clock rules agree on a spread",
    ],
)
@pytest.mark.parametrize("rtol", [1e-2, 1e-4])
def test_the_bound_holds_where_a_grid_is_easily_misled(regression, name, rtol):
    case = regression(name)
    result = price(case.option, case.model, rtol=rtol)
    exact, uncertainty = reference(case.option, case.model)
    assert result.converged
    assert abs(result.value - exact) <= result.error + uncertainty


@pytest.mark.filterwarnings("ignore::engine.ConvergenceWarning")
@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("a steep tilt settles between kinks", {"rtol": 1e-3}),
        ("a sampler gets two points", {"max_points": 1000}),
        ("twenty points miss a rare loss", {"max_points": 100}),
        ("all runs miss a rare gain", {"max_points": 3000}),
        ("hundreds miss a rarer one", {"max_points": 2333}),
    ],
)
def test_the_bound_holds_on_awkward_markets(regression, name, settings):
    case = regression(name)
    result = price(case.option, case.model, **{"rtol": 1e-4} | settings)
    exact, uncertainty = simulated(case.option, case.model, power=17)
    assert abs(result.value - exact) <= result.error + uncertainty


def test_a_sampler_that_has_seen_nothing_confirms_no_grid(regression):
    case = regression("no sampler sees the payoff")  # worth about 1e-47
    with pytest.warns(ConvergenceWarning):
        result = price(case.option, case.model, rtol=3e-2, max_points=60_000)
    assert result.error >= result.value


def test_greeks_keep_their_budget(monkeypatch):
    spent, best = [], race._best_estimate
    monkeypatch.setattr(race, "_best_estimate", lambda runs: spent.append(best(runs)) or spent[-1])
    monkeypatch.setattr("engine.bounds.request.DEFAULT_WORK", 3e8)
    with pytest.warns(ConvergenceWarning):
        greeks(OPTION, BlackScholes([100] * 20, 0.3, 0.3), rtol=1e-10)
    assert 1e8 < spent[-1].work < 4e8


@pytest.mark.parametrize(
    "option",
    [
        Basket(450, 0.3, [-0.6, 1.1, 0.9, 0.7]),
        Basket(-140, 1.75, [-0.7, 0.7, 0.01, 0.5], "put", True),
    ],
)
def test_a_spread_far_out_of_the_money_is_found(option, monkeypatch):
    monkeypatch.setattr("benchmarks.coverage.sums_references.SLOW_WIDENING", 1)  # the stricter test
    correlation = 0.95 ** np.abs(np.arange(4) - np.arange(4)[:, None])
    model = BlackScholes([100] * 4, [0.14, 0.2, 0.12, 0.5], correlation)
    result, (exact, uncertainty) = price(option, model), reference(option, model)
    assert uncertainty < 1e-2 * exact
    assert abs(result.value - exact) <= result.error + uncertainty


def test_assets_that_offset_each_other_exactly_leave_no_variable():
    # At this strike the gradient has almost no variance, which once cost the slopes their digits.
    model = BlackScholes([95, 100], [0.2, 0.3], -1.0)
    x, step = np.linspace(-12, 12, 2_000_001, retstep=True)
    basket = 47.5 * np.exp(0.2 * x - 0.02) + 50 * np.exp(-0.3 * x - 0.045)
    for strike in (80, 92, 93, 100):
        result = price(Basket(strike, 1), model, rtol=1e-10)
        exact = np.maximum(basket - strike, 0) @ np.exp(-x * x / 2) * step / np.sqrt(2 * np.pi)
        assert result.method == "closed form"
        assert result.value == pytest.approx(exact, rel=1e-9)


def test_grids_that_are_far_from_settled_do_not_veto_a_sampler():
    random = np.random.default_rng(0)
    model = BlackScholes([100] * 200, 0.3, np.corrcoef(random.normal(size=(200, 203))))
    result = price(OPTION, model, rtol=1e-2, max_points=200_000)
    plain = price(OPTION, model, "MC", rtol=2e-2, seed=0)
    assert result.method.startswith("RQMC+NS") and result.converged
    assert abs(result.value - plain.value) <= result.error + plain.error


def test_a_grid_in_many_weak_variables_is_checked_by_sampling(regression):
    case = regression("many weak variables")  # a grid alone gives 0.98, for 0.91
    result = price(case.option, case.model, rtol=1e-2)
    exact, uncertainty = simulated(case.option, case.model, power=15)
    assert result.converged and uncertainty < 1e-2 * exact
    assert abs(result.value - exact) <= result.error + uncertainty


def test_a_payoff_with_a_hundred_possible_roots_is_sampled_without_smoothing():
    random = np.random.default_rng(0)
    model = BlackScholes([100] * 200, 0.3, np.corrcoef(random.normal(size=(200, 6))))
    option = Basket(0, 1, random.normal(size=200))
    result, plain = price(option, model, rtol=1e-2), price(option, model, "MC", rtol=2e-2, seed=0)
    assert (result.method, result.converged) == ("RQMC", True)
    assert abs(result.value - plain.value) <= result.error + plain.error


@pytest.mark.parametrize("budget", [1, 30, 300, 3000])
def test_a_missed_tolerance_warns_and_keeps_an_honest_bound(budget):
    with pytest.warns(ConvergenceWarning, match="raise max_points") as caught:
        result = price(OPTION, EIGHT, rtol=1e-10, max_points=budget)
    assert [warning.filename for warning in caught] == [__file__]
    assert (result.converged, result.status) == (False, "out_of_budget")
    assert result.points <= budget
    assert abs(result.value - price(OPTION, EIGHT).value) <= result.error


def test_the_default_budget_is_counted_in_work(monkeypatch):
    def points(work):
        monkeypatch.setattr("engine.bounds.request.DEFAULT_WORK", work)
        with pytest.warns(ConvergenceWarning):
            return price(BestOf(100, 1), EIGHT, rtol=1e-9).points

    assert 2 * points(5e7) == 2 * points(5e7) < points(4e8)


def test_a_tolerance_below_rounding_says_so():
    with pytest.warns(ConvergenceWarning, match="rounding"):
        result = price(OPTION, BlackScholes([95, 100], [0.2, 0.3], 0.5), rtol=1e-17)
    assert result.status == "rounding"
    assert result.error < 1e-11


def test_sampling_is_repeatable_unless_a_seed_is_given():
    first, again, other = (price(BestOf(100, 1), EIGHT, rtol=1e-2, seed=s) for s in (None, None, 5))
    assert first.method.startswith("RQMC")
    assert first.value == again.value != other.value


def test_a_digital_that_is_nearly_certain_needs_a_digit_of_what_it_lacks(regression):
    case = regression("a digital that all but surely pays")
    result, (exact, doubt) = price(case.option, case.model, rtol=1e-3), case.reference
    assert result.converged and abs(result.value - exact) <= result.error + doubt


@pytest.mark.filterwarnings("ignore::engine.ConvergenceWarning")
def test_a_grid_below_its_least_size_does_not_win_by_its_small_values(regression):
    case = regression("a last grid gets one point")
    found = greeks(case.option, case.model, rtol=0, atol=3e-4, max_points=125_000)
    (exact, doubt), *_ = greek_references(case.option, case.model, 0, 0)
    assert abs(found.delta[0] - exact) - doubt <= found.delta_error[0] < 0.1
