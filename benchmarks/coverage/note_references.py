"""Exact prices of autocallables on independent assets. They share no code with the engine.

A note's payments are a polynomial in the events "W is above this level on this date". Each product
of such events says that every asset stays above some floors, and so has a product of one-asset
chances. Those come by backward induction under Black-Scholes. Under Heston and Variance-Gamma they
are known for a floor on one date, which is enough for a note with no call and no memory.
"""

from itertools import pairwise, product
from typing import Any

import numpy as np
from scipy import special

from benchmarks.coverage.barrier_references import by_induction, law_of, panels
from benchmarks.coverage.case import Reference
from benchmarks.coverage.heston_references import Asset
from benchmarks.coverage.paths import dates_of, increments
from benchmarks.coverage.sums_references import clock_rule
from engine import Autocallable, Heston, VarianceGamma
from engine.arrays import Floats

_NO_FLOOR = 1e-100


def _omega(model: VarianceGamma, a: int) -> float:
    return float(np.log1p(-model.nu * (model.theta[a] + model.vols[a] ** 2 / 2)) / model.nu)


def _on_one_date(model: Any, a: int, time: float, levels: Floats, fineness: float) -> Floats:
    """The chance that an asset is above each level."""
    shares = levels / model.spots[a] * np.exp((model.dividends[a] - model.rate) * time)
    if isinstance(model, Heston):
        asset = Asset(*(getattr(model, name)[a] for name in Asset._fields))
        return np.asarray(1 - law_of(asset, time, fineness).put(shares, True))
    vol, theta, (clock, weights) = (
        model.vols[a],
        model.theta[a],
        clock_rule(model, time, int(600 * fineness)),
    )
    means = _omega(model, a) * time + theta * clock
    return np.asarray(
        special.ndtr((means - np.log(shares)[:, None]) / (vol * clock**0.5)) @ weights
    )


def _above(note: Autocallable, model: Any, floors: Floats, ends: Floats, fineness: float) -> Floats:
    """The chance that W stays above `floors` on `dates_of`, and ends above each of `ends`."""
    dates, chances = dates_of(note), np.ones(len(ends))
    for a, initial in enumerate(np.broadcast_to(note.initial, model.spots.shape)):
        if isinstance(model, Heston | VarianceGamma):
            (k,) = np.flatnonzero(floors > _NO_FLOOR).tolist() or [len(dates) - 1]
            chances *= _on_one_date(model, a, dates[k], initial * ends.clip(floors[k]), fineness)
            continue
        growth, covariances = increments(model, dates)
        variances = covariances[:, a, a].cumsum()  # as the time of a standard Brownian motion
        means = np.log(model.spots[a] / initial) + growth[:, a].cumsum() - variances / 2
        logs = np.log(floors) - means, np.log(ends) - means[-1]
        chances *= by_induction(0.0, 1.0, variances, *logs, fineness)
    return chances


def _payments(note: Autocallable, rate: float, least: Floats, safe: bool) -> tuple[float, float]:
    """The discounted cash, and 1 if the put is sold, where W is just above `least` on each date."""
    cash, owed = 0.0, note.missed * note.memory
    for time, worst, trigger, barrier in zip(
        note.dates, least, note.trigger, note.coupon_barrier, strict=True
    ):
        cash += np.exp(-rate * time) * (note.coupon * (1 + owed) * (worst >= barrier))
        owed = (1 + owed) * (worst < barrier) * note.memory
        if worst >= trigger:
            return cash + np.exp(-rate * time), 0.0
    return cash + np.exp(-rate * note.maturity), float(note.knocked_in or not safe)


def _put(note: Autocallable, model: Any, floors: Floats, fineness: float) -> float:
    """The mean of (1 - W)^+ at maturity on the paths above the floors, by integrating chances."""
    breaks = np.array([max(np.log(floors[-1]), -8), 0])
    if isinstance(model, VarianceGamma):  # its density has a cusp where the clock stands still
        growth = increments(model, note.dates[-1:])[0].item() + _omega(model, 0) * note.maturity
        cusp = np.log(model.spots[0] / note.initial[0]) + growth
        near = cusp + np.outer([-0.1, 0.1], 0.25 ** np.arange(12)).ravel()
        breaks = np.union1d(breaks, near.clip(*breaks))
    parts = [panels(low, high, 0.1, fineness) for low, high in pairwise(breaks)]
    logs, weights = map(np.concatenate, zip(*parts, strict=True))
    *beyond, alive = _above(note, model, floors, np.append(np.exp(logs), _NO_FLOOR), fineness)
    return float(weights * np.exp(logs) @ (alive - np.array(beyond)))


def note_price(note: Autocallable, model: Any, fineness: float) -> float:
    levels = [
        sorted({_NO_FLOOR, *(x for x in pair if _NO_FLOOR < x < np.inf)})
        for pair in zip(note.trigger, note.coupon_barrier, strict=True)
    ]
    states = list(product(*levels, (False, True)))
    table = np.array([_payments(note, model.rate, np.array(x[:-1]), bool(x[-1])) for x in states])
    table = table.reshape(*map(len, levels), 2, 2)
    for axis in range(len(levels) + 1):  # from the values to the polynomial's coefficients
        table = np.diff(table, axis=axis, prepend=0)
    dates, value = dates_of(note), 0.0
    for (*least, safe), (cash, sold) in zip(states, table.reshape(-1, 2), strict=True):
        floors = np.where(np.isin(dates, note.barrier_dates) * safe, note.protection, _NO_FLOOR)
        np.maximum.at(floors, dates.searchsorted(note.dates), least)
        if abs(cash) > 1e-14:
            value += cash * _above(note, model, floors, np.array([_NO_FLOOR]), fineness).item()
        if sold:
            value -= (
                sold * np.exp(-model.rate * note.maturity) * _put(note, model, floors, fineness)
            )
    return float(value)


def note_reference(note: Autocallable, model: Any) -> Reference:
    coarse, fine = (note_price(note, model, fineness) for fineness in (0.8, 1))
    return fine, 3 * abs(fine - coarse) + (1e-6 if isinstance(model, Heston) else 1e-11)
