"""Exact prices of barriers on independent assets. They share no code with the engine.

A worst-of with a barrier below it, or a best-of with one above, is alive and beyond a strike if
each asset is. So its price is an integral, over the strikes, of a product of one-asset chances.
Under Black-Scholes those come by backward induction. Under Heston the barrier is watched at expiry
alone. Under Variance-Gamma one asset is watched once, and the chance is a bivariate normal one.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from benchmarks.coverage.case import Reference
from benchmarks.coverage.heston_references import Asset, Law
from benchmarks.coverage.sums_references import clock_rule
from engine import Barrier, Heston, VarianceGamma
from engine.arrays import Floats

_REACH = 9.0  # deviations


def panels(low: float, high: float, width: float, fineness: float) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights. An empty interval has none."""
    edges = np.linspace(low, high, max(int(np.ceil((high - low) / width)), 0) + 1)
    x, w = np.polynomial.legendre.leggauss(round(13 * fineness))
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (x + 1)).ravel(), (halves * w).ravel()


def by_induction(
    drift: float, vol: float, times: Floats, floors: Floats, ends: Floats, fineness: float
) -> Floats:
    """The chance that a Brownian motion stays above `floors`, and ends above each of `ends`."""
    lengths = np.diff(times, prepend=0)
    steps, grids = vol * np.sqrt(lengths), [(np.zeros(1), np.ones(1))]
    for k, time in enumerate(times[:-1]):
        low, high = drift * time + _REACH * vol * np.sqrt(time) * np.array([-1, 1])
        grids.append(panels(max(low, floors[k]), high, 2 * steps[k : k + 2].min(), fineness))
    margins = grids[-1][0][:, None] + drift * lengths[-1] - np.maximum(ends, floors[-1])
    chances = special.ndtr(margins / steps[-1])
    for k in reversed(range(len(times) - 1)):
        (x, _), (y, weights) = grids[k : k + 2]
        moves = (y - x[:, None] - drift * lengths[k]) / steps[k]
        chances = np.exp(-(moves**2) / 2) * weights / (steps[k] * np.sqrt(2 * np.pi)) @ chances
    return np.asarray(chances[0])


@lru_cache(maxsize=16)
def law_of(asset: Asset, time: float, fineness: float) -> Law:
    return Law(asset, time, 2**17 if fineness == 1 else 2**15)


def _alive_beyond(
    option: Barrier, model: Any, logs: Floats, watch: bool, fineness: float
) -> Floats:
    """The chance that no asset touches, and that all end on the barrier's far side of exp(logs)."""
    way, time, chances = 1 if "down" in option.kind else -1, option.maturity, np.ones(len(logs))
    times = np.union1d(option.dates, time) if watch else np.array([time])
    known: dict[tuple[float, ...], Floats] = {}  # assets that are alike share one induction
    for a, spot in enumerate(np.log(model.spots)):
        watched = watch & np.isin(times, option.dates)
        floors = np.where(watched, way * (np.log(option.level) - spot), -np.inf)
        ends, carry = way * (logs - spot), model.rate - model.dividends[a]
        if isinstance(model, Heston):
            law = law_of(Asset(*(getattr(model, x)[a] for x in Asset._fields)), time, fineness)
            below = law.put(np.exp(way * np.maximum(ends, floors[-1]) - carry * time), True)
            chances *= 1 - below if way > 0 else below
        else:
            vol = model.vols[a]
            if (key := (spot, carry, vol)) not in known:
                drift = way * (carry - vol**2 / 2)
                known[key] = by_induction(drift, vol, times, floors, ends, fineness)
            chances *= known[key]
    return chances


def _over_strikes(option: Barrier, model: Any, watch: bool, fineness: float) -> float:
    """Undiscounted, of the knock-out, or without `watch` of the plain option."""
    inner: Any = option.option
    way, sign = 1 if "down" in option.kind else -1, 1 if inner.side == "call" else -1
    heston, strike = isinstance(model, Heston), np.log(inner.strike)
    vols = np.sqrt(np.maximum(model.variances, model.theta)) if heston else model.vols
    deviations = vols * np.sqrt(option.maturity)
    far = np.log(100) + sign * (
        min(1 + 30 * deviations.max(), 12) if heston else 12 * deviations.max()
    )
    if getattr(inner, "digital", False):
        logs, weights = np.array([strike]), np.ones(1)
    else:
        low, high = sorted([strike, far if sign * (far - strike) > 0 else strike])
        middle, width = (
            np.clip(np.log(option.level), low, high),
            deviations.min() / (1 + 3 * heston),
        )
        parts = (panels(*span, width, fineness) for span in ((low, middle), (middle, high)))
        logs, weights = map(np.concatenate, zip(*parts, strict=True))
        weights = weights * np.exp(logs)
    *beyond, alive = _alive_beyond(option, model, np.append(logs, -way * 14 + 4), watch, fineness)
    return float(weights @ (beyond if way == sign else alive - np.array(beyond)))


def _bivariate(h: Floats, k: Floats, rho: Floats, rest: Floats) -> Floats:
    """P(X < h, Y < k) by Owen's T, where rest = sqrt(1 - rho^2)."""
    with np.errstate(divide="ignore", over="ignore"):
        first, second = (special.owens_t(a, (b / a - rho) / rest) for a, b in ((h, k), (k, h)))
    return np.asarray((special.ndtr(h) + special.ndtr(k) - (h * k < 0)) / 2 - first - second)


def _on_two_clocks(option: Barrier, model: Any, fineness: float) -> float:
    """Undiscounted, for one asset that is watched once before its expiry."""
    inner: Any = option.option
    (time,), (vol,), (theta,), (spot,) = option.dates, model.vols, model.theta, model.spots
    (first, weights), (second, masses) = (
        clock_rule(model, x, int(120 * fineness)) for x in (time, option.maturity - time)
    )
    drift = model.rate - model.dividends[0] + np.log1p(-model.nu * (theta + vol**2 / 2)) / model.nu
    whole, sign = first[:, None] + second, 1 if inner.side == "call" else -1
    way = (1 if "down" in option.kind else -1) * (1 if "out" in option.kind else -1)
    early, late = vol * np.sqrt(first[:, None]), vol * np.sqrt(whole)
    means = np.log(spot) + drift * option.maturity + theta * whole
    h = (np.log(spot / option.level) + drift * time + theta * first[:, None]) / early
    k, links = (
        (means - np.log(inner.strike)) / late,
        (way * sign * early / late, np.sqrt(second / whole)),
    )
    values = _bivariate(way * h, sign * k, *links)
    if not inner.digital:
        shares = _bivariate(way * (h + early), sign * (k + late), *links)
        values = sign * (np.exp(means + late**2 / 2) * shares - inner.strike * values)
    return float(weights @ values @ masses)


def barrier_price(option: Barrier, model: Any, fineness: float) -> float:
    if isinstance(model, VarianceGamma):
        value = _on_two_clocks(option, model, fineness)
    else:
        value = _over_strikes(option, model, True, fineness)
        if option.kind.endswith("in"):
            value = _over_strikes(option, model, False, fineness) - value
    return float(np.exp(-model.rate * option.maturity) * value)


def barrier_reference(option: Barrier, model: Any) -> Reference:
    coarse, fine = (barrier_price(option, model, fineness) for fineness in (0.8, 1))
    return fine, 3 * abs(fine - coarse) + (1e-8 if isinstance(model, Heston) else 1e-11)
