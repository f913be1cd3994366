"""Autocallable notes, against their term sheet and against references outside the engine."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from benchmarks.coverage.differences import difference
from benchmarks.coverage.note_references import note_price, note_reference
from benchmarks.coverage.paths import simulated
from engine import (
    Autocallable,
    Barrier,
    BlackScholes,
    Curve,
    Heston,
    InputWarning,
    Method,
    Process,
    VarianceGamma,
    WorstOf,
    greeks,
    ladder,
    price,
)

NOTE = Autocallable(
    [0.4, 0.9], [110, 95], [1.0, 0.9], 0.05, 0.7,
    coupon_barrier=0.8, barrier_dates=[0.2, 0.9], missed=2,
)  # fmt: skip
INDEPENDENT = BlackScholes([100, 100], [0.3, 0.2], 0, 0.04, 0.01)
ONE = BlackScholes(100, 0.3, 1, 0.04, 0.01)
GREEKS = ["delta", "gamma", "vega", "theta", "rho"]


def along(*path):
    """A market without risk in which the price, from 100, takes these values year by year."""
    years = np.arange(1, len(path) + 1)
    return BlackScholes(100, 0, 1, 0, Curve(years, -np.log(np.array(path) / 100) / years))


@pytest.mark.filterwarnings("ignore::engine.InputWarning")
@pytest.mark.parametrize("method", ["auto", "MC", "MC+NS"])
@pytest.mark.parametrize(
    ("path", "terms", "paid"),
    [
        ((101, 50, 50), {}, 1.1),
        ((70, 85, 101), {}, 1.3),
        ((70, 85, 101), {"memory": False}, 1.2),
        ((70, 85, 70), {"missed": 2}, 1.4),
        ((85, 50, 70), {}, 1.1),
        ((85, 50, 70), {"barrier_dates": [2, 3]}, 0.8),
        ((85, 85, 70), {"knocked_in": True}, 0.9),
        ((85, 85, 50), {"coupon_barrier": None}, 0.5),
        ((85, 85, 130), {"trigger": np.inf, "knocked_in": True}, 1.3),
        ((95, 95, 50), {"trigger": [np.inf, 0.9, 0.9]}, 1.2),
    ],
)
def test_a_known_path_pays_what_the_term_sheet_says(path, terms, paid, method):
    terms = {"trigger": 1, "coupon_barrier": 0.8} | terms
    note = Autocallable([1, 2, 3], 100, coupon=0.1, protection=0.6, **terms)
    assert price(note, along(*path), method, points=8).value == pytest.approx(paid)


@pytest.mark.parametrize(("spot", "paid"), [(49.0, 1.1), (29.4, 0.6)])
def test_a_level_that_is_touched_exactly_counts(spot, paid):
    note = Autocallable([1], 49, 1, 0.1, 0.6)  # 49 x (1 / 49) is less than 1
    assert price(note, BlackScholes(spot, 0, 1)).value == pytest.approx(paid)


def test_one_date_has_the_formula_of_black_and_scholes():
    def above(level, shift=0.0):
        return norm.cdf((np.log(1 / level) + 0.03 - 0.045) / 0.3 + shift)

    true = np.exp(-0.04) * (0.05 * above(0.9) + above(0.7)) + np.exp(-0.01) * (1 - above(0.7, 0.3))
    for method in ("auto", "RQMC+NS"):
        found = price(Autocallable([1], 100, 0.9, 0.05, 0.7), ONE, method)
        assert found.value == pytest.approx(true, 1e-12)


@pytest.mark.parametrize("method", ["auto", "RQMC", "RQMC+NS", "MC+CS"])
@pytest.mark.parametrize("terms", [{}, {"memory": False, "missed": 0}, {"knocked_in": True}])
def test_each_method_agrees_with_backward_induction(method, terms):
    note = replace(NOTE, **terms)
    found, (true, doubt) = (
        price(note, INDEPENDENT, method, rtol=2e-3),
        note_reference(note, INDEPENDENT),
    )
    assert found.converged and abs(found.value - true) <= found.error + doubt


@pytest.mark.parametrize("assets", [1, 2])
def test_greeks_are_the_derivatives_of_the_reference(assets):
    note, model = (NOTE, INDEPENDENT) if assets > 1 else (replace(NOTE, initial=110), ONE)
    found = greeks(note, model, which=GREEKS, rtol=0.03 if assets > 1 else 1e-6)
    assert found.converged and (found.method == "recursion") == (assets == 1)
    for name in GREEKS:
        true, doubt = difference(note, model, note_price, name, 0)
        value, error = (np.ravel(getattr(found, name + end))[0] for end in ("", "_error"))
        assert abs(value - true) <= error + doubt, name


def test_levels_that_coincide_count_their_jump_once():
    note = Autocallable([0.5, 1], 100, [1, 0.7], 0.05, 0.7)
    found = greeks(note, INDEPENDENT, which=["delta"], rtol=0.01)
    true, doubt = difference(note, INDEPENDENT, note_price, "delta", 0)
    assert abs(found.delta[0] - true) <= found.delta_error[0] + doubt


def test_correlated_assets_on_a_gamma_clock_agree_with_a_simulation():
    model = VarianceGamma([100, 100], [0.3, 0.2], 0.6, 0.04, nu=0.2, theta=-0.1)
    found, (true, doubt) = price(NOTE, model, rtol=1e-3), simulated(NOTE, model, 10)
    assert abs(found.value - true) <= found.error + doubt


def test_models_with_steps_agree_where_they_are_black_scholes():
    def exact(spots, times, dw):
        return spots * np.exp(np.outer(times, 0.03 - vols**2 / 2) + vols * dw.cumsum(axis=1))

    vols, true = INDEPENDENT.vols, note_reference(NOTE, INDEPENDENT)[0]
    calm = Heston([100, 100], vols**2, 0, 0.04, 0.01, kappa=1, theta=vols**2, xi=1e-4, rho=0)
    own = Process(exact, [100, 100], 2, 0.04)
    for model, name in ((calm, "auto"), (own, "auto"), (own, "RQMC+NS")):
        found = price(NOTE, model, Method(name, steps=1), points=2**14 if name == "auto" else 2048)
        assert abs(found.value - true) <= found.error < 0.02


def test_a_payment_before_maturity_has_its_own_duration():
    found = greeks(
        Autocallable([1, 5], 100, 1, 0.1, 0.6), BlackScholes(120, 0, 1, 0.02), which=["rho"]
    )
    assert found.rho == pytest.approx(-1.1 * np.exp(-0.02))


def test_an_observation_today_is_decided_by_the_spots():
    def today(spot, dates, **terms):
        note = Autocallable(dates, 100, 1, 0.05, 0.6, coupon_barrier=0.8, **terms)
        return note, replace(ONE, spots=spot)

    assert price(*today(100, [0, 1], missed=1)).value == pytest.approx(1.1)
    assert greeks(*today(100, [0, 1]), which=["rho"]).rho == 0
    assert price(*today(50, [0])).value == pytest.approx(0.5)
    assert greeks(*today(50, [0])).delta[0] == pytest.approx(0.01)
    for spot, cash, terms in ((90, 0.1, {}), (70, 0, {"missed": 2})):
        true = cash + note_reference(*today(spot, [1], **terms))[0]
        assert price(*today(spot, [0, 1], missed=1)).value == pytest.approx(true)
    true = note_reference(*today(55, [1], knocked_in=True))[0]
    assert price(*today(55, [1], barrier_dates=[0])).value == pytest.approx(true)


def test_initial_fixings_follow_their_labels():
    model = replace(INDEPENDENT, labels=["A", "B"])
    turned = replace(NOTE, initial=pd.Series({"B": 95.0, "A": 110.0}))
    assert price(turned, model, rtol=1e-3).value == price(NOTE, model, rtol=1e-3).value


def test_five_names_may_be_watched_daily_for_five_years():
    """Assets that move as one have the price of a single one, which the recursion gives."""
    note = Autocallable(np.arange(1, 6), 100, 1, 0.05, 0.6, barrier_dates=np.arange(1, 1261) / 252)
    found = price(note, BlackScholes([100] * 5, 0.3, 1, 0.04, 0.01), points=2048)
    assert abs(found.value - price(note, ONE).value) <= found.error < 0.01


def test_paths_past_a_limit_are_refused_at_once():
    def daily(dates):
        return Barrier(WorstOf(100, 1), 60, "down-and-out", np.arange(1, dates + 1) / dates)

    with pytest.raises(ValueError, match="2 assets x 10001 dates exceed the limit of 20,000"):
        price(daily(10_001), INDEPENDENT)
    with pytest.raises(ValueError, match="limit for what needs their whole covariance"):
        price(daily(1_261), INDEPENDENT, "MC+CS")
    with pytest.raises(ValueError, match="22,000 random variables under VarianceGamma"):
        price(daily(11_000), VarianceGamma(100, 0.2, 1, nu=0.2, theta=0))


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"dates": [-0.1, 0.9]}, "leave out the dates that are past"),
        ({"dates": [0.9, 0.4]}, "must exceed the date before it"),
        ({"trigger": [1, 1, 1]}, "trigger has 3 entries, and dates has 2"),
        ({"trigger": np.nan}, "give a number, or infinity"),
        ({"initial": [100, 0]}, "must be positive"),
        ({"initial": [1, 2, 3]}, "initial has 3, spots has 2"),
        ({"barrier_dates": [1.0]}, "cannot follow the last of dates"),
        ({"missed": 0.5}, "whole number"),
    ],
)
def test_bad_terms_are_refused(terms, message):
    with pytest.raises(ValueError, match=message):
        price(replace(NOTE, **terms), INDEPENDENT)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"trigger": 100}, "write 1 for 100%"),
        ({"coupon": 4}, "write 0.04 for 4%"),
        ({"protection": 60}, "write 0.6 for 60%"),
        ({"memory": False}, "without memory"),
        ({"trigger": np.inf, "coupon_barrier": None}, "no date can pay it"),
    ],
)
def test_likely_slips_are_queried(terms, message):
    with pytest.warns(InputWarning, match=message):
        replace(NOTE, **terms)


def test_a_note_has_no_ladder():
    with pytest.raises(ValueError, match="no strike to vary"):
        ladder(NOTE, INDEPENDENT, [1, 2])
