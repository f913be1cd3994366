"""Seeded best-ofs and worst-ofs."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks.coverage.case import Case, Kind
from benchmarks.coverage.differences import with_greeks
from benchmarks.coverage.extremes_references import (
    Logs,
    Pricer,
    chain,
    factor_model,
    on_clock,
    plane,
)
from benchmarks.coverage.trials import trusted
from engine import BestOf, BlackScholes, VarianceGamma, WorstOf
from engine.arrays import Floats

Structure = tuple[Floats, Pricer]  # a correlation matrix, and the reference that suits it


def factors(loadings: Floats) -> Structure:
    matrix = loadings @ loadings.T
    return matrix + np.diag(1 - matrix.diagonal()), factor_model(loadings)


def chained(links: Floats) -> Structure:
    products = np.cumprod([1.0, *links])
    upper = np.triu(products / products[:, None], 1)
    return upper + upper.T + np.eye(len(products)), chain(links)


def planar(angles: Floats) -> Structure:
    return np.cos(angles[:, None] - angles), plane(angles)


def reference(
    option: BestOf | WorstOf, model: BlackScholes | VarianceGamma, pricer: Pricer
) -> tuple[float, float]:
    """The price on a flat market, and its distance from that of a coarser rule."""
    time, vols, rate = option.maturity, np.asarray(model.vols), float(np.asarray(model.rate))
    drift = -(vols**2) / 2
    if isinstance(model, VarianceGamma):
        drift = np.log1p(-model.nu * (model.theta + vols**2 / 2)) / model.nu
        pricer = on_clock(pricer, model.theta * time, time / model.nu)
    held = model.spots * (1.0 if option.weights is None else option.weights)
    means = np.log(held / option.strike) + (rate - np.asarray(model.dividends) + drift) * time
    best, sign = 1 if isinstance(option, BestOf) else -1, 1 if option.side == "call" else -1
    logs = Logs(means, vols * np.sqrt(time), best, sign)
    with np.errstate(divide="ignore"):
        coarse, fine = (option.strike * np.exp(-rate * time) * pricer(logs, k) for k in (1, 1.4))
    return fine, abs(fine - coarse) + 1e-13 * fine


def _price(pricer: Pricer, option: Any, model: Any, fineness: float) -> float:
    return reference(option, model, pricer)[0]


def _one_factor(random: Generator, d: int) -> Structure:
    return factors(random.uniform(random.choice([-0.9, 0.3]), 0.9, (d, 1)))


def _two_factors(random: Generator, d: int) -> Structure:
    return factors(random.uniform([0.2, -0.45], [0.75, 0.45], (d, 2)))


def _chain(random: Generator, d: int) -> Structure:
    signs = np.where(random.random(d - 1) < 0.15, -1, 1)
    return chained(signs * random.uniform(random.choice([0.2, 0.8]), 0.97, d - 1))


def _definite(random: Generator, d: int) -> Structure:
    return (_one_factor, _two_factors, _chain)[random.integers(3)](random, d)


def _tight(random: Generator, d: int) -> Structure:
    return chained(1 - 10 ** random.uniform(-2.7, -1, d - 1))


def _singular(random: Generator, d: int) -> Structure:
    """Of rank two, with some assets that move together or against each other."""
    angles = random.uniform(0, random.choice([0.01, 1, 6]), d)
    return planar(np.where(random.random(d) < 0.25, random.choice([0, np.pi], d), angles))


def _draw(
    structure: Callable[[Generator, int], Structure],
    assets: tuple[int, int],
    random: Generator,
    reach: float = 1.5,
    clock: bool = False,
    greeks: bool = False,
) -> Case:
    """The strike lies up to `reach` deviations from the money."""
    d, time = int(random.integers(*assets, endpoint=True)), 10 ** random.uniform(-1.3, 0.6)
    (correlation, pricer), vols = structure(random, d), random.uniform(0.1, 0.5, d)
    if structure is _singular:
        vols[1:] *= random.random(d - 1) > 0.15
    spots, deviation = random.uniform(50, 150, d), 0.3 * np.sqrt(time)
    weights = 100 / spots * np.exp(random.choice([0, 0.5]) * deviation * random.normal(size=d))
    market = spots, vols, correlation, random.uniform(-0.01, 0.06), random.uniform(0, 0.04, d)
    model: BlackScholes | VarianceGamma = BlackScholes(*market)
    if clock:
        nu, theta = 10 ** random.uniform(-1.5, -0.2), random.uniform(-0.3, 0.1, d)
        model = VarianceGamma(*market, nu=nu, theta=theta)
    best, side = random.choice([-1, 1]), str(random.choice(["call", "put"]))
    money = 0.8 * best * np.sqrt(np.log(d)) + reach * random.uniform(-1, 1)
    option = (BestOf if best > 0 else WorstOf)(100 * np.exp(money * deviation), time, side, weights)
    if greeks:
        return with_greeks(
            option, model, partial(_price, pricer), random, ("delta", "gamma", "vega")
        )
    return Case(option, model, lambda: trusted(reference(option, model, pricer)))


KINDS = {
    "2 to 3 assets": Kind(partial(_draw, _definite, (2, 3)), (1e-3, 1e-9)),
    "4 to 5 assets": Kind(partial(_draw, _definite, (4, 5)), (1e-3, 1e-6, 1e-10)),
    "6 to 10 assets": Kind(partial(_draw, _definite, (6, 10)), (1e-2, 1e-3, 5e-5), 0.25),
    "11 to 20 assets": Kind(partial(_draw, _definite, (11, 20)), (1e-2, 1e-3, 1e-4), 0.1),
    "highly correlated": Kind(partial(_draw, _tight, (3, 6)), (1e-2, 1e-4, 1e-6), 0.2),
    "of rank two": Kind(partial(_draw, _singular, (2, 6))),
    "far from the money": Kind(partial(_draw, _one_factor, (2, 6), reach=6.0), (1e-2, 1e-4)),
    "Greeks of 2 to 5 assets": Kind(
        partial(_draw, _one_factor, (2, 5), greeks=True), (1e-2, 1e-5), 0.25, 1_000_000
    ),
    "on a gamma clock": Kind(partial(_draw, _one_factor, (2, 5), clock=True), share=0.25),
    "many on a gamma clock": Kind(
        partial(_draw, _one_factor, (6, 12), clock=True), (1e-2, 1e-3), 0.1
    ),
}
