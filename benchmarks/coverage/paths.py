"""Reference prices of any contract, from simulated paths. They share no code with the engine."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special, stats

from engine import (
    Asian,
    Autocallable,
    AverageStrike,
    Barrier,
    BestOf,
    CashDividends,
    Curve,
    Payoff,
    VarianceGamma,
    WorstOf,
)
from engine.arrays import Floats


def _total(quote: Any, times: Floats, power: int = 1) -> Floats:
    """Rate x time, or vol^2 x time."""
    if not isinstance(quote, Curve):
        return np.asarray(quote**power * times)
    inside = np.interp(times, quote.times, quote.values**power * quote.times)
    nearest = np.where(times < quote.times[0], quote.values[0], quote.values[-1]) ** power
    return np.where((times < quote.times[0]) | (times > quote.times[-1]), nearest * times, inside)


def discount(model: Any, time: float) -> float:
    return float(np.exp(-_total(model.rate, np.array(time))))


def _less_cash(model: Any, dates: Floats) -> tuple[Floats, Floats]:
    """Each forward is followed from one ex date to the next, and drops by the amount there."""
    paid = [x if isinstance(x, CashDividends) else CashDividends([], []) for x in model.dividends]
    yields = [0.0 if isinstance(x, CashDividends) else x for x in model.dividends]
    plain, times = replace(model, dividends=yields), np.concatenate([x.times for x in paid])
    fine, forwards = np.union1d(dates, times), [model.spots]
    for time, growth in zip(fine, increments(plain, fine)[0], strict=True):
        amounts = [x.amounts[x.times == time].sum() for x in paid]
        forwards.append(forwards[-1] * np.exp(growth) - amounts)
    logs = np.log(np.array(forwards)[np.append(0, 1 + fine.searchsorted(dates))])
    return np.diff(logs, axis=0), increments(plain, dates)[1]


def increments(model: Any, dates: Floats) -> tuple[Floats, Floats]:
    """From date to date: the growth of the log forwards, and the covariance."""
    if any(isinstance(x, CashDividends) for x in model.dividends):
        return _less_cash(model, dates)
    knots = [quote.times for quote in model.vols if isinstance(quote, Curve)]
    fine = np.unique(np.concatenate([[0.0], dates, *knots]))
    lengths, owner = np.diff(fine), np.searchsorted(dates, fine[1:])
    variances = np.array([np.diff(_total(quote, fine, 2)) for quote in model.vols]).T
    moves = np.sqrt(np.maximum(variances, 0))
    growth = np.diff(_total(model.rate, fine))[:, None]
    if quanto := getattr(model, "quanto", None):
        link = quanto.correlation * quanto.fx_vol * moves * np.sqrt(lengths)[:, None]
        growth = quanto.foreign_rate * lengths[:, None] - link
    growth = growth - np.array([np.diff(_total(quote, fine)) for quote in model.dividends]).T
    products = moves[:, :, None] * moves[:, None] * model.correlation
    parts = [owner == k for k in range(len(dates))]
    return np.array([growth[k].sum(0) for k in parts]), np.array(
        [products[k].sum(0) for k in parts]
    )


def simulate(model: Any, dates: Floats, uniforms: Floats) -> Floats:
    """Prices of shape (paths, dates, assets), from (assets + 1) uniforms for each date."""
    (growth, covariances), steps = increments(model, dates), np.diff(dates, prepend=0)
    u = uniforms.reshape(len(uniforms), len(dates), -1)
    # Principal components in time give the leading Sobol coordinates the most to do.
    rank = np.arange(len(dates))
    waves = np.cos(np.pi * np.outer(2 * rank + 1, 2 * rank + 1) / (4 * len(dates) + 2))
    normals = waves / np.linalg.norm(waves, axis=0) @ special.ndtri(u[..., :-1])
    values, vectors = np.linalg.eigh(covariances)
    roots = (vectors * np.sqrt(np.maximum(values, 0))[:, None])[..., ::-1]
    moves = np.einsum("kab,pkb->pka", roots, normals)
    if isinstance(model, VarianceGamma):
        lengths = np.maximum(steps, 1e-300)[:, None]
        clock = model.nu * special.gammaincinv(lengths / model.nu, u[..., -1:])
        omega = np.log(1 - model.nu * (model.theta + model.vols**2 / 2)) / model.nu
        moves = moves * np.sqrt(clock / lengths) + model.theta * clock + omega * lengths
    else:
        moves -= np.einsum("kaa->ka", covariances) / 2
    return np.asarray(model.spots * np.exp((growth + moves).cumsum(axis=1)))


def _underlying(option: Any, prices: Floats) -> Floats:
    if isinstance(option, BestOf | WorstOf):
        weights = np.broadcast_to(
            1.0 if option.weights is None else option.weights, prices.shape[2]
        )
        values = (prices * weights)[..., weights > 0]
        return np.asarray(values.max(2) if isinstance(option, BestOf) else values.min(2))
    weights = 1 / prices.shape[2] if option.weights is None else option.weights
    return np.asarray((prices * weights).sum(2))


def dates_of(option: Any) -> Floats:
    if isinstance(option, Payoff):
        return option.dates
    if isinstance(option, Autocallable):
        return np.union1d(option.dates, option.barrier_dates)
    watched = option.dates if isinstance(option, Barrier) else getattr(option, "fixings", [])
    return np.union1d(watched, [option.maturity])


def payoff(option: Any, prices: Floats) -> Floats:
    """On the prices at `dates_of`."""
    dates, inner = dates_of(option), option.option if isinstance(option, Barrier) else option
    path = _underlying(inner, prices)
    level, strike = path[:, -1], getattr(inner, "strike", 0.0)
    if isinstance(option, Asian | AverageStrike):
        fixed = path[:, np.searchsorted(dates, option.fixings)].sum(1) + option.past.sum()
        mean = fixed / (len(option.fixings) + len(option.past))
        level, strike = (mean, strike) if isinstance(option, Asian) else (level, mean)
    gain = (level - strike) * (1 if inner.side == "call" else -1)
    paid: Any = 1.0 * (gain > 0) if getattr(inner, "digital", False) else np.maximum(gain, 0)
    if not isinstance(option, Barrier):
        return np.asarray(paid)
    seen = path[:, np.searchsorted(dates, option.dates)]
    touched = seen.min(1) <= option.level if "down" in option.kind else seen.max(1) >= option.level
    return np.asarray(paid * (touched == option.kind.endswith("in")))


def note_flows(note: Autocallable, prices: Floats) -> Floats:
    """What it pays on each of its dates, by date and path, from the prices at `dates_of`."""
    worst, dates = (prices / note.initial).min(axis=2).T, dates_of(note)
    seen, watched = (worst[dates.searchsorted(x)] for x in (note.dates, note.barrier_dates))
    called, reached = seen >= note.trigger[:, None], seen >= note.coupon_barrier[:, None]
    alive = called.cumsum(axis=0) - called == 0
    # With memory, all coupons up to the last date that paid have been paid by now.
    counts = np.arange(1, len(seen) + 1)[:, None] + note.missed
    totals = np.maximum.accumulate(counts * (alive & reached))
    coupons = np.diff(totals, axis=0, prepend=0) if note.memory else alive & reached
    flows: Floats = note.coupon * coupons + (alive & called)
    knocked_in = note.knocked_in | (watched <= note.protection).any(axis=0)
    flows[-1] += (alive & ~called)[-1] * np.where(knocked_in, seen[-1].clip(max=1), 1)
    return flows


def discounted_payoff(option: Any, model: Any, prices: Floats) -> Floats:
    if isinstance(option, Autocallable):
        discounts = np.array([discount(model, time) for time in option.dates])
        return np.asarray(discounts @ note_flows(option, prices))
    return discount(model, option.maturity) * payoff(option, prices)


def simulated(option: Any, model: Any, power: int = 13) -> tuple[float, float]:
    """The price from 16 scrambles of 2^power Sobol points, and five standard errors."""
    dates = dates_of(option)
    size, means = len(dates) * (len(model.spots) + 1), []
    for seed in range(16):
        uniforms = stats.qmc.Sobol(size, bits=52, seed=seed).random_base2(power) + 2.0**-53
        means.append(discounted_payoff(option, model, simulate(model, dates, uniforms)).mean())
    return float(np.mean(means)), 5 * float(stats.sem(means)) or np.inf
