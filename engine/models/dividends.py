"""What cash dividends take from the forwards, and how that moves with the market.

With G(t) the growth without dividends, the forward is F(t) = G(t) S R(t). The remaining share is
R(t) = 1 - sum of amount / (S G(time)), over the amounts that go ex by t. So a forward is linear in
its spot but no longer proportional to it, and a change in G moves R too.
"""

from collections.abc import Iterator

import numpy as np

from engine.arrays import Floats, Integers
from engine.inputs.dividends import CashDividends
from engine.inputs.models import Model
from engine.validation import SAME_TIME


def _integrated(ends: Floats, rates: Floats, times: Floats) -> Floats:
    """Up to each time, of a rate that is constant on the stretches with these ends."""
    starts, stretch = np.append(0.0, ends[:-1]), np.searchsorted(ends, times)
    totals = np.append(0.0, np.cumsum(rates[:-1] * np.diff(starts)))
    return np.asarray(totals[stretch] + rates[stretch] * (times - starts[stretch]))


def _present_values(
    model: Model, ends: Floats, growth: Floats, assets: Integers, times: Floats
) -> Iterator[tuple[int, Floats, Floats, Integers]]:
    """For each asset that pays cash: its place, its ex dates, each amount / (S G), and how many of
    those go ex by each time."""
    for place, asset in enumerate(assets.tolist()):
        if isinstance(cash := model.dividends[asset], CashDividends):
            counts = np.searchsorted(cash.times, times * (1 + SAME_TIME), side="right")
            due = slice(counts.max(initial=0))
            discounts = np.exp(-_integrated(ends, growth[:, asset], cash.times[due]))
            yield place, cash.times[due], cash.amounts[due] * discounts / model.spots[asset], counts


def _sums(values: Floats, counts: Integers) -> Floats:
    return np.asarray(np.append(0.0, values.cumsum())[counts])


def remaining_shares(
    model: Model, ends: Floats, growth: Floats, assets: Integers, times: Floats
) -> Floats:
    """R, by date and asset. `ends` and `growth` are those of the model's `Forwards`."""
    shares = np.ones((len(times), len(assets)))
    for place, _, values, counts in _present_values(model, ends, growth, assets, times):
        shares[:, place] -= _sums(values, counts)
        if values.sum() >= 1:
            asset, spot = assets[place], model.spots[assets[place]]
            name = f" ({model.labels[asset]})" if model.labels else ""
            raise ValueError(
                f"dividends[{asset}]{name} are worth {spot * values.sum():.6g} up to time "
                f"{times[-1]:g}, and the spot is only {spot:g}: give amounts for one share, in the "
                "spot's unit"
            )
    return shares


def dividend_drifts(
    model: Model, ends: Floats, growth: Floats, assets: Integers, times: Floats, changes: Floats
) -> Floats:
    """The derivative of each step's change in log R, by date and asset, in some parameter.

    That parameter changes the growth on each stretch by `changes`, with a column for each asset.
    """
    totals = np.zeros((len(times), len(assets)))
    for place, ex_dates, values, counts in _present_values(model, ends, growth, assets, times):
        moved = values * _integrated(ends, changes[:, place], ex_dates)
        totals[:, place] = _sums(moved, counts) / (1 - _sums(values, counts))
    return np.diff(totals, axis=0, prepend=0)
