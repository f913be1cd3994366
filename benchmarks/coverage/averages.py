"""Seeded Asians on one asset, which go by recursion, and on a few assets on a gamma clock."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks.coverage import sums
from benchmarks.coverage.average_references import average_price, average_reference
from benchmarks.coverage.case import Case, Kind, any_of, any_side, between
from benchmarks.coverage.differences import with_greeks
from benchmarks.coverage.ladders import ladder_case
from benchmarks.coverage.paths import simulated
from benchmarks.coverage.trials import trusted
from engine import Asian, AverageStrike, BlackScholes, Curve, Quanto, VarianceGamma
from engine.arrays import Floats

Draw = Callable[[Generator], Case]
Span = tuple[float, float]


def _fixings(random: Generator, count: int, maturity: float) -> Floats:
    """Even, or with gaps that differ up to thirty times. The first may be near, or far off."""
    gaps = np.exp(random.uniform(0, any_of(random, 0, 3.4), count))
    gaps[0] *= any_of(random, 1, 1, 0.05, count)
    return np.asarray(gaps.cumsum() / gaps.sum() * maturity)


def _asian(random: Generator, fixings: Floats, vol: float, distances: Span) -> Asian:
    """The strike on the fixings to come is this many deviations out of the money."""
    side, past = any_side(random), 100 * random.uniform(0.9, 1.1, any_of(random, 0, 0, 3))
    distance = random.uniform(*distances) * (1 if side == "call" else -1)
    level = 100 * np.exp(distance * vol * (fixings[0] + np.ptp(fixings) / 3) ** 0.5)
    today = np.zeros(any_of(random, 0, 0, 1))
    known, count = past.sum() + 100 * len(today), len(fixings) + len(past) + len(today)
    strike, paid = (known + level * len(fixings)) / count, fixings[-1] * any_of(random, 1, 1.1)
    return Asian(
        strike, np.append(today, fixings), paid, 1.0, side, random.random() < 0.2, past=past
    )


def _gaussian(
    random: Generator,
    dates: Span = (2, 40),
    vols: Span = (0.05, 0.6),
    distances: Span = (-2, 2),
    curved: bool = False,
) -> Case:
    vol, maturity = between(random, *vols), between(random, 0.05, 5)
    quotes: list[Any] = [vol, 0.03, 0.01, None]
    if curved:
        times = np.sort(random.uniform(0.1, 1, 3)) * maturity
        totals = (vol * random.uniform(0.6, 1.4, 3)) ** 2 * np.diff(times, prepend=0)
        quotes[0] = Curve(times, np.sqrt(totals.cumsum() / times))
        quotes[1:3] = (Curve(times, random.uniform(0, 0.05, 3)) for _ in range(2))
        quotes[3] = any_of(random, None, Quanto(0.01, 0.15, random.uniform(-0.6, 0.6)))
    model = BlackScholes(100, quotes[0], 1, quotes[1], quotes[2], quanto=quotes[3])
    fixings = _fixings(random, round(between(random, *dates)), maturity)
    option = _asian(random, fixings, vol, distances)
    return Case(option, model, lambda: trusted(average_reference(option, model)))


def _clocked(random: Generator, dates: Span = (2, 2), cusp: bool = False) -> Case:
    """At the `cusp`, the strike is near the average that a clock which stands still would give."""
    vol, nu, theta = (
        between(random, 0.08, 0.45),
        between(random, 0.03, 0.6),
        random.uniform(-0.35, 0.1),
    )
    maturity = nu * between(random, 0.1, 2) if cusp else between(random, 0.1, 3)
    model = VarianceGamma(100, vol, 1, 0.03, 0.01, nu=nu, theta=theta)
    fixings = _fixings(random, round(between(random, *dates)), maturity)
    option = _asian(random, fixings, vol, (-2.5, 2.5))
    if cusp:
        levels = 100 * np.exp((0.02 + model.martingale_drift[0]) * fixings)
        offset = any_of(random, -1, 1) * between(random, 1e-5, 3e-2)
        option = Asian(
            levels.mean() * (1 + offset), fixings, None, 1.0, option.side, option.digital
        )
    pricer = average_reference if len(fixings) == 2 else partial(simulated, power=10)
    return Case(option, model, lambda: trusted(pricer(option, model)))


def _greek(draw: Draw, random: Generator) -> Case:
    option, model = draw(random)[:2]
    names = "delta", "gamma", "vega", "rho", "theta"
    flat = not isinstance(model.rate, Curve)  # as time passes, a curve would have to roll
    return with_greeks(option, model, average_price, random, names[: 4 + flat])


def _ladder(draw: Draw, random: Generator, count: int = 0) -> Case:
    option, model = draw(random)[:2]
    strikes = option.strike * np.linspace(0.9, 1.2, count or any_of(random, 5, 60))
    return ladder_case(
        option, model, strikes, [random.integers(len(strikes))],
        lambda strike: trusted(average_reference(replace(option, strike=strike), model)),
    )  # fmt: skip


def _several(random: Generator, floating: bool = False) -> Case:
    correlation = sums.any_correlation(random, int(random.integers(1 if floating else 2, 4)))
    model = sums.flat_model(random, correlation, nu=between(random, 0.05, 0.5))
    fixings = _fixings(random, int(random.integers(2, 9)), between(random, 0.1, 2))
    strike, side = model.spots.mean() * random.uniform(0.85, 1.2), any_side(random)
    option: Any = Asian(strike, fixings, side=side, digital=random.random() < 0.2)
    option = AverageStrike(fixings, side=side) if floating else option
    return Case(option, model, lambda: trusted(simulated(option, model)))


_EXACT = partial(Kind, tolerances=(1e-3, 1e-6, 1e-9))
_MESHED = partial(Kind, tolerances=(1e-2, 1e-4, 1e-6), share=0.5, max_points=2_000_000)
_SHORT = partial(_gaussian, dates=(2, 12))
RECURSION = {
    "one-asset Asian": _EXACT(_gaussian),
    "one-asset Asian, daily": _EXACT(partial(_gaussian, dates=(60, 260)), share=0.05),
    "one-asset Asian, curves and quantos": _EXACT(partial(_SHORT, curved=True)),
    "one-asset Asian, volatile": _EXACT(partial(_SHORT, vols=(0.6, 1.5))),
    "one-asset Asian, far": _EXACT(lambda r: _SHORT(r, distances=any_of(r, (3, 5), (-6, -3)))),
    "one-asset Asian, ladders": _EXACT(partial(_ladder, _SHORT), share=0.5),
    "one-asset Asian, Greeks": Kind(
        partial(_greek, lambda r: _SHORT(r, curved=r.random() < 0.4)), (1e-2, 1e-6)
    ),
}
FFT = {
    "gamma clock, two fixings": _MESHED(_clocked),
    "gamma clock, two fixings at the cusp": _MESHED(partial(_clocked, cusp=True)),
    "gamma clock, many fixings": _MESHED(partial(_clocked, dates=(3, 60))),
    "gamma clock, many fixings at the cusp": _MESHED(partial(_clocked, dates=(3, 30), cusp=True)),
    "gamma clock, Asian ladders": _MESHED(partial(_ladder, _clocked, count=40), share=0.2),
    "gamma clock, Asian Greeks": Kind(partial(_greek, _clocked), (1e-2, 1e-4), 0.3, 2_000_000),
}
_SAMPLED = partial(Kind, tolerances=(1e-2, 1e-3), share=0.5, max_points=300_000)
TURNED = {
    "gamma clock, Asian on a few": _SAMPLED(_several),
    "gamma clock, average strike": _SAMPLED(partial(_several, floating=True)),
}
