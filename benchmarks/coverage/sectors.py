"""Seeded baskets of 9 to 100 assets in a few sectors, which `auto` samples with moment controls."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from benchmarks.coverage import sums
from benchmarks.coverage.case import Case, Kind, any_of, any_side, between, price_of
from benchmarks.coverage.differences import with_greeks
from benchmarks.coverage.ladders import ladder_case
from benchmarks.coverage.sector_references import sector_price, sector_reference
from engine import Basket, BlackScholes
from engine.arrays import Floats

Span = tuple[float, float]


def _draw(
    random: Generator,
    deviations: Span = (0.1, 0.45),
    distances: Span = (-1.5, 1.5),
    short: bool = False,
    digital: float = 0.2,
) -> tuple[Floats, Basket, BlackScholes]:
    """`deviations` are those of the log prices at expiry, and the strike's `distances` are positive
    out of the money. One sector may be sold `short`."""
    count, maturity = int(random.integers(2, 4)), between(random, 0.25, 5)
    sector = np.arange(round(between(random, 9, 100))) % count
    loadings = (random.uniform(0.2, 0.8) * random.uniform(0.8, 1.15, count))[sector]
    spots, weights = random.uniform(70, 130, count), random.uniform(0.6, 1.4, count) / len(sector)
    weights[0] *= -1 if short else 1
    vols = random.uniform(*deviations, count) / maturity**0.5
    correlation = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    model = BlackScholes(spots[sector], vols[sector], correlation, 0.02, 0.02)
    side = any_side(random)
    distance = random.uniform(*distances) * (1 if side == "call" else -1)
    strike = sums.strike_at(model, weights[sector], maturity, distance)
    option = Basket(strike, maturity, weights[sector], side, random.random() < digital)
    return loadings, option, model


def _price(random: Generator, **terms: object) -> Case:
    drawn = _draw(random, **terms)  # type: ignore[arg-type]
    return Case(*drawn[1:], partial(sector_reference, *drawn))


def _named(random: Generator) -> Case:
    method = any_of(random, "MC+NS+MCV", "RQMC+NS+MCV", "RQMC+CS+MCV")
    case = _price(random, deviations=(0.1, 0.7), digital=0.2)
    return case._replace(ask=partial(price_of, method=method, seed=int(random.integers(2, 2**31))))


def _ladder(random: Generator) -> Case:
    loadings, option, model = _draw(random)
    distances = np.linspace(-2, 2, any_of(random, 5, 30))
    strikes = [
        sums.strike_at(model, np.asarray(option.weights), option.maturity, x) for x in distances
    ]
    return ladder_case(
        option, model, strikes, [random.integers(len(strikes))],
        lambda strike: sector_reference(loadings, replace(option, strike=strike), model),
    )  # fmt: skip


def _greek(random: Generator) -> Case:
    loadings, option, model = _draw(random, short=random.random() < 0.2, digital=0)
    names = "delta", "gamma", "vega", "rho", "theta"
    case = with_greeks(option, model, partial(sector_price, loadings), random, names)
    return case._replace(unit=(case.unit or 1) / len(loadings))


_CAPPED = partial(Kind, tolerances=(1e-2, 1e-4, 1e-5), share=0.5, max_points=300_000)
KINDS = {
    "sectors": Kind(_price, (1e-3, 1e-6, 1e-7)),
    "sectors, long and short": _CAPPED(partial(_price, short=True)),
    "sectors, in the wings": _CAPPED(lambda r: _price(r, distances=any_of(r, (2, 5), (-5, -2)))),
    "sectors, volatile": _CAPPED(partial(_price, deviations=(0.5, 1.1))),
    "sectors, named MCV": _CAPPED(_named),
    "sectors, ladders": _CAPPED(_ladder, share=0.3),
    "sectors, Greeks": _CAPPED(_greek, tolerances=(1e-2, 1e-3), share=0.3),
}
