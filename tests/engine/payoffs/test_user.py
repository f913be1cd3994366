import numpy as np
import pytest
from scipy.special import ndtr

from benchmarks.coverage.paths import simulated
from benchmarks.coverage.sums_references import reference
from engine import (
    Asian,
    Basket,
    BlackScholes,
    ConvergenceWarning,
    Curve,
    Payoff,
    integrand,
    ladder,
    price,
)

ONE = BlackScholes(100, 0.25, 1, rate=0.05)


def geometric_asian(dates, strike=105):
    """The payoff, and its price on `ONE` (Kemna and Vorst 1990)."""

    def gap(prices):
        return np.exp(np.log(prices[:, :, 0]).mean(axis=1)) - strike

    mean = np.log(100) + (0.05 - 0.25**2 / 2) * dates.mean()
    deviation = 0.25 * np.sqrt(np.minimum.outer(dates, dates).mean())
    d_2 = (mean - np.log(strike)) / deviation
    value = np.exp(mean + deviation**2 / 2) * ndtr(d_2 + deviation) - strike * ndtr(d_2)
    return (lambda prices: np.maximum(gap(prices), 0)), gap, np.exp(-0.05 * dates[-1]) * value


@pytest.mark.parametrize("count", [4, 100])
def test_many_dates_are_ordered_so_that_sobol_points_do_well(count):
    dates = np.arange(1, count + 1) / count
    payoff, _, exact = geometric_asian(dates)
    sobol, plain = (
        price(Payoff(payoff, dates), ONE, m, points=2**15, seed=0) for m in ("RQMC", "MC")
    )
    assert abs(sobol.value - exact) <= sobol.error < plain.error / 8


@pytest.mark.parametrize("count", [1, 6, 80])
def test_a_kink_is_integrated_out_to_many_digits(count):
    dates = np.arange(1, count + 1) / count
    payoff, gap, exact = geometric_asian(dates)
    f = integrand(Payoff(payoff, dates, gap), ONE)
    z = np.random.default_rng(0).normal(size=(5, f.variables))
    np.testing.assert_allclose(f(z), exact, rtol=1e-10)  # the kink's gradient explains it all


def test_a_grid_converges_fast_on_a_smoothed_jump(market):
    def gap(prices):
        return prices[:, -1].mean(axis=1) - 100

    model, digital = market(2), Payoff(lambda s: gap(s) > 0, [1], gap)
    exact = price(Basket(100, 1, digital=True), model, rtol=1e-9).value
    assert price(digital, model, "aSG+NS", rtol=1e-6).value == pytest.approx(exact, rel=1e-5)
    result = price(digital, model, rtol=1e-6)
    assert result.converged and abs(result.value - exact) <= result.error


@pytest.mark.parametrize("method", ["auto", "MC", "RQMC+NS+CV", "RQMC+NS+IS"])
def test_any_model_and_method_give_the_price_of_the_same_built_in_payoff(market, method):
    def gap(prices):
        return prices.mean(axis=(1, 2)) - 97

    own, model = Payoff(lambda s: gap(s).clip(0), [0, 0.5, 1], gap), market(2)
    result = price(own, model, method, points=4096, seed=0)
    exact, uncertainty = simulated(Asian(97, [0, 0.5, 1]), model, 10)
    assert abs(result.value - exact) <= result.error + uncertainty


def test_each_payment_is_discounted_from_its_own_date():
    model = BlackScholes(100, 0.2, 1, Curve([1, 2], [0.02, 0.06]))
    bond = Payoff(lambda s: np.ones(s.shape[:2]) * [1, 2, 4], [0, 1, 2])
    expected = 1 + 2 * np.exp(-0.02) + 4 * np.exp(-0.12)
    assert price(bond, model, "QMC", points=64).value == pytest.approx(expected)


@pytest.mark.parametrize("declared", [[90, 120], [90]])
def test_kinks_may_be_several_and_one_that_is_left_out_shows_in_the_bound(declared):
    corridor = Payoff(
        lambda s: (s[:, 0, 0] > 90) & (s[:, 0, 0] < 120), [1], lambda s: s[:, 0] - declared
    )
    exact = -np.exp(-0.05) * np.diff(ndtr((np.log(100 / np.array([90, 120])) + 0.01875) / 0.25))[0]
    result = price(corridor, ONE, rtol=1e-9 if len(declared) == 2 else 1e-3)
    assert result.converged and abs(result.value - exact) <= result.error


def test_the_function_gets_large_blocks():
    sizes = []
    price(
        Payoff(lambda s: sizes.append(len(s)) or s[:, -1, 0], [0.5, 1]), ONE, "RQMC", points=10**5
    )
    assert sum(sizes) == 10**5 and len(sizes) <= 8


def test_a_payoff_that_never_pays_does_not_converge():
    with pytest.warns(ConvergenceWarning, match="zero at every point"):
        assert price(Payoff(lambda s: s[:, 0, 0] > 1e9, [1]), ONE, max_points=10**4).error == np.inf


def coupon(prices):
    return prices[:, 0, 0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: price(Payoff(coupon, [1]), ONE, "aSG+NS"), "no `kink`"),
        (lambda: price(Payoff(coupon, [1]), ONE, "aSG+CS"), "no `kink`"),
        (lambda: ladder(Payoff(coupon, [1]), ONE, [1]), "no strike"),
        (lambda: price(Payoff(lambda s: s, [1]), ONE), r"payoff <lambda> returned shape"),
        (lambda: price(Payoff(coupon, [1], lambda s: 1 / 0), ONE), "kink <lambda> raised ZeroDiv"),
        (lambda: Payoff(3, [1]), "function is 3"),
        (lambda: Payoff(coupon, [1, 0.5]), r"dates\[1\] is 0.5"),
        (lambda: Payoff(coupon, [0]), "no time after today"),
    ],
)
def test_what_cannot_be_done_says_why(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def above(level, digital=True):
    """The price of a digital call, or of a call, on `ONE` in a year."""
    d_2 = (np.log(100 / np.asarray(level)) + 0.01875) / 0.25
    cash = np.exp(-0.05) * ndtr(d_2)
    return cash if digital else 100 * ndtr(d_2 + 0.25) - level * cash


def last(prices):
    return prices[:, -1, 0]


@pytest.mark.parametrize("dates", [[1], [0.5, 1]])
@pytest.mark.parametrize(
    "levels",
    [[98, 100], [131, 131.001], [110, 111, 112], [85, 85.5, 86, 87], [60, 60.1, 140, 140.2, 140.3]],
)
def test_close_roots_of_one_kink_are_all_found(levels, dates):
    def kink(prices):
        return (last(prices)[:, None] - levels).prod(axis=1)

    signs = (-1.0) ** np.arange(len(levels))
    option = Payoff(lambda s: (last(s)[:, None] > levels) @ signs, dates, kink)
    result = price(option, ONE, rtol=1e-7)
    assert result.converged and abs(result.value - above(levels) @ signs) <= result.error + 1e-15


@pytest.mark.parametrize("dates", [[1], [0.5, 1]])
@pytest.mark.parametrize("digital", [False, True])
def test_the_bound_holds_wherever_an_undeclared_kink_lies(digital, dates):
    for cap in 100 + np.geomspace(1e-3, 150, 25):

        def capped(prices, cap=cap):
            x = last(prices)
            return (x > 100) & (x < cap) if digital else x.clip(100, cap) - 100

        result = price(Payoff(capped, dates, lambda s: last(s) - 100), ONE, "RQMC+NS", points=32)
        assert abs(result.value - above(100, digital) + above(cap, digital)) <= result.error + 1e-13
        assert len(dates) > 1 or result.error < 1e-11


@pytest.mark.parametrize("dates", [[1], [0.5, 1]])
@pytest.mark.parametrize("low", [93.0, 104.7, 122.2])
def test_an_undeclared_range_between_two_nodes_is_found_or_widens_the_bound(low, dates):
    option = Payoff(
        lambda s: (last(s) > 100) + 1.0 * (np.abs(last(s) - low - 0.3) < 0.3),
        dates,
        lambda s: last(s) - 100,
    )
    result = price(option, ONE, rtol=1e-3)
    assert result.converged
    assert abs(result.value - above([100, low, low + 0.6]) @ [1, 1, -1]) <= result.error


def test_one_asset_keeps_its_digits_far_out_of_the_money():
    result = price(Payoff(lambda s: last(s) > 2000, [1], lambda s: last(s) - 2000), ONE, rtol=1e-9)
    assert result.converged and result.value == pytest.approx(above(2000), rel=1e-9, abs=0)


@pytest.mark.parametrize("method", ["MC+NS+CV", "RQMC+NS+CV5"])
def test_a_control_variate_brings_a_smoothed_payoff_to_its_tolerance(method):
    def gap(prices):
        return prices[:, 0].mean(axis=1) - 95

    model = BlackScholes([100, 90], [0.2, 0.3], 0.5)
    option = Payoff(lambda s: gap(s).clip(0), [1], gap)
    result = price(option, model, method, rtol=1e-4, max_points=20_000, seed=0)
    assert (
        result.converged and abs(result.value - reference(Basket(95, 1), model)[0]) <= result.error
    )


def test_a_sampler_integrates_one_assets_only_line_once():
    rows = []
    option = Payoff(lambda s: rows.append(len(s)) or last(s) > 100, [1], lambda s: last(s) - 100)
    result = price(option, ONE, "RQMC+NS", points=2**14, seed=0)
    assert result.value == pytest.approx(above(100), rel=1e-13) and sum(rows) < 10**5


@pytest.mark.parametrize("settings", [{"points": 8192}, {"rtol": 1e-4}])
def test_smoothing_costs_at_most_forty_rows_for_each_point(market, settings):
    rows = []

    def gap(prices):
        rows.append(len(prices))
        return prices[:, -1].mean(axis=1) - 100

    option, model = Payoff(lambda s: gap(s).clip(0), [1], gap), market(2)
    result = price(option, model, "RQMC+NS", seed=0, **settings)
    assert sum(rows) <= 40 * result.evaluations
    assert abs(result.value - reference(Basket(100, 1), model)[0]) <= result.error


@pytest.mark.parametrize(
    ("one_column", "correlation", "levels", "time"),
    [(True, 0, [67.1, 67.6], 1.66), (False, 0.45, [91.05, 91.23], 0.445)],
)
def test_a_narrow_range_is_right_at_a_loose_tolerance_too(one_column, correlation, levels, time):
    """In one column its roots pair. Their errors weigh far more than its mean suggests."""
    model = BlackScholes([100] * 4, [0.17, 0.32, 0.32, 0.14], correlation, 0.03)

    def gaps(prices):
        return prices[:, -1].mean(axis=1, keepdims=True) - levels

    kink = (lambda s: gaps(s).prod(axis=1)) if one_column else gaps
    option = Payoff(lambda s: 30 * (gaps(s).prod(axis=1) < 0), [time], kink)
    low, high = (reference(Basket(x, time, side="put", digital=True), model)[0] for x in levels)
    result = price(option, model, "auto" if correlation else "RQMC+NS", rtol=0, atol=1e-2, seed=0)
    assert abs(result.value - 30 * (high - low)) <= result.error <= 1e-2


@pytest.mark.parametrize("level", [77.5, 100.0, 127.1])
def test_lines_that_all_have_the_same_mean_are_evidence(level):
    """The direction explains the last price, so the first date's variable changes nothing."""
    option = Payoff(lambda s: last(s) > level, [0.5, 1], lambda s: last(s) - level)
    result = price(option, ONE, "RQMC+NS", rtol=1e-3, max_points=2**16, seed=0)
    assert result.converged and abs(result.value - above(level)) <= result.error
