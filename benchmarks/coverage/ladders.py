"""Seeded ladders: on awkward markets, across a kink in the strike, and with worthless strikes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

import engine
from benchmarks.coverage import barriers, extremes, sums
from benchmarks.coverage.barrier_references import barrier_reference
from benchmarks.coverage.case import (
    Case,
    Figure,
    Kind,
    Reference,
    any_of,
    any_side,
    between,
    figures,
)
from benchmarks.coverage.sums_references import reference
from benchmarks.coverage.trials import trusted


def ladder_case(
    option: Any, model: Any, strikes: Any, judged: Any, exact: Callable[[float], Reference]
) -> Case:
    """`judged` are the places of those strikes that get a reference."""

    def ask(*problem: Any, **settings: Any) -> list[Figure]:
        results = engine.ladder(*problem, strikes, **settings)  # type: ignore[call-arg]
        return figures(*(results[k] for k in judged))

    return Case(option, model, lambda: [exact(strikes[k]) for k in judged], ask)


def _sum_at(option: Any, model: Any, strike: float) -> Reference:
    return trusted(reference(replace(option, strike=strike), model))


def _awkward(draw: Callable[[Generator], Case], random: Generator) -> Case:
    """One strike is judged, of a short ladder or of one that is long enough to be interpolated."""
    option, model = draw(random)[:2]
    low, high = sorted(random.uniform(-2.5, 2.5, 2).tolist())
    distances = np.linspace(low, high, any_of(random, 5, 30))
    strikes = [sums.strike_at(model, option.weights, option.maturity, x) for x in distances]
    judged = [random.integers(len(strikes))]
    return ladder_case(option, model, strikes, judged, partial(_sum_at, option, model))


def _around(random: Generator, kink: float) -> tuple[Any, Any]:
    """Strikes on both sides of it, and the places of the nearest two and of a third."""
    low, high = kink * (1 + random.uniform(0.01, 0.3, 2) * [-1, 1])
    strikes = np.linspace(low, high, random.integers(25, 60))
    return strikes, [*np.argsort(np.abs(strikes - kink))[:2], random.integers(len(strikes))]


def _cusp(random: Generator) -> Case:
    """A short gamma clock all but stands still with a large chance, and so does the price."""
    vol, nu, theta = random.uniform(0.1, 0.4), random.uniform(0.15, 0.6), random.uniform(-0.3, 0)
    model = engine.VarianceGamma(100, vol, 1, 0.03, nu=nu, theta=theta)
    option = engine.Basket(
        100, between(random, 0.05, 1), side=any_side(random), digital=random.random() < 0.4
    )
    level = 100 * np.exp(option.maturity * (0.03 + np.log1p(-nu * (theta + vol**2 / 2)) / nu))
    return ladder_case(option, model, *_around(random, level), partial(_sum_at, option, model))


def _cash_like(random: Generator) -> Case:
    """A best-of call or a worst-of put whose first asset has no volatility."""
    (correlation, pricer), time = (
        extremes.factors(np.full((2, 1), random.uniform(0.3, 0.9))),
        between(random, 0.25, 3),
    )
    risky = engine.BlackScholes([100, 100], random.uniform(0.1, 0.45, 2), correlation, 0.03)
    spot, sign = random.uniform(80, 115), any_of(random, 1, -1)
    model = engine.BlackScholes([spot, 100, 100], [0, *risky.vols], correlation[0, 1], 0.03)
    option = engine.BestOf(100, time) if sign > 0 else engine.WorstOf(100, time, "put")
    cash = spot * np.exp(0.03 * time)

    def exact(strike: float) -> Reference:
        sure = max(sign * (cash - strike), 0)
        value, doubt = extremes.reference(
            replace(option, strike=strike + sign * sure), risky, pricer
        )
        return value + sure * np.exp(-0.03 * time), doubt + 1e-13

    return ladder_case(option, model, *_around(random, cash), exact)


def _barrier(random: Generator) -> Case:
    """Some strikes lie beyond the barrier, where a knock-out may be worthless."""
    option, model = barriers.gaussian(random, any_of(random, 1, 1, 2), (0.3, 1.5))[:2]
    strikes = option.level * np.array([0.7, 0.9, 0.999, 1, 1.001, 1.1, 1.4])

    def exact(strike: float) -> Reference:
        return barrier_reference(
            replace(option, option=replace(option.option, strike=strike)), model
        )

    return ladder_case(option, model, strikes, random.permutation(len(strikes))[:3], exact)


AWKWARD = {
    f"ladders, {name}": Kind(partial(_awkward, kind.draw), (3e-2, 1e-3), 0.5, 500_000)
    for name, kind in sums.AWKWARD.items()
}
KINKED = {
    "across a gamma clock's cusp": Kind(_cusp, (1e-2, 1e-3, 1e-5), 0.5),
    "across an asset like cash": Kind(_cash_like, (1e-2, 1e-3, 1e-5), 0.5),
    "across a barrier": Kind(_barrier, (2e-2, 3e-3), 0.5, 500_000),
}
