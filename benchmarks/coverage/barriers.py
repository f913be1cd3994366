"""Seeded barriers that have an exact price, under each model, and their Greeks."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks.coverage.barrier_references import barrier_price, barrier_reference
from benchmarks.coverage.case import Case, Kind, any_of, any_side, between
from benchmarks.coverage.differences import with_greeks
from benchmarks.coverage.heston import any_asset
from benchmarks.coverage.heston_references import RATE, Solvable
from engine import Barrier, Basket, BestOf, BlackScholes, VarianceGamma, WorstOf
from engine.arrays import Floats

Span = tuple[float, float]
_ORDINARY, _FAR, _PASSED = (0.2, 2.0), (2.5, 6.0), (-9.0, -1.0)  # the level, in deviations
_ALL_GREEKS = "delta", "gamma", "vega", "theta", "rho"


def _option(
    random: Generator, assets: int, dates: Floats, time: float, vol: float, move: float
) -> Barrier:
    """The level lies this far from the spot, in the log. If that is negative, it is passed."""
    way, side = any_of(random, -1, 1), any_side(random)
    strike, level = (
        100 * np.exp(vol * time**0.5 * random.uniform(-0.7, 0.7)),
        100 * np.exp(way * move),
    )
    ends = random.random() < 0.5
    if ends and dates[-1] == time and way * (level - strike) < 0.1 * vol * time**0.5 * strike:
        side = "put" if way > 0 else "call"  # a knock-out must leave something to pay
    inner: Any = (BestOf if way > 0 else WorstOf)(strike, time, side)
    if assets == 1:
        inner = Basket(strike, time, side=side, digital=random.random() < 0.2)
    return Barrier(
        inner, level, f"{'up' if way > 0 else 'down'}-and-{'out' if ends else 'in'}", dates
    )


def gaussian(random: Generator, assets: int, distances: Span, soon: bool = False) -> Case:
    """If the next date is `soon`, the distance is in deviations up to that date."""
    time, count = between(random, 0.25, 3), random.integers(1, 5)
    dates, vols = np.arange(1, count + 1) / count * time, random.uniform(0.1, 0.45, assets)
    if soon:
        dates = between(random, 0.003, 0.03) + np.append(0, dates)
    time, dates = dates[-1], dates[: -1 if len(dates) > 1 and random.random() < 0.25 else None]
    horizon = dates[0] if soon or distances[1] < 0 else dates[-1]
    move = vols.max() * horizon**0.5 * random.uniform(*distances)
    option = _option(random, assets, dates, time, vols.mean(), move)
    model = BlackScholes([100] * assets, vols, 0, RATE, random.uniform(0, 0.04, assets))
    return Case(option, model, partial(barrier_reference, option, model))


def _long(random: Generator) -> Case:
    """More assets x dates than a whole covariance may have. The assets are alike, to save time."""
    assets, time, vol = (
        int(random.integers(80, 120)),
        between(random, 0.5, 3),
        between(random, 0.1, 0.4),
    )
    move = vol * time**0.5 * random.uniform(2.2, 3.4)
    ends = "down-and-out" if random.random() < 0.5 else "down-and-in"
    option = Barrier(
        WorstOf(100, time, "put"), 100 * np.exp(-move), ends, np.arange(1, 33) / 32 * time
    )
    model = BlackScholes([100] * assets, vol, 0, RATE)
    return Case(option, model, partial(barrier_reference, option, model))


def _clocked(random: Generator, distances: Span, soon: bool = False) -> Case:
    time, vol = between(random, 0.25, 2), random.uniform(0.12, 0.4)
    date = between(random, 0.003, 0.03) if soon else time * random.uniform(0.2, 0.8)
    option = _option(
        random, 1, np.array([date]), time, vol, vol * date**0.5 * random.uniform(*distances)
    )
    model = VarianceGamma(
        100, vol, 1, RATE, nu=between(random, 0.05, 0.4), theta=random.uniform(-0.3, 0)
    )
    return Case(option, model, partial(barrier_reference, option, model))


def _heston(random: Generator, assets: int, distances: Span) -> Case:
    """It is watched at expiry alone."""
    time, own = between(random, 0.02, 2), [any_asset(random, (0.2, 1.0)) for _ in range(assets)]
    vol = max(asset.variance(time / 2) for asset in own) ** 0.5
    move = vol * time**0.5 * random.uniform(*distances)
    option = _option(random, assets, np.array([time]), time, vol, move)
    model = Solvable(Basket(100, time), own, 0).model
    return Case(option, model, partial(barrier_reference, option, model))


def _greeks(draw: Callable[[Generator], Case], names: tuple[str, ...], random: Generator) -> Case:
    option, model = draw(random)[:2]
    return with_greeks(option, model, barrier_price, random, names)


def _few(random: Generator) -> int:
    return int(random.integers(1, 4))


_SAMPLED = partial(Kind, tolerances=(2e-2, 3e-3), max_points=1_000_000)
KINDS = {
    "one asset, exact": Kind(lambda r: gaussian(r, 1, _ORDINARY, r.random() < 0.3), (1e-3, 1e-9)),
    "one asset, far or passed": Kind(
        lambda r: gaussian(r, 1, any_of(r, _FAR, _PASSED)), (1e-2, 1e-6), 1, 10**6
    ),
    "extreme, exact": _SAMPLED(lambda r: gaussian(r, 1 + _few(r), _ORDINARY)),
    "extreme, far or passed": _SAMPLED(
        lambda r: gaussian(r, 1 + _few(r), any_of(r, _FAR, _PASSED))
    ),
    "extreme, next date soon": _SAMPLED(lambda r: gaussian(r, 1 + _few(r), (1, 5), True)),
    "gamma clock, watched once": _SAMPLED(
        lambda r: _clocked(r, (0.2, 5), r.random() < 0.3), share=0.5
    ),
}
LONG = {"barrier on 2,560 to 3,840 terms": Kind(_long, (0.1, 0.03), 0.2, 50_000)}
GREEKS = {
    "barrier's Greeks": _SAMPLED(
        partial(_greeks, lambda r: gaussian(r, _few(r), (0.2, 4)), _ALL_GREEKS)
    ),
    "barrier's Greeks, next date soon": _SAMPLED(
        partial(_greeks, lambda r: gaussian(r, _few(r), (1, 6), True), _ALL_GREEKS), share=2
    ),
    "barrier's Greeks, gamma clock": _SAMPLED(
        partial(
            _greeks, lambda r: _clocked(r, (0.5, 6), r.random() < 0.6), ("delta", "vega", "rho")
        ),
        share=0.5,
    ),
}
RECURSION_GREEKS = {
    f"one-asset barrier's Greeks, {name}": Kind(partial(_greeks, draw, _ALL_GREEKS), (1e-2, 1e-6))
    for name, draw in {
        "ordinary": lambda r: gaussian(r, 1, _ORDINARY, r.random() < 0.4),
        "far or passed": lambda r: gaussian(r, 1, any_of(r, _FAR, (-4, -0.5))),
    }.items()
}
HESTON = {
    "Heston barrier": _SAMPLED(lambda r: _heston(r, any_of(r, 1, 1, 2), (0.1, 2))),
    "Heston barrier, far": _SAMPLED(lambda r: _heston(r, any_of(r, 1, 1, 2), (3, 11)), share=0.5),
    "Heston barrier's delta": _SAMPLED(
        partial(_greeks, lambda r: _heston(r, 1, (0.1, 4)), ("delta",)), share=0.5
    ),
}
