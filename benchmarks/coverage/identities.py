"""Options that have no exact price, judged by what they must add up to or be equal to.

Both sides come from the engine here, but by different payoffs, directions and points.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

import engine
from benchmarks.coverage import paths, sums
from benchmarks.coverage.case import (
    Case,
    Figure,
    Kind,
    Reference,
    any_of,
    any_side,
    between,
    price_of,
)
from benchmarks.coverage.heston import any_asset
from benchmarks.coverage.heston_references import Solvable

_MODELS = "Black-Scholes", "Variance-Gamma", "Heston"
_TIGHT = {"rtol": 3e-4, "max_points": 1_000_000, "seed": 2}


def _model(random: Generator, name: str) -> Any:
    assets = int(random.integers(2, 4))
    if name == "Heston":
        own = [any_asset(random, (0.2, 0.7)) for _ in range(assets)]
        return Solvable(engine.Basket(100, 1), own, random.uniform(-0.3, 0.9)).model
    nu = between(random, 0.05, 0.4) * (name == "Variance-Gamma")
    model = sums.flat_model(random, sums.any_correlation(random, assets), (0.1, 0.4), nu)
    return replace(model, spots=np.full(assets, 100.0))


def _dates(random: Generator) -> Any:
    count = random.integers(2, 7)
    return between(random, 0.25, 2) * np.arange(1, count + 1) / count


def _barrier(random: Generator, ending: str) -> engine.Barrier:
    dates, way = _dates(random), any_of(random, -1, 1)
    kind = any_of(random, engine.Basket, engine.BestOf, engine.WorstOf)
    inner = kind(random.uniform(90, 110), dates[-1], side=any_side(random))
    level = 100 * np.exp(way * random.uniform(0.15, 0.45) * dates[-1] ** 0.5)
    return engine.Barrier(inner, level, f"{'up' if way > 0 else 'down'}-and-{ending}", dates)


def _tight(option: Any, model: Any) -> Reference:
    return price_of(option, model, **_TIGHT)[0][:2]


def _in_plus_out(name: str, random: Generator) -> Case:
    option, model = _barrier(random, "in"), _model(random, name)
    other = replace(option, kind=option.kind.replace("-in", "-out"))

    def ask(option: Any, model: Any, **settings: Any) -> list[Figure]:
        (a,), (b,) = (price_of(one, model, **settings) for one in (option, other))
        return [Figure(a.value + b.value, a.error + b.error, a.converged and b.converged)]

    return Case(option, model, partial(_tight, option.option, model), ask)


def _as_payoff(name: str, random: Generator) -> Case:
    """Either the built-in option or its `Payoff` is judged, by a longer run of the other."""
    dates, strike, side = _dates(random), random.uniform(90, 110), any_side(random)
    option = any_of(
        random,
        engine.Asian(strike, dates, side=side),
        engine.AverageStrike(dates, side=side),
        engine.BestOf(strike, dates[-1], side),
        engine.WorstOf(strike, dates[-1], side),
        _barrier(random, any_of(random, "in", "out")),
    )
    own, model = (
        engine.Payoff(partial(paths.payoff, option), paths.dates_of(option)),
        _model(random, name),
    )
    judged, judge = any_of(random, (option, own), (option, own), (own, option))
    return Case(judged, model, partial(_tight, judge, model))


_KIND = partial(Kind, tolerances=(3e-2, 5e-3), share=0.3, max_points=500_000)
KINDS = {f"in plus out, {name}": _KIND(partial(_in_plus_out, name)) for name in _MODELS} | {
    f"as a Payoff, {name}": _KIND(partial(_as_payoff, name)) for name in _MODELS
}
