import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from benchmarks.coverage.barrier_references import barrier_reference
from benchmarks.coverage.heston_references import RATE, Asset, Solvable
from engine import (
    Barrier,
    Basket,
    BlackScholes,
    Method,
    Payoff,
    Process,
    VarianceGamma,
    WorstOf,
    price,
    price_changes,
)

ALIKE = BlackScholes([100] * 3, 0.25, 0, RATE)
ONE = BlackScholes([100], 0.2, 1)


def knock_in(dates):
    return Barrier(WorstOf(100, 1, "put"), 70, "down-and-in", np.arange(1, dates + 1) / dates)


def black(spot, vol=0.2):
    """A call and a digital call, struck at 100 for a year, without interest."""
    d = math.log(spot / 100) / vol - vol / 2
    return np.array([spot * norm.cdf(d + vol) - 100 * norm.cdf(d), norm.cdf(d)])


def test_a_change_by_formula_has_the_sum_of_both_bounds():
    call, moved = Basket(100, 1), replace(ONE, spots=[80], vols=0.3)
    (change,) = price_changes(call, ONE, [moved])
    assert change.value == pytest.approx(black(80, 0.3)[0] - black(100)[0], abs=1e-12)
    assert change.error == price(call, ONE).error + price(call, moved).error
    assert change.converged and change.bounded


@pytest.mark.parametrize("dates", [2, 24])  # principal components, and a bridge
@pytest.mark.parametrize(
    "move", [{"spots": [99.9, 100, 100]}, {"vols": [0.2505, 0.25, 0.2495]}, {"rate": RATE + 1e-4}]
)
def test_a_small_move_has_a_small_error_even_if_the_factors_have_no_order(dates, move):
    put, moved = knock_in(dates), replace(ALIKE, **move)
    base = price(put, ALIKE, rtol=2e-2)
    (change,) = price_changes(put, ALIKE, [moved], base=base, rtol=2e-2)
    assert change.error < base.error / 20
    if dates == 2:
        exact = barrier_reference(put, moved)[0] - barrier_reference(put, ALIKE)[0]
        assert abs(change.value - exact) <= change.error


def test_heston_models_share_the_steps_of_the_finer():
    model = Solvable(Basket(100, 1), [Asset(0.01, 1.0, 0.01, 0.7, -0.5)] * 2, 0).model
    put, moved = knock_in(1), replace(model, variances=0.04)  # which needs fewer steps
    (change,) = price_changes(put, model, [moved], rtol=0.2)
    exact = barrier_reference(put, moved)[0] - barrier_reference(put, model)[0]
    assert change.method.startswith("multilevel") and abs(change.value - exact) <= change.error


def test_a_jump_that_no_point_has_crossed_is_in_the_bound():
    digital = Payoff(lambda s: 1e-3 * s[:, -1, 0] + (s[:, -1, 0] > 100), [1])
    moved = replace(ONE, spots=[100.0001])
    (change,) = price_changes(digital, ONE, [moved], "MC", points=1024, seed=1)
    exact = 1e-7 + black(100.0001)[1] - black(100)[1]
    assert abs(change.value - exact) <= change.error


def test_a_process_keeps_its_function_and_its_paths():
    def paths(spots, times, dw):
        return spots * np.exp(0.2 * dw.cumsum(axis=1) - 0.02 * times[:, None])

    model, method = Process(paths, [100], 1), Method("auto", steps=2)
    base = price(Basket(100, 1), model, method, rtol=1e-2)
    (change,) = price_changes(
        Basket(100, 1), model, [replace(model, spots=[99.9])], method, rtol=1e-2
    )
    assert abs(change.value - black(99.9)[0] + black(100)[0]) <= change.error < base.error / 20


def test_a_market_that_has_not_moved_gives_exactly_nothing():
    put = Barrier(WorstOf(100, 1, "put", [1, 1, 0]), 70, "down-and-in", [0.5, 1])
    moved = [replace(ALIKE), replace(ALIKE, spots=[100, 100, 50])]
    found = price_changes(put, ALIKE, moved, rtol=2e-2)
    assert [(one.value, one.error, one.converged) for one in found] == [(0, 0, True)] * 2


def test_a_move_through_todays_barrier_loses_the_whole_price():
    call = Barrier(WorstOf(90, 1), 85, "down-and-out", [0, 0.5, 1])
    base = price(call, ALIKE, rtol=2e-2)
    (change,) = price_changes(call, ALIKE, [replace(ALIKE, spots=[80] * 3)], rtol=2e-2)
    assert (change.value, change.error) == (-base.value, base.error)


def test_clocks_with_different_laws_are_priced_apart():
    model = VarianceGamma([100] * 2, 0.2, 0.5, nu=0.2, theta=-0.1)
    models = model, replace(model, nu=0.3)
    before, after = (price(knock_in(2), one, points=1024) for one in models)
    (change,) = price_changes(knock_in(2), model, models[1:], points=1024)
    assert (change.value, change.error) == (after.value - before.value, after.error + before.error)


@pytest.mark.parametrize(
    ("moved", "message"),
    [(ONE, "a list of models"), ([1.1], "a list of"), ([ALIKE], "other assets")],
)
def test_what_is_no_list_of_like_models_is_refused(moved, message):
    with pytest.raises(ValueError, match=message):
        price_changes(Basket(100, 1), ONE, moved)
