"""Seeded autocallables under each model, and their Greeks."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks.coverage.case import Case, Kind, any_of, between
from benchmarks.coverage.differences import with_greeks
from benchmarks.coverage.dividends import any_dividends
from benchmarks.coverage.heston import any_asset
from benchmarks.coverage.heston_references import RATE, Solvable
from benchmarks.coverage.note_references import note_price, note_reference
from benchmarks.coverage.own_processes import capped_kind
from benchmarks.coverage.paths import simulated
from benchmarks.coverage.sums import any_correlation
from engine import Autocallable, Basket, BlackScholes, Process, VarianceGamma
from engine.arrays import Floats

_ALL_GREEKS = "delta", "gamma", "vega", "theta", "rho"


def any_note(random: Generator, assets: int, most: int, soon: bool = False) -> Autocallable:
    """A seasoned one, on spots of 100. If its next date is `soon`, it is a few days away."""
    count, period = int(random.integers(1, most + 1)), any_of(random, 0.25, 0.5, 1.0)
    first = between(random, 0.003, 0.03) if soon else period * random.uniform(0.3, 1)
    dates = first + period * np.arange(count)
    memory, spread = random.random() < 0.7, 0.05 if soon else 0.15
    return Autocallable(
        dates,
        100 * np.exp(random.uniform(-spread, 2 * spread, assets)),
        np.linspace(random.uniform(0.9, 1.1), random.uniform(0.8, 1), count),
        random.uniform(0.01, 0.06),
        random.uniform(0.5, 0.8),
        coupon_barrier=any_of(random, None, 0.0, random.uniform(0.6, 0.8)),
        memory=memory,
        barrier_dates=any_of(random, None, dates, np.append(dates[-1] / 2, dates[-1])),
        knocked_in=random.random() < 0.15,
        missed=int(random.integers(3)) * memory,
    )


def _case(note: Autocallable, model: Any) -> Case:
    return Case(note, model, partial(note_reference, note, model), unit=0.3)


def _independent(random: Generator, fewest: int, most: int, soon: bool = False) -> Case:
    assets = int(random.integers(fewest, most + 1))
    paid = any_dividends(random, assets) if random.random() < 0.3 else random.uniform(0, 0.04)
    model = BlackScholes([100] * assets, random.uniform(0.1, 0.45, assets), 0, RATE, paid)
    return _case(any_note(random, assets, 2 if soon else 3, soon), model)


def _correlated(random: Generator, clocked: bool) -> Case:
    assets = int(random.integers(2, 5))
    market = [100] * assets, random.uniform(0.1, 0.45, assets), any_correlation(random, assets)
    model: Any = BlackScholes(*market, RATE)
    if clocked:
        model = VarianceGamma(*market, RATE, nu=between(random, 0.05, 0.4), theta=-0.15)
    note = any_note(random, assets, 4 if clocked else 8)
    return Case(note, model, partial(simulated, note, model, 12 if clocked else 14), unit=0.3)


def _sum_of_europeans(random: Generator, assets: int) -> Autocallable:
    note = any_note(random, assets, 3, random.random() < 0.2)
    terms: Any = {"trigger": np.inf, "coupon_barrier": random.uniform(0.7, 1), "missed": 0}
    return replace(note, **terms, memory=False, barrier_dates=note.dates[-1:])


def _heston(random: Generator) -> Case:
    own = [any_asset(random, (0.2, 1.0)) for _ in range(any_of(random, 1, 1, 2))]
    return _case(_sum_of_europeans(random, len(own)), Solvable(Basket(100, 1), own, 0).model)


def _clocked(random: Generator) -> Case:
    vol, theta = random.uniform(0.12, 0.4), random.uniform(-0.3, 0)
    model = VarianceGamma(100, vol, 1, RATE, nu=between(random, 0.05, 0.4), theta=theta)
    return _case(_sum_of_europeans(random, 1), model)


def _own_process(random: Generator) -> Case:
    """Euler's scheme for geometric Brownian motions."""
    vols = random.uniform(0.1, 0.45, any_of(random, 1, 2))

    def euler(spots: Floats, times: Floats, dw: Floats) -> Floats:
        returns = RATE * np.diff(times, prepend=0)[:, None] + vols * dw
        return np.asarray(spots * (1 + returns).cumprod(axis=1))

    spots = [100] * len(vols)
    case = _case(any_note(random, len(vols), 2), BlackScholes(spots, vols, 0, RATE))
    return case._replace(model=Process(euler, spots, len(vols), RATE, order=1))


def _greeks(draw: Callable[[Generator], Case], names: tuple[str, ...], random: Generator) -> Case:
    case = with_greeks(*draw(random)[:2], note_price, random, names)
    return case._replace(unit=(case.unit or 1) / 100)  # its face is 1, and its spots are 100


_SAMPLED = partial(Kind, tolerances=(3e-3, 2e-4), max_points=1_000_000)
_SAMPLED_GREEKS = partial(Kind, tolerances=(5e-2, 5e-3), max_points=500_000)
KINDS = {
    "note on one asset": Kind(lambda r: _independent(r, 1, 1, r.random() < 0.3), (1e-3, 1e-9)),
    "note on independent assets": _SAMPLED(lambda r: _independent(r, 2, 4)),
    "note, next date soon": _SAMPLED(lambda r: _independent(r, 2, 4, True)),
    "note on correlated assets": _SAMPLED(partial(_correlated, clocked=False), share=0.5),
    "note on a gamma clock": _SAMPLED(partial(_correlated, clocked=True), share=0.25),
    "note on a gamma clock, exact": _SAMPLED(_clocked, share=0.5),
    "note under Heston": Kind(_heston, (3e-3, 5e-4), 0.5, 1_000_000),
    "note under a Process": capped_kind(_own_process, tolerances=(2e-2, 5e-3)),
}
GREEKS = {
    "Greeks of a note on one asset": Kind(
        partial(_greeks, lambda r: _independent(r, 1, 1, r.random() < 0.3), _ALL_GREEKS),
        (1e-2, 1e-6),
        max_points=500_000,
    ),
    "Greeks of a note": _SAMPLED_GREEKS(
        partial(_greeks, lambda r: _independent(r, 2, 3, r.random() < 0.4), _ALL_GREEKS)
    ),
    "Greeks of a note on a gamma clock": _SAMPLED_GREEKS(
        partial(_greeks, _clocked, ("delta", "vega", "rho")), share=0.5
    ),
    "Greeks of a note under Heston": _SAMPLED_GREEKS(
        partial(_greeks, _heston, ("delta", "rho")), share=0.25
    ),
}
