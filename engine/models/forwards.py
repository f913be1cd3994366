"""Forwards, discounts and covariances, from flat quotes or from curves.

Forward rates and volatilities are constant between the times of a model's curves, so each integral
is a short sum. A quanto changes only the growth: to the foreign rate, less correlation x fx_vol x
vol. Cash dividends are no part of the growth: `dividends` takes them off the forwards.
"""

import math
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from engine.arrays import Floats, Integers
from engine.inputs.curves import Curve, total
from engine.inputs.dividends import CashDividends
from engine.inputs.models import Model
from engine.kernels.jit import kernel
from engine.models.dividends import remaining_shares
from engine.validation import require

MAX_VARIANCE = 200.0  # of a log price; beyond it the kernels' exponentials overflow
MAX_DISCOUNTING = 100.0
_MAX_ENTRIES = 20_000_000  # distinct times of all curves, times assets: 160 MB for each table
_FOREVER = np.array([np.inf])


class Forwards(NamedTuple):
    """A row for each stretch of time, and a column for each of the model's assets."""

    ends: Floats
    rates: Floats  # one for each stretch
    growth: Floats  # of the log of an asset's forward, in a year
    vols: Floats


_curved: WeakKeyDictionary[Model, Forwards] = WeakKeyDictionary()


def forward_quotes(quotes: Any, ends: Floats, power: int = 1) -> Floats:
    """The forward rates, or with power 2 the forward variances, of numbers and curves."""
    knots = np.concatenate([[0.0], ends[:-1], [1 + ends[:-1].max(initial=0)]])
    totals = np.array([total(quote, knots, power) for quote in quotes])
    return np.ascontiguousarray((np.diff(totals) / np.diff(knots)).T)


def _from_curves(model: Model, vols: Any) -> Forwards:
    """The stretches lie between the times of all the curves together."""
    yields = [0.0 if isinstance(x, CashDividends) else x for x in model.dividends]
    curves = {x for x in (model.rate, *yields, *vols) if isinstance(x, Curve)}
    ends = np.unique(np.concatenate([*(curve.times for curve in curves), _FOREVER]))
    ends = ends[ends > 0]
    if len(ends) * len(model.spots) > _MAX_ENTRIES:
        raise ValueError(
            f"the curves have {len(ends):,} distinct times for {len(model.spots):,} assets, and "
            f"the limit on their product is {_MAX_ENTRIES:,}: quote them at common times"
        )
    forward_vols = np.sqrt(np.maximum(forward_quotes(vols, ends, 2), 0))
    rates = carry = forward_quotes([model.rate], ends)
    if quanto := model.quanto:
        carry = quanto.foreign_rate - quanto.correlation * quanto.fx_vol * forward_vols
    forward_vols.setflags(write=False)  # like a flat model's, so that they share a kernel
    return Forwards(ends, rates.ravel(), carry - forward_quotes(yields, ends), forward_vols)


def forwards_of(model: Model, vols: Any) -> Forwards:
    """`vols` are the model's, as numbers or curves. A model must always give the same."""
    rate, dividends = model.rate, model.dividends
    if isinstance(rate, Curve) or isinstance(dividends, tuple) or isinstance(vols, tuple):
        if model not in _curved:
            _curved[model] = _from_curves(model, vols)
        return _curved[model]
    quanto = model.quanto
    carry = quanto.foreign_rate - quanto.correlation * quanto.fx_vol * vols if quanto else rate
    return Forwards(_FOREVER, np.array([rate]), (carry - dividends)[None], vols[None])


def discount(model: Model, time: float) -> float:
    exponent = float(total(model.rate, time))
    if abs(exponent) > MAX_DISCOUNTING:
        raise ValueError(
            f"rate is {exponent / time:g} and maturity is {time}: their product must stay within "
            f"{MAX_DISCOUNTING:g} of 0; write 5% as 0.05, and times in years"
        )
    return math.exp(-exponent)


@kernel
def fill_moments(
    forwards: Forwards,
    spots: Floats,
    rho: Floats,
    assets: Integers,
    times: Floats,
    means: Floats,
    totals: Floats,
) -> float:
    """Put the forwards and the medians in the two rows of `means`. Return the largest variance.

    `totals` gets a row for each term: its log's covariance with those of the same date.
    """
    count, stretch, now, largest = len(assets), 0, 0.0, 0.0
    for date in range(len(times)):
        first, before = date * count, (date - 1) * count
        for a in range(count):
            means[1, first + a] = 0.0
            for b in range(count):
                totals[first + a, b] = totals[before + a, b] if date else 0.0
        while now < times[date]:
            step = min(times[date], forwards.ends[stretch]) - now
            for a in range(count):
                means[1, first + a] += forwards.growth[stretch, assets[a]] * step
                for b in range(count):
                    vols = forwards.vols[stretch, assets[a]] * forwards.vols[stretch, assets[b]]
                    totals[first + a, b] += vols * rho[assets[a], assets[b]] * step
            now = min(times[date], forwards.ends[stretch])
            stretch += now == forwards.ends[stretch]
        for a in range(count):
            start = means[0, before + a] if date else spots[assets[a]]
            means[0, first + a] = start * math.exp(means[1, first + a])
            means[1, first + a] = means[0, first + a] * math.exp(-0.5 * totals[first + a, a])
            largest = max(largest, totals[first + a, a])
    return largest


def moments(
    model: Model, vols: Any, assets: Integers, times: Floats
) -> tuple[Floats, Floats, Floats]:
    """Of log-normal prices with these volatilities: forwards, medians and `date_covariances`."""
    dates, count, forwards = len(times), len(assets), forwards_of(model, vols)
    means, totals = np.empty((2, dates * count)), np.empty((dates * count, count))
    largest = fill_moments(forwards, model.spots, model.correlation, assets, times, means, totals)
    if largest > MAX_VARIANCE:
        quoted = np.zeros(len(model.spots))
        quoted[assets] = [
            vols[a].values.max() if isinstance(vols[a], Curve) else vols[a] for a in assets
        ]
        cure = f"vols^2 * maturity must stay below {MAX_VARIANCE:g}; write 25% as 0.25"
        require("vols", quoted, quoted < quoted.max(), cure)
    if model.pays_cash:
        means *= remaining_shares(model, forwards.ends, forwards.growth, assets, times).ravel()
    return means[0], means[1], totals.reshape(dates, count, count)
