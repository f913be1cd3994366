"""Seeded options on assets that pay cash dividends, and their Greeks."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks.coverage.case import Case, Kind, any_of, any_side, between
from benchmarks.coverage.differences import with_greeks
from benchmarks.coverage.paths import simulated
from benchmarks.coverage.sums import any_correlation
from benchmarks.coverage.sums_references import gaussian_reference
from benchmarks.coverage.trials import trusted
from engine import (
    Asian,
    Barrier,
    Basket,
    BlackScholes,
    CashDividends,
    Quanto,
    VarianceGamma,
    WorstOf,
)


def any_dividends(random: Generator, assets: int) -> list[Any]:
    """For spots of about 100. The first asset pays cash, and the others may have a yield."""

    def cash() -> CashDividends:
        times = np.arange(random.uniform(0.05, 0.5), 4, any_of(random, 0.25, 0.5, 1.0))
        return CashDividends(times, random.uniform(0.2, 3, len(times)))

    return [cash() if not a or random.random() < 0.7 else 0.02 for a in range(assets)]


def _market(random: Generator, most: int) -> tuple[Any, ...]:
    assets = int(random.integers(1, most + 1))
    spots, vols = random.uniform(90, 110, assets), random.uniform(0.1, 0.45, assets)
    rate, dividends = random.uniform(-0.01, 0.06), any_dividends(random, assets)
    return spots, vols, any_correlation(random, assets), rate, dividends


def _sum(random: Generator, most: int) -> Case:
    quanto = any_of(random, None, Quanto(0.01, 0.15, random.uniform(-0.6, 0.6)))
    model = BlackScholes(*_market(random, most), quanto=quanto)
    strike, side, time = random.uniform(85, 110), any_side(random), between(random, 0.3, 3)
    option = any_of(
        random, Basket(strike, time, side=side), Asian(strike, [time / 2, time], side=side)
    )
    return Case(option, model, lambda: trusted(gaussian_reference(option, model)))


def _sampled(random: Generator) -> Case:
    market, time = _market(random, 3), between(random, 0.5, 3)
    model = any_of(random, BlackScholes(*market), VarianceGamma(*market, nu=0.2, theta=-0.1))
    kind, dates = any_of(random, "down-and-in", "down-and-out"), np.arange(1, 4) / 3 * time
    option = Barrier(WorstOf(100, dates[-1], "put"), random.uniform(60, 80), kind, dates)
    return Case(option, model, lambda: trusted(simulated(option, model, 12)))


def _greeks(random: Generator) -> Case:
    names = "delta", "gamma", "vega", "theta", "rho"
    option, model = _sum(random, 2)[:2]
    model = replace(model, correlation=random.uniform(0, 0.8))  # then the reference is exact
    return with_greeks(option, model, lambda *pair: gaussian_reference(*pair[:2])[0], random, names)


KINDS = {
    "sums with cash dividends": Kind(partial(_sum, most=3), (1e-2, 1e-6), 0.5),
    "barriers with cash dividends": Kind(_sampled, (3e-2, 3e-3), 0.25, 2_000_000),
    "Greeks with cash dividends": Kind(_greeks, (1e-2, 1e-5), 0.5),
}
