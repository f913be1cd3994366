"""Seeded payoffs in Python, whose kinks are declared in full, in part, or not at all.

Each is a sum of cash, puts and digital puts on the assets' mean, so it has their references.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.coverage import sums
from benchmarks.coverage.case import Case, Kind, Reference, any_of, between, price_of
from benchmarks.coverage.heston import any_asset
from benchmarks.coverage.heston_references import RATE, Solvable, one_asset
from benchmarks.coverage.sums_references import reference
from engine import Basket, BlackScholes, Payoff, VarianceGamma
from engine.arrays import Floats


class _Note(NamedTuple):
    """Pays cash, plus at each level some puts and some digital puts."""

    cash: float
    levels: list[float]
    puts: list[float]
    digitals: list[float]

    def __call__(self, prices: Floats) -> Floats:
        gaps = np.array(self.levels) - prices[:, -1].mean(axis=1, keepdims=True)
        return np.asarray(
            self.cash + gaps.clip(0) @ self.puts + (gaps > 0) @ np.array(self.digitals)
        )

    def price(self, put: Callable[[Basket], Reference], time: float) -> Reference:
        value, doubt = self.cash * np.exp(-RATE * time), 1e-15 * self.cash
        for digital, amounts in ((False, self.puts), (True, self.digitals)):
            for level, amount in zip(self.levels, amounts, strict=True):
                one, error = put(Basket(level, time, None, "put", digital)) if amount else (0, 0)
                value, doubt = value + amount * one, doubt + abs(amount) * (error + 1e-14 * one)
        return value, doubt


def _rare_loss(random: Generator, deviation: float) -> _Note:
    """A reverse convertible, or a bond that is short a put."""
    level = 100 * np.exp(-deviation * random.uniform(1.5, 5.5))
    return _Note(105, [level], [-1], [any_of(random, level - 105, level - 105, 0)])


def _range(random: Generator, deviation: float) -> _Note:
    low = 100 * np.exp(deviation * random.uniform(-2.5, 2.5))
    high = low * np.exp(deviation * between(random, 0.01, 1))
    return _Note(any_of(random, 0, 0, 10), [low, high], [0, 0], [-30, 30])


def _capped(random: Generator, deviation: float) -> _Note:
    """A call spread, from a hair's breadth to a cap that is hardly ever reached."""
    low = 100 * np.exp(deviation * random.uniform(-1, 1))
    high = low * np.exp(deviation * any_of(random, between(random, 0.01, 1), random.uniform(1, 5)))
    return _Note(high - low, [low, high], [1, -1], [0, 0])


def _kink(note: _Note, declared: str) -> Any:
    def gaps(prices: Floats) -> Floats:
        return np.asarray(prices[:, -1].mean(axis=1, keepdims=True) - note.levels)

    kinks = {"none": None, "first": lambda s: gaps(s)[:, 0], "all": gaps}
    return (kinks | {"product": lambda s: gaps(s).prod(axis=1)})[declared]


def _market(random: Generator, kind: str, most: int, time: float) -> tuple[Any, float, Any]:
    """A model, the deviation of the log of its assets' mean, and a reference for puts on that."""
    if kind == "Heston":
        asset = any_asset(random, (0.2, 0.8))
        model = Solvable(Basket(100, time), [asset], 1).model
        return model, 1.3 * (asset.variance(time / 2) * time) ** 0.5, partial(one_asset, asset)
    assets = int(random.integers(1, most + 1))
    correlation = any_of(random, np.eye(assets), sums.any_correlation(random, assets))
    vols = random.uniform(0.12, 0.4, assets)
    market = [100] * assets, vols, correlation, RATE
    flat = (
        VarianceGamma(*market, nu=between(random, 0.05, 0.3), theta=-0.15)
        if kind == "clock"
        else BlackScholes(*market)
    )
    return flat, (vols @ correlation @ vols * time) ** 0.5 / assets, partial(reference, model=flat)


def _draw(
    shapes: tuple[Any, ...], declared: tuple[str, ...], most: int, random: Generator, kind: str = ""
) -> Case:
    time = between(random, 0.25, 2)
    model, deviation, put = _market(random, kind, most, time)
    note = any_of(random, *shapes)(random, deviation)
    dates = [time / 2, time] if len(model.spots) == 1 and random.random() < 0.25 else [time]
    option = Payoff(note, dates, _kink(note, any_of(random, *declared)))
    return Case(option, model, partial(note.price, put, time))


def _named(random: Generator) -> Case:
    method = any_of(random, "RQMC+NS", "MC+NS+CV", "RQMC+NS+CV")
    ask = partial(price_of, method=method, seed=int(random.integers(2, 2**31)))
    return _draw(_ANY, ("first", "all", "product"), 3, random)._replace(ask=ask)


_ANY, _DECLARED = (_rare_loss, _range, _capped), ("first", "all", "product")
_RAW = partial(Kind, tolerances=(1e-2, 1e-4, 1e-6), max_points=500_000)
_SMOOTHED = partial(Kind, tolerances=(1e-3, 1e-6), max_points=40_000, share=0.5)
KINDS = {
    "no kink given, a rare loss": _RAW(partial(_draw, (_rare_loss,), ("none",), 8)),
    "no kink given, a cap or a range": _RAW(partial(_draw, (_range, _capped), ("none",), 8)),
    "kinks given, one asset": _SMOOTHED(partial(_draw, _ANY, _DECLARED, 1), share=1.5),
    "kinks given": _SMOOTHED(partial(_draw, _ANY, ("all",), 6)),
    "close roots of one kink": _SMOOTHED(partial(_draw, (_range, _capped), ("product",), 4)),
    "a kink left out": _SMOOTHED(partial(_draw, (_range, _capped), ("first",), 4)),
    "kinks given, named samplers": _SMOOTHED(_named, tolerances=(1e-2, 1e-4), max_points=16_384),
    "own payoff on a gamma clock": _SMOOTHED(
        partial(_draw, _ANY, ("none", *_DECLARED), 2, kind="clock")
    ),
    "own payoff under Heston": _RAW(
        partial(_draw, _ANY, ("none", "all"), 1, kind="Heston"), tolerances=(2e-2, 1e-3), share=0.5
    ),
}
