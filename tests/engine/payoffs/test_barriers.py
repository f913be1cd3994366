from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats
from scipy.special import ndtr

from benchmarks.coverage.barrier_references import barrier_price
from benchmarks.coverage.case import greeks_of
from benchmarks.coverage.differences import difference
from benchmarks.coverage.paths import simulated
from engine import (
    Asian,
    Barrier,
    Basket,
    BestOf,
    BlackScholes,
    ConvergenceWarning,
    Curve,
    Method,
    WorstOf,
    ladder,
    price,
)

QUARTERS = [0.25, 0.5, 0.75, 1]
ONE = BlackScholes(100, 0.3, 1, rate=0.1)
BARRIERS = [
    Barrier(Basket(100, 1), 88, "down-and-out", QUARTERS),
    Barrier(Basket(115, 1, side="put", digital=True), 102, "up-and-in", [0.2, 0.7]),
    Barrier(Basket(5, 1, [1, -1, 0]), 40, "up-and-out", QUARTERS),
    Barrier(WorstOf(1, 1, "put", [0.01, 1 / 90, 1 / 110]), 0.7, "down-and-in", QUARTERS),
    Barrier(WorstOf(80, 1), 70, "down-and-out", [0.5, 1]),
    Barrier(BestOf(120, 1), 160, "up-and-out", [0, 0.5, 1]),
    Barrier(BestOf(130, 1, "put"), 105, "down-and-in", [0.3, 0.6]),
]


@pytest.mark.parametrize("option", BARRIERS)
def test_every_method_matches_simulated_paths(market, option):
    model = market()
    exact, uncertainty = simulated(option, model, 10)
    methods = ["auto", "RQMC", "RQMC+NS+CV5"] + ["RQMC+CS"] * (option is not BARRIERS[2])
    for method in methods:
        result = price(option, model, method, points=2**15, seed=0)
        assert abs(result.value - exact) <= result.error + uncertainty, method
        assert result.error < 0.05 * exact


def test_many_dates_go_by_a_bridge_that_gives_the_same_law(market):
    option, model = Barrier(Basket(95, 1), 85, "down-and-out", np.arange(1, 41) / 40), market(2)
    smoothed, dense = (price(option, model, m, points=2**14, seed=0) for m in ("auto", "RQMC"))
    assert abs(smoothed.value - dense.value) <= smoothed.error + dense.error
    assert smoothed.error < dense.error


@pytest.mark.parametrize(("level", "published"), [(90, 6.098), (95, 4.907)])
def test_one_asset_has_the_prices_of_broadie_glasserman_and_kou(level, published):
    """A continuity correction for discrete barrier options, Mathematical Finance 7 (1997)."""
    option = Barrier(Basket(100, 0.2), level, "down-and-out", np.arange(1, 51) * 0.2 / 50)
    result = price(option, ONE, rtol=1e-9)
    assert (result.method, result.converged) == ("recursion", True)
    assert result.value == pytest.approx(published, abs=6e-4)


def two_dates(option, deviation=0.3 * 0.5**0.5):
    """A digital call that is watched at half time alone, by one integral over that price."""
    edge = (np.log(option.level / 100) - 0.0275) / deviation
    beyond = ("up" in option.kind) == option.kind.endswith("in")
    x, w = special.roots_legendre(400)
    z = edge + (x + 1) * (10 if beyond else -10)
    chance = special.ndtr((np.log(100 / option.option.strike) + 0.055) / deviation + z)
    return np.exp(-0.1) * 10 * w @ (stats.norm.pdf(z) * chance)


@pytest.mark.parametrize(
    ("level", "kind"),
    [
        (25, "down-and-in"),
        (500, "up-and-in"),
        (500, "down-and-out"),
        (25, "up-and-out"),
        (45, "down-and-out"),
    ],
)
def test_a_barrier_that_is_hardly_ever_touched_or_survived_keeps_an_honest_bound(level, kind):
    option = Barrier(Basket(100, 1, digital=True), level, kind, [0.5])
    exact, result = two_dates(option), price(option, ONE, rtol=1e-8)
    assert result.converged and abs(result.value - exact) <= result.error + 1e-12 * exact
    for points in (2**11, 2**14):
        sampled = price(option, ONE, points=points)
        assert abs(sampled.value - exact) <= sampled.error


@pytest.mark.parametrize("side", ["call", "put"])
@pytest.mark.parametrize(("level", "way"), [(85, "down"), (120, "up")])
def test_in_and_out_add_up_on_curves_and_uneven_dates(side, level, way):
    model = BlackScholes(100, Curve([0.3, 2], [0.4, 0.25]), 1, Curve([0.5, 1], [0.01, 0.04]))
    plain, dates = Basket(98, 1.5, side=side), [0.02, 0.3, 0.31, 1, 1.5]
    knocked_in, out = (Barrier(plain, level, f"{way}-and-{end}", dates) for end in ("in", "out"))
    parts = [price(option, model, rtol=1e-9).value for option in (knocked_in, out)]
    assert sum(parts) == pytest.approx(price(plain, model).value, rel=2e-9)
    exact, uncertainty = simulated(out, model, 11)
    assert abs(parts[1] - exact) <= uncertainty


def test_a_ladder_gives_what_separate_calls_give(market):
    option, model = BARRIERS[0], market()
    for strike, result in zip([90, 110], ladder(option, model, [90, 110], rtol=3e-3), strict=True):
        alone = price(replace(option, option=Basket(strike, 1)), model, rtol=3e-3, seed=1)
        assert abs(result.value - alone.value) <= result.error + alone.error


@pytest.mark.parametrize(
    ("level", "kind", "dates", "share"),
    [
        (100, "down-and-out", [0, 1], 0),  # touching counts
        (100, "up-and-in", [0, 1], 1),
        (90, "down-and-in", [0], 0),
        (0, "down-and-out", QUARTERS, 1),
        (-5, "up-and-out", QUARTERS, 0),
        (95, "up-and-out", [0.5, 1], 0),  # it cannot end both alive and in the money
    ],
)
def test_a_barrier_that_is_decided_already_gives_the_plain_price_or_nothing(
    level, kind, dates, share
):
    result = price(Barrier(Basket(100, 1), level, kind, dates), ONE)
    assert result.converged
    assert result.value == share * price(Basket(100, 1), ONE).value


def test_without_volatility_the_forwards_decide():
    model = BlackScholes([100, 100], 0, 0, rate=0.1)
    values = [
        price(Barrier(Basket(100, 1), h, "up-and-out", [0.5]), model).value for h in (105, 106)
    ]
    assert values == pytest.approx([0, 100 - 100 * np.exp(-0.1)])


def test_a_barrier_that_no_point_touches_does_not_converge():
    option = Barrier(WorstOf(100, 1, "put"), 1e-9, "down-and-in", QUARTERS)
    with pytest.warns(ConvergenceWarning, match="zero at every point"):
        result = price(option, BlackScholes([100, 100], 0.05, 0.5), max_points=20_000)
    assert result.value == 0 < result.error < 1e-100


def test_opposite_assets_leave_no_direction_and_are_sampled_raw():
    option, model = BARRIERS[0], BlackScholes([100, 100], 0.4, -1)
    result, (exact, uncertainty) = price(option, model, rtol=1e-2), simulated(option, model, 10)
    assert result.method == "RQMC" and abs(result.value - exact) <= result.error + uncertainty
    with pytest.raises(ValueError, match="use auto"):
        price(option, model, "RQMC+NS")
    with pytest.raises(ValueError, match="same way"):
        price(option, BlackScholes([100, 100], 0.4, 0), Method("RQMC+NS", direction=[1, -1]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((Asian(1, [1]), 1, "up-and-in", [1]), "option is a Asian"),
        ((Basket(1, 1), 1, "up-out", [1]), "kind is 'up-out'"),
        ((Basket(1, 1), 1, "up-and-in", []), "dates is empty"),
        ((Basket(1, 1), 1, "up-and-in", [0.5, 2]), r"dates\[1\] is 2.*maturity"),
        ((Basket(1, 1), np.nan, "up-and-in", [1]), "level is nan"),
    ],
)
def test_a_bad_barrier_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Barrier(*arguments)


@pytest.mark.parametrize("name", ["delta", "gamma", "theta"])
@pytest.mark.parametrize("deviations", [2.5, 3.5, 4.5])
@pytest.mark.parametrize("assets", [1, 2])
def test_greeks_keep_their_bounds_days_before_a_barrier_date(assets, deviations, name):
    level, model = (
        100 * np.exp(-deviations * 0.2 * 0.008**0.5),
        BlackScholes([100] * assets, 0.2, 0),
    )
    option = Barrier(WorstOf(90, 1.008, "call"), level, "down-and-out", [0.008, 1.008])
    (found,) = greeks_of(
        {name: {"delta": 0, "gamma": (0, 0)}.get(name, ())}, option, model, rtol=0.03
    )
    exact, doubt = difference(option, model, barrier_price, name, 0)
    assert found.converged and abs(found.value - exact) <= found.error + doubt


@pytest.mark.parametrize(
    ("option", "vols"),
    [
        (Barrier(BestOf(86, 1.5, "put"), 215, "up-and-in", [0.5, 1, 1.5]), [0.44, 0.19]),
        (Barrier(Basket(1, 1, digital=True), 55, "down-and-out", [0.5]), [0.2]),
    ],
)
@pytest.mark.parametrize("name", ["delta", "vega"])
def test_a_greek_that_no_point_has_shown_is_not_taken_for_zero(option, vols, name):
    model = BlackScholes([100] * len(vols), vols, 0)
    (found,) = greeks_of({name: 0}, option, model, atol=0.3)
    exact, doubt = difference(option, model, barrier_price, name, 0)
    assert found.converged and abs(found.value - exact) <= found.error + doubt


def test_a_sample_whose_squares_underflow_does_not_converge():
    option = Barrier(WorstOf(96, 0.3, "call"), 320, "down-and-out", [0.3])
    vols = np.array([0.15, 0.32, 0.26])
    with pytest.warns(ConvergenceWarning):
        result = price(option, BlackScholes([100] * 3, vols, 0), rtol=1e-2, max_points=10**5)
    deviations = vols * 0.3**0.5
    assert result.error >= (320 - 96) * ndtr(-np.log(3.2) / deviations - deviations / 2).prod()
