from itertools import product

import numpy as np
import pytest
from scipy import special, stats

from benchmarks.coverage.extremes import chained, factors, planar, reference
from engine import (
    BestOf,
    BlackScholes,
    ConvergenceWarning,
    VarianceGamma,
    WorstOf,
    greeks,
    ladder,
    price,
)

EVERY_PAYOFF = pytest.mark.parametrize(
    ("kind", "side"), list(product([BestOf, WorstOf], ["call", "put"]))
)
SPOTS, VOLS = np.array([100.0, 95, 108]), np.array([0.2, 0.35, 0.27])
MATRIX, PRICER = factors(np.array([[0.8], [0.6], [-0.4]]))
THREE = BlackScholes(SPOTS, VOLS, MATRIX, 0.03, [0.01, 0, 0.04])
FIVE = BlackScholes([100] * 5, 0.25, 0.5, 0.03)
LINKS = np.array([0.85, -0.5, 0.7, 0.3])
GREEKS = ["delta", "gamma", "vega", "theta", "rho", "correlation"]


def assert_right(option, model, pricer, rtol, **settings):
    result, (exact, doubt) = (
        price(option, model, rtol=rtol, **settings),
        reference(option, model, pricer),
    )
    assert result.converged
    assert doubt < rtol * exact
    assert abs(result.value - exact) <= result.error + doubt
    return result


@EVERY_PAYOFF
def test_three_assets_reach_eleven_digits_in_a_few_hundred_points(kind, side):
    result = assert_right(kind(100, 1.5, side, [1, 1.1, 0.9]), THREE, PRICER, 1e-11)
    assert result.method == "orthants"
    assert result.points < 500


@pytest.mark.parametrize(
    ("kind", "side", "expected"),
    [(BestOf, "call", 22.672), (BestOf, "put", 0.936), (WorstOf, "put", 7.403)],
)
def test_the_prices_of_boyle_evnine_and_gibbs(kind, side, expected):
    result = price(kind(100, 1, side), BlackScholes([100] * 3, 0.2, 0.5, 0.1))
    assert result.value == pytest.approx(expected, abs=4e-3)


def test_five_assets_of_full_rank_reach_eleven_digits():
    matrix, pricer = chained(LINKS)
    model = BlackScholes([100, 90, 110, 105, 98], [0.2, 0.3, 0.25, 0.4, 0.15], matrix, 0.02)
    assert_right(WorstOf(90, 1, "put"), model, pricer, 1e-11)


@EVERY_PAYOFF
def test_many_assets_are_sampled_on_their_orthants(kind, side):
    matrix, pricer = factors(np.linspace(0.3, 0.8, 14)[:, None])
    model = BlackScholes(np.linspace(90, 110, 14), np.linspace(0.4, 0.2, 14), matrix, 0.02)
    option = kind(130 if kind is BestOf else 75, 1, side)
    assert assert_right(option, model, pricer, 1e-3).points < 10**5


@EVERY_PAYOFF
@pytest.mark.parametrize(
    ("spots", "vols", "angles"),
    [
        ([100, 100, 100], [0.2, 0.2, 0.3], [0, 0, 1]),  # the same asset twice
        ([100, 104, 97], [0.1, 0.2, 0.3], [0, 0, 0]),
        ([130, 125], [0.2, 0.3], [0, np.pi]),
        ([103, 100, 100], [0, 0.2, 0.3], [0, 0, 1]),
        ([100, 100, 100], [0, 0.2, 0.3], [0, 0, 1]),  # a certain price on the strike
    ],
)
def test_singular_markets_keep_nine_digits(kind, side, spots, vols, angles):
    matrix, pricer = planar(np.array(angles, float))
    option, model = kind(100, 1, side), BlackScholes(spots, vols, matrix)
    result, (exact, doubt) = (
        price(option, model, rtol=1e-9, atol=1e-12),
        reference(option, model, pricer),
    )
    assert result.converged
    assert abs(result.value - exact) <= result.error + doubt


@pytest.mark.parametrize(
    "option", [BestOf(900, 1), WorstOf(8, 1, "put"), WorstOf(230, 1), BestOf(45, 1, "put")]
)
def test_a_tiny_price_keeps_its_digits(option):
    assert assert_right(option, THREE, PRICER, 1e-8).value < 1e-7


def test_a_tilt_deep_into_the_tail_does_not_underflow(regression):
    """Assets that move against each other must all rise, and the price is 2e-24."""
    case = regression("opposed assets must all rise")
    result, (exact, doubt) = price(case.option, case.model, rtol=1e-2), case.reference
    assert abs(result.value - exact) <= result.error + doubt < 1e-25


@pytest.mark.parametrize("points", [None, 4096])
def test_with_no_strike_the_best_and_the_worst_add_up_to_the_two_assets(points):
    model = VarianceGamma([100, 90], [0.2, 0.3], 0.4, nu=0.3, theta=[-0.1, -0.2])
    best, worst = (
        price(kind(-5, 2), model, rtol=1e-9, points=points) for kind in (BestOf, WorstOf)
    )
    assert (
        abs(best.value + worst.value - 200) <= best.error + worst.error < (0.5 if points else 1e-6)
    )


def test_many_assets_on_a_clock_are_sampled(monkeypatch):
    matrix, pricer = factors(np.full((3, 1), 0.6))
    model = VarianceGamma(SPOTS, VOLS, matrix, 0.03, nu=0.2, theta=[-0.2, -0.1, 0.1])
    monkeypatch.setattr("engine.routes.johnson.refinement.MOST_ASSETS", 2)
    result = assert_right(BestOf(120, 1), model, pricer, 1e-3)
    assert result.method == "RQMC on orthants"


def test_a_ladder_gives_each_strike_its_own_price():
    strikes = [0, 40, 80, 100, 130, 260]
    found = ladder(WorstOf(1, 1), THREE, strikes, rtol=1e-8)
    for strike, result in zip(strikes, found, strict=True):
        exact, doubt = reference(WorstOf(strike or 1e-12, 1), THREE, PRICER)
        assert result.converged
        assert abs(result.value - exact) <= result.error + doubt + 1e-12 * (not strike)


@pytest.mark.parametrize("most", [10, 1000, 3000])
def test_max_points_holds_and_so_does_the_bound(most):
    option = WorstOf(100, 1, "put")
    with pytest.warns(ConvergenceWarning, match="max_points"):
        result = price(option, FIVE, rtol=1e-13, max_points=most)
    assert result.points <= most
    exact, _ = reference(option, FIVE, factors(np.full((5, 1), np.sqrt(0.5)))[1])
    assert abs(result.value - exact) <= result.error


def test_a_tolerance_below_rounding_ends_at_once():
    with pytest.warns(ConvergenceWarning, match="rounding"):
        result = price(WorstOf(100, 1, "put"), FIVE, rtol=0)
    assert result.error < 1e-11
    assert result.points < 10**5


@EVERY_PAYOFF
@pytest.mark.parametrize("clock", [{}, {"nu": 0.3, "theta": [-0.1, -0.2, 0.05]}])
def test_the_greeks_are_the_slopes_of_the_price(kind, side, clock):
    def problem(first=0.0, second=0.0, vol=0.0, time=0.0, rate=0.0, pair=0.0):
        matrix = MATRIX + pair * np.array([[0, 0, 1], [0, 0, 0], [1, 0, 0]])
        market = SPOTS + np.array([first, second, 0]), VOLS + np.array([0, vol, 0]), matrix
        model = (VarianceGamma if clock else BlackScholes)(*market, 0.03 + rate, 0.01, **clock)
        return kind(100, 1.2 - time, side, [1, 1.1, 0.9]), model

    def value(**moves):
        return price(*problem(**moves), rtol=1e-10).value

    def slope(name, h, **moves):
        return (value(**{name: h}, **moves) - value(**{name: -h}, **moves)) / (2 * h)

    found = greeks(*problem(), which=GREEKS, rtol=1e-8)
    assert found.converged
    assert found.method == "orthants"
    pairs = [
        (found.delta[0], slope("first", 0.01)),
        (found.gamma[0, 0], (value(first=0.03) - 2 * value() + value(first=-0.03)) / 0.03**2),
        (
            found.gamma[0, 1],
            (slope("first", 0.03, second=0.03) - slope("first", 0.03, second=-0.03)) / 0.06,
        ),
        (found.vega[1], slope("vol", 1e-4)),
        (found.theta, slope("time", 1e-4)),
        (found.rho, slope("rate", 1e-4)),
        (found.correlation[0, 2], slope("pair", 1e-4)),
    ]
    np.testing.assert_allclose(*zip(*pairs, strict=True), rtol=2e-5)


@EVERY_PAYOFF
def test_sampled_greeks_agree_with_the_formula(kind, side):
    """The two share nothing but Johnson's events."""
    model = BlackScholes([100, 90, 110, 105], [0.2, 0.3, 0.25, 0.4], chained(LINKS[:3])[0], 0.02)
    exact, sampled = (
        greeks(kind(100, 1, side), model, which=GREEKS, points=points) for points in (None, 2**15)
    )
    assert (exact.method, sampled.method) == ("orthants", "RQMC on orthants")
    for name in GREEKS:
        value, bound = getattr(exact, name), getattr(sampled, f"{name}_error")
        assert np.all(np.abs(getattr(sampled, name) - value) <= bound)
        assert np.max(bound) < 0.01 * np.abs(value).max()


def test_the_deltas_of_many_like_assets_share_out_the_best_of_them():
    """With no strike the price is homogeneous in the spots."""
    model = BlackScholes([100] * 15, 0.25, 0.5)
    found = greeks(BestOf(0, 1), model, which=["delta"], rtol=1e-3)
    exact, _ = reference(BestOf(1e-9, 1), model, factors(np.full((15, 1), np.sqrt(0.5)))[1])
    assert found.converged
    assert (np.abs(found.delta - exact / 1500) <= found.delta_error).all()


def test_a_worst_of_call_on_assets_that_cannot_all_rise_is_worth_exactly_nothing():
    model = BlackScholes([100] * 3, 0.2, -0.5)
    result = price(WorstOf(100, 1), model)
    assert (result.value, result.error, result.converged) == (0, 0, True)
    assert_right(WorstOf(95, 1), model, planar(np.arange(3) * 2 * np.pi / 3)[1], 1e-6)


def test_the_greeks_of_an_exchange_are_margrabes():
    """The best of two, with no strike, is one asset and the option to exchange it."""
    found = greeks(BestOf(0, 1), BlackScholes([100, 90], [0.2, 0.3], 0.5), rtol=1e-12)
    spread = np.sqrt(0.07)
    d = np.log(100 / 90) / spread + spread / 2
    assert found.method == "closed form"
    np.testing.assert_allclose(found.delta, stats.norm.cdf([d, spread - d]), rtol=1e-13)
    assert found.gamma[0, 0] == pytest.approx(stats.norm.pdf(d) / spread / 100, rel=1e-13)


def test_a_gamma_that_only_the_clock_makes_is_not_given_as_zero():
    model = VarianceGamma([100, 101], 0.2, 1.0, nu=0.3, theta=[-0.1, -0.3])
    with pytest.raises(ValueError, match="kink"):
        greeks(BestOf(100, 1), model)


def test_a_tie_on_a_short_clock_has_a_cusp_in_gamma_and_then_a_pole():
    """With no drift on the clock the gamma is Margrabe's, whose mean over it is known."""
    model, spread = VarianceGamma([100, 100], 0.2, 0.5, nu=0.5, theta=-0.02), 0.2
    for shape in (0.55, 0.9):
        found = greeks(BestOf(0, shape / 2), model, which=["gamma"], rtol=0.1)
        rate = 1 + 0.5 * spread**2 / 8
        mean = special.poch(shape, -0.5) / np.sqrt(0.5) / rate ** (shape - 0.5)
        exact = stats.norm.pdf(0) / spread / 100 * mean
        assert abs(found.gamma[0, 0] - exact) <= found.gamma_error[0, 0]
    with pytest.raises(ValueError, match="gamma is infinite"):
        greeks(BestOf(0, 0.25), model)
    assert greeks(BestOf(0, 0.25), model, which=["delta", "vega"]).converged


@pytest.mark.filterwarnings("ignore::engine.ConvergenceWarning")
@pytest.mark.parametrize("most", [600, 4096, 16_384])
@pytest.mark.parametrize("strike", [100, 150])
@pytest.mark.parametrize("structure", [planar(np.linspace(0, 1, 5)), chained(np.full(11, 0.9))])
def test_on_a_small_budget_the_formula_leaves_points_for_a_sampler(structure, strike, most):
    model = BlackScholes([100] * len(structure[0]), 0.2, structure[0])
    auto, sobol = (
        price(WorstOf(strike, 1), model, method, rtol=1e-9, max_points=most, seed=0)
        for method in ("auto", "RQMC+NS")
    )
    assert auto.points <= most and auto.error < 100 * sobol.error


def test_two_rules_that_agree_in_one_digit_are_not_yet_converging(regression):
    case = regression("two coarse rules agree in one digit")
    result = price(case.option, case.model, rtol=0, atol=0.1)
    assert abs(result.value - case.reference[0]) <= result.error
