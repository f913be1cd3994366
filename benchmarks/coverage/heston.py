"""Seeded Heston options that have an exact price."""

from functools import partial

import numpy as np
from numpy.random import Generator

from benchmarks.coverage.case import Case, Kind, between
from benchmarks.coverage.heston_references import RATE, Asset, Solvable
from engine import Basket


def _asset(random: Generator, xi: tuple[float, float] | None, rho: float | None = None) -> Asset:
    return Asset(
        between(random, 0.01, 0.16),
        between(random, 0.3, 4),
        between(random, 0.02, 0.12),
        between(random, *xi) if xi else 0.0,
        random.uniform(-0.95, 0.3) if rho is None else rho,
    )


def _case(
    random: Generator, assets: list[Asset], link: float, longest: float, spread: bool = False
) -> Case:
    maturity, weights = between(random, 0.1, longest), random.dirichlet([4] * len(assets))
    move = 0.2 * np.sqrt(maturity) * random.uniform(-1.2, 1.2)
    strike = 100 * np.exp(move + RATE * maturity)
    if spread:
        strike, weights = 100 * move, np.array([1.0, -1.0])
    side, digital = str(random.choice(["call", "put"])), random.random() < 0.2
    found = Solvable(Basket(strike, maturity, weights, side, digital), assets, link)
    return Case(found.option, found.model, found.reference)


_MILD, _WILD, _ANY = (0.2, 0.6), (0.6, 1.5), (0.1, 1.5)
_STEPPED = partial(Kind, tolerances=(2e-2, 5e-3, 1e-3), share=0.5, max_points=500_000)
KINDS = {
    "one asset": Kind(lambda r: _case(r, [_asset(r, _ANY)], 1, 15), (1e-9,)),
    "xi = 0, correlated": Kind(
        lambda r: _case(r, [_asset(r, None), _asset(r, None)], r.uniform(-0.8, 0.9), 10),
        (1e-3, 1e-6),
    ),
    "uncorrelated, mild": _STEPPED(lambda r: _case(r, [_asset(r, _MILD), _asset(r, _MILD)], 0, 3)),
    "uncorrelated, wild": _STEPPED(lambda r: _case(r, [_asset(r, _WILD), _asset(r, _WILD)], 0, 6)),
    "uncorrelated spread": _STEPPED(
        lambda r: _case(r, [_asset(r, _ANY), _asset(r, _MILD)], 0, 2, spread=True)
    ),
    "twins, rho = -1": _STEPPED(lambda r: _case(r, [_asset(r, _ANY, -1.0)] * 2, 1, 3)),
}
