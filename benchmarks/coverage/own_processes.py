"""Seeded schemes for `Process`, whose limits in continuous time have a price that is known."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
from numpy.random import Generator
from scipy import stats

from benchmarks.coverage.case import (
    Case,
    Figure,
    Kind,
    any_of,
    any_side,
    between,
    greeks_of,
    price_of,
)
from benchmarks.coverage.heston import any_asset
from benchmarks.coverage.heston_references import RATE, Solvable, one_asset
from benchmarks.coverage.paths import payoff, simulated
from benchmarks.coverage.sums import any_correlation
from benchmarks.coverage.sums_references import greek_references, reference
from engine import (
    Asian,
    AverageStrike,
    Barrier,
    Basket,
    BestOf,
    BlackScholes,
    Method,
    Payoff,
    Process,
    WorstOf,
)
from engine.arrays import Floats
from engine.bounds.request import DEFAULT_WORK, Request

_WORK = DEFAULT_WORK / 8
_FEWEST_POINTS = 112  # with which four levels can start


def log_normal(flat: BlackScholes, scheme: str) -> Process:
    """Black-Scholes by the scheme "euler" or "milstein", or else with no bias at all."""
    values, vectors = np.linalg.eigh(flat.correlation)
    vols = np.asarray(flat.vols)
    mix = vols[:, None] * vectors * np.sqrt(values.clip(0))

    def paths(spots: Floats, times: Floats, dw: Floats) -> Any:
        steps, noise = np.diff(times, prepend=0)[:, None], dw @ mix.T
        drift = (flat.rate - np.asarray(flat.dividends)) * steps
        if scheme == "exact":
            return spots * np.exp((drift - vols**2 * steps / 2 + noise).cumsum(axis=1))
        milstein = (noise**2 - vols**2 * steps) / 2 if scheme == "milstein" else 0.0
        return spots * (1 + drift + noise + milstein).cumprod(axis=1)

    return Process(paths, flat.spots, len(vols), flat.rate)


def _flat(random: Generator, least: int, most: int) -> BlackScholes:
    assets = int(random.integers(least, most + 1))
    vols, rate = random.uniform(0.1, 0.5, assets), random.uniform(0, 0.08)
    return BlackScholes([100] * assets, vols, any_correlation(random, assets), rate, 0.01)


def any_scheme(random: Generator, flat: BlackScholes) -> Process:
    return log_normal(flat, any_of(random, "euler", "euler", "milstein", "exact"))


def _any_option(random: Generator) -> Case:
    flat, time, side = _flat(random, 1, 3), between(random, 0.25, 3), any_side(random)
    dates, strike = time * np.array([0.3, 0.5, 1]), 100 * np.exp(random.uniform(-0.2, 0.2))
    basket = Basket(strike, time, None, side, random.random() < 0.4)
    kind = any_of(random, "down-and-in", "down-and-out")
    option = any_of(
        random,
        basket,
        Asian(strike, dates, side=side),
        AverageStrike(dates, side=side),
        any_of(random, BestOf, WorstOf)(strike, time, side),
        Barrier(any_of(random, basket, WorstOf(strike, time, side)), 0.8 * strike, kind, dates),
    )
    pricer: Any = reference if isinstance(option, Basket | Asian) else partial(simulated, power=14)
    return Case(option, any_scheme(random, flat), partial(pricer, option, flat))


def _own_payoff(random: Generator) -> Case:
    flat, time = _flat(random, 1, 2), between(random, 0.25, 2)
    twin = Basket(random.uniform(75, 125), time, None, any_side(random), random.random() < 0.5)
    kink = any_of(random, None, lambda prices: prices[:, -1].mean(axis=1) - twin.strike)
    option = Payoff(partial(payoff, twin), [time], kink)
    exact = partial(reference, twin, flat)
    return Case(option, any_scheme(random, flat), exact, unit=0.3 if twin.digital else None)


def _european(random: Generator, deviation: float, time: float, far: float = 1.5) -> Basket:
    strike = 100 * np.exp(deviation * random.uniform(-far, far))
    return Basket(strike, time, None, any_side(random), random.random() < 0.3)


def _heston(random: Generator) -> Case:
    """Euler's scheme with full truncation, whose bias is large where the variance reaches 0."""
    asset, time = any_asset(random, (0.2, 1.0)), between(random, 0.25, 3)

    def paths(spots: Floats, times: Floats, dw: Floats) -> Any:
        moves, v = np.empty((len(times), len(dw))), np.full(len(dw), asset.variances)
        noises = asset.rho * dw[..., 0] + np.sqrt(1 - asset.rho**2) * dw[..., 1]
        for k, step in enumerate(np.diff(times, prepend=0)):
            root = np.sqrt(kept := v.clip(0))
            moves[k] = (RATE - kept / 2) * step + root * noises[:, k]
            v = v + asset.kappa * (asset.theta - kept) * step + asset.xi * root * dw[:, k, 0]
        return spots * np.exp(moves.cumsum(axis=0).T[..., None])

    option = _european(random, (asset.variance(time / 2) * time) ** 0.5, time)
    return Case(option, Process(paths, [100], 2, RATE), partial(one_asset, asset, option))


def _square_root(random: Generator) -> Case:
    """dS = sigma sqrt(S) dW, absorbed at 0. S is a Poisson number of exponential variables."""
    sigma, time = random.uniform(1.5, 7), between(random, 0.25, 3)

    def paths(spots: Floats, times: Floats, dw: Floats) -> Any:
        level, out = np.tile(spots, (len(dw), 1)), np.empty_like(dw)
        for k in range(len(times)):
            out[:, k] = level = (level + sigma * np.sqrt(level) * dw[:, k]).clip(0)
        return out

    strike, scale = 100 * np.exp(random.uniform(-0.4, 0.4)), sigma**2 * time / 2
    counts = np.arange(1, 3000)
    above = [stats.gamma.sf(strike, counts + more, scale=scale) for more in (1, 0)]
    call = stats.poisson.pmf(counts, 100 / scale) @ (counts * scale * above[0] - strike * above[1])
    return Case(Basket(strike, time), Process(paths, [100], 1), lambda: (call, 1e-11))


def _mean_reverting(random: Generator) -> Case:
    """Euler's scheme is unstable on long steps here, and the prices may be negative."""
    kappa, time, spread = between(random, 0.5, 60), between(random, 0.25, 2), between(random, 5, 90)

    def paths(spots: Floats, times: Floats, dw: Floats) -> Any:
        level, out = np.tile(spots, (len(dw), 1)), np.empty_like(dw)
        for k, step in enumerate(np.diff(times, prepend=0)):
            level = level + kappa * (100 - level) * step + spread * np.sqrt(2 * kappa) * dw[:, k]
            out[:, k] = level
        return out

    deviation, d = spread * np.sqrt(-np.expm1(-2 * kappa * time)), random.uniform(-1.5, 1.5)
    put = deviation * (d * stats.norm.cdf(d) + stats.norm.pdf(d))
    option, order = Basket(100 + d * deviation, time, side="put"), any_of(random, None, 1)
    return Case(option, Process(paths, [100], 1, order=order), lambda: (put, 1e-12))


def _turning_bias(random: Generator) -> Case:
    """The volatility is off by two powers of the step, of opposite signs, so the bias turns."""
    flat, time = _flat(random, 1, 1), between(random, 0.25, 2)
    slow, size = random.uniform(0.5, 1), any_of(random, -1, 1) * between(random, 0.01, 0.2)
    fast, turn = slow + random.uniform(0.5, 1.5), between(random, 1.5, 8)

    def paths(spots: Floats, times: Floats, dw: Floats) -> Any:
        steps = len(times) / turn
        vol = np.asarray(flat.vols) * (1 + size * (steps**-slow - steps**-fast))
        growth = (flat.rate - np.asarray(flat.dividends) - vol**2 / 2) * times[:, None]
        return spots * np.exp(growth + vol * dw.cumsum(axis=1))

    option = _european(random, float(np.asarray(flat.vols)[0]) * time**0.5, time)
    model = Process(paths, [100], 1, flat.rate)
    return Case(option, model, partial(reference, option, flat))


def _far_out(random: Generator) -> Case:
    flat, time, way = _flat(random, 1, 1), between(random, 0.25, 1), any_of(random, -1, 1)
    strike = 100 * np.exp(way * np.asarray(flat.vols)[0] * time**0.5 * random.uniform(2, 4.5))
    option = Basket(strike, time, None, "call" if way > 0 else "put", random.random() < 0.5)
    return Case(option, any_scheme(random, flat), partial(reference, option, flat))


def _on_given_steps(random: Generator) -> Case:
    """Without a bias, so that the reference serves."""
    flat, time = _flat(random, 1, 3), between(random, 0.25, 2)
    name = any_of(random, "auto", "RQMC+NS", "MC+NS", "RQMC")
    method, option = Method(name, steps=int(random.integers(1, 6))), _european(random, 0.2, time)
    ask = partial(price_of, method=method, seed=int(random.integers(2, 2**31)))
    return Case(option, log_normal(flat, "exact"), partial(reference, option, flat), ask)


def _greeks(random: Generator, method: str = "auto") -> Case:
    flat, time = _flat(random, 1, 2), between(random, 0.25, 2)
    other, weights = len(flat.spots) - 1, np.full(len(flat.spots), 1 / len(flat.spots))
    strike, digital = 100 * np.exp(random.uniform(-0.15, 0.15)), random.random() < 0.25
    option = Basket(strike, time, weights, any_side(random), digital)
    seed = None if method == "auto" else int(random.integers(2, 2**31))
    entries = any_of(random, {"delta": 0}, {"delta": 0, "gamma": (0, other)})
    return Case(
        option,
        any_scheme(random, flat),
        lambda: greek_references(option, flat, 0, other)[: len(entries)],
        partial(greeks_of, entries, method=method, seed=seed),
        0.01 if digital else 0.3,
    )


def _built_in_heston(random: Generator) -> Case:
    asset, time = any_asset(random, (0.2, 1.0)), between(random, 0.25, 3)
    option = _european(random, (asset.variance(time / 2) * time) ** 0.5, time)
    return Case(option, Solvable(option, [asset], 1).model, partial(one_asset, asset, option))


def _by_name(draws: tuple[Callable[[Generator], Case], ...], random: Generator) -> Case:
    method = any_of(random, "MLMC", "MLQMC", "MLMC+NS", "MLQMC+NS")
    ask = partial(price_of, method=method, seed=int(random.integers(2, 2**31)))
    return draws[random.integers(len(draws))](random)._replace(ask=ask)


def capped_kind(draw: Callable[[Generator], Case], **settings: Any) -> Kind:
    """A budget in points sets no limit on the steps, so each call also has one in work."""

    def capped(random: Generator) -> Case:
        case = draw(random)

        def ask(*arguments: Any, **keywords: Any) -> list[Figure]:
            if budget := keywords.get("max_points"):
                keywords["max_points"] = max(budget, _FEWEST_POINTS)
            with patch.object(Request, "work", _WORK):
                return case.ask(*arguments, **keywords)

        return case._replace(ask=ask)

    return replace(Kind(capped, (3e-2, 5e-3), 0.3, 1_000_000), **settings)


KINDS = {
    "any option on a log-normal scheme": capped_kind(_any_option, share=0.6),
    "own payoff on an own process": capped_kind(_own_payoff),
    "Heston by Euler's scheme": capped_kind(_heston),
    "a square-root diffusion": capped_kind(_square_root),
    "stiff mean reversion": capped_kind(_mean_reverting),
    "a bias that turns": capped_kind(_turning_bias, share=0.6),
    "own process far out of the money": capped_kind(_far_out),
    "own process on given steps": capped_kind(_on_given_steps, tolerances=(1e-2, 1e-4)),
}
GREEKS = {
    "Greeks of an own process": capped_kind(_greeks),
    "Greeks by named levels": capped_kind(
        lambda r: _greeks(r, any_of(r, "MLQMC", "MLQMC+NS")), share=0.15
    ),
}
NAMED = {
    "named levels on an own process": capped_kind(
        partial(_by_name, (_any_option, _heston, _square_root, _far_out)), share=0.6
    ),
    "named levels under Heston": capped_kind(partial(_by_name, (_built_in_heston,))),
}
