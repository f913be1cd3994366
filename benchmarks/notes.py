"""What autocallable notes and long paths cost."""

from collections.abc import Iterator
from functools import partial
from statistics import median
from typing import Any

import numpy as np

import engine
from benchmarks.timing import least_times, show
from engine.arrays import Floats

_SEEDS = range(7)  # a sampler stops at a power of two, so one run's time is partly luck


def _market(assets: int) -> engine.BlackScholes:
    return engine.BlackScholes([100] * assets, np.linspace(0.2, 0.4, assets), 0.6, 0.03)


def _even(count: int, years: float) -> Floats:
    return np.arange(1, count + 1) * years / count


def _median_time(call: Any, option: Any, assets: int, **settings: Any) -> float:
    runs = (partial(call, option, _market(assets), seed=seed, **settings) for seed in _SEEDS)
    return median(least_times([run], 0)[0] for run in runs)


def _as_payoff(prices: Floats) -> Floats:
    worst = prices.min(axis=2) / 100
    above = worst >= 1
    first = above & (above.cumsum(axis=1) == 1)
    flows: Floats = first * (1 + 0.04 * np.arange(1, worst.shape[1] + 1))
    flows[:, -1] += ~above.any(axis=1) * np.where(worst[:, -1] <= 0.6, worst[:, -1], 1)
    return flows


def _rows() -> Iterator[list[object]]:
    plain = engine.Autocallable(_even(4, 2), 100, 1, 0.04, 0.6)
    quarterly = engine.Autocallable(_even(12, 3), 100, 1, 0.02, 0.6, coupon_barrier=0.7)
    daily = engine.Autocallable(
        _even(20, 5), 100, 1, 0.02, 0.6, coupon_barrier=0.7, barrier_dates=_even(1260, 5)
    )
    first_order = partial(engine.greeks, which=["delta", "vega"])
    for name, call, option, assets, rtol in (
        ("4 dates", engine.price, plain, 3, 1e-4),
        ("The same as a `Payoff`", engine.price, engine.Payoff(_as_payoff, plain.dates), 3, 1e-4),
        ("12 dates", engine.price, quarterly, 1, 1e-6),
        ("12 dates", engine.price, quarterly, 3, 1e-4),
        ("20 dates, watched daily for five years", engine.price, daily, 1, 1e-6),
        ("20 dates, watched daily for five years", engine.price, daily, 5, 2e-3),
        ("Delta, gamma and vega, 12 dates", engine.greeks, quarterly, 1, 1e-6),
        ("Delta and vega, 12 dates", first_order, quarterly, 3, 1e-2),
    ):
        yield [name, assets, f"{rtol:.0e}", 1e3 * _median_time(call, option, assets, rtol=rtol)]


def _set_up() -> Iterator[list[object]]:
    for dates in (500, 1000, 2000, 4000):
        put = engine.Barrier(engine.WorstOf(100, 5, "put"), 60, "down-and-in", _even(dates, 5))
        yield [5 * dates, 1e3 * least_times([partial(engine.price, put, _market(5), points=16)])[0]]


if __name__ == "__main__":
    show(["Note", "Assets", "rtol", "ms"], _rows())
    show(["Assets x dates", "Set-up, ms"], _set_up())
