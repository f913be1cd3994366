"""Seeded Heston options that have an exact price."""

from functools import partial

import numpy as np
from numpy.random import Generator

from benchmarks.coverage.case import Case, Kind, any_of, any_side, between, greeks_of, price_of
from benchmarks.coverage.heston_references import RATE, Asset, Solvable, one_asset
from benchmarks.coverage.sums import any_correlation, flat_model
from benchmarks.coverage.sums_references import gaussian_reference, greek_references
from engine import Asian, AverageStrike, Basket, Heston, Method


def any_asset(random: Generator, xi: tuple[float, float] | None, rho: float | None = None) -> Asset:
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
    alone = partial(one_asset, assets[0], found.option)  # is sharper than a convolution
    return Case(found.option, found.model, found.reference if len(assets) > 1 else alone)


def _anywhere(random: Generator) -> Case:
    """One asset, over all that `Heston` accepts: a price or a delta."""
    while True:
        low, high = (1e-4, 1e-3, 1e-4, 1e-3), (2, 50, 2, 10)
        sizes = [between(random, *span) for span in zip(low, high, strict=True)]
        sizes[random.integers(3)] *= random.random() > 0.15
        rho = any_of(random, random.uniform(-1, 1), random.uniform(0.5, 1), any_of(random, -1, 1))
        asset, time = Asset(sizes[0], sizes[1], sizes[2], sizes[3], rho), between(random, 1e-3, 50)
        if 0 < (variance := time * max(asset.variances, asset.variance(time))) < 50:
            break
    strike = 100 * np.exp(RATE * time + min(variance**0.5, 3) * random.uniform(-3, 3))
    option = Basket(strike, time, side=any_side(random), digital=random.random() < 0.3)
    delta, model = random.random() < 0.3, Solvable(option, [asset], 1).model
    ask = partial(greeks_of, {"delta": 0}) if delta else price_of
    return Case(option, model, partial(one_asset, asset, option, delta=delta), ask)


def _constant_variance(random: Generator, steps: int | None, greeks: bool = False) -> Case:
    """With xi at 1e-9 it takes time steps, and has the Black-Scholes price all the same."""
    flat = flat_model(random, any_correlation(random, int(random.integers(2, 4))))
    variances, rho = np.asarray(flat.vols) ** 2, random.uniform(-0.9, 0.3)
    market = flat.spots, variances, flat.correlation, flat.rate, flat.dividends
    model = Heston(*market, kappa=1, theta=variances, xi=1e-9, rho=rho)
    dates, side = between(random, 0.25, 2) * np.arange(1, 4) / 3, any_side(random)
    strike, method = flat.spots.mean() * random.uniform(0.85, 1.15), Method("auto", steps=steps)
    if greeks:
        basket = Basket(strike, dates[-1], np.full(len(variances), 1 / len(variances)), side)
        ask = partial(greeks_of, {"delta": 0, "gamma": (0, 1)}, method=method)
        return Case(basket, model, lambda: greek_references(basket, flat, 0, 1)[:2], ask, 0.1)
    option = any_of(random, Asian(strike, dates, side=side), AverageStrike(dates, side=side))
    return Case(
        option, model, partial(gaussian_reference, option, flat), partial(price_of, method=method)
    )


_MILD, _WILD, _ANY = (0.2, 0.6), (0.6, 1.5), (0.1, 1.5)
_STEPPED = partial(Kind, tolerances=(2e-2, 5e-3, 1e-3), share=0.5, max_points=500_000)
KINDS = {
    "one asset": Kind(lambda r: _case(r, [any_asset(r, _ANY)], 1, 15), (1e-9,)),
    "one asset, any parameters": Kind(_anywhere, (1e-9,), 5),
    "xi = 0, correlated": Kind(
        lambda r: _case(r, [any_asset(r, None), any_asset(r, None)], r.uniform(-0.8, 0.9), 10),
        (1e-3, 1e-6),
    ),
    "uncorrelated, mild": _STEPPED(
        lambda r: _case(r, [any_asset(r, _MILD), any_asset(r, _MILD)], 0, 3)
    ),
    "uncorrelated, wild": _STEPPED(
        lambda r: _case(r, [any_asset(r, _WILD), any_asset(r, _WILD)], 0, 6)
    ),
    "uncorrelated spread": _STEPPED(
        lambda r: _case(r, [any_asset(r, _ANY), any_asset(r, _MILD)], 0, 2, spread=True)
    ),
    "averages, xi near 0": _STEPPED(partial(_constant_variance, steps=None)),
    "on given steps": _STEPPED(lambda r: _constant_variance(r, 6, greeks=r.random() < 0.5)),
    "twins, rho = -1": _STEPPED(lambda r: _case(r, [any_asset(r, _ANY, -1.0)] * 2, 1, 3)),
}
