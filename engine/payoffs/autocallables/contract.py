"""An autocallable note, whose terms are the prices over their initial fixings.

It is preintegrated along a direction in which they all rise; `kernels` has the mathematics. As for
a barrier, kinks are left and a level may be met only rarely, so no grid is tried on it. In the form
(U - K)^+, -K is the most that the note can pay, and U the shortfall from that.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats
from engine.bounds.judge import Limits
from engine.inputs.autocallable import Autocallable
from engine.inputs.labels import for_assets
from engine.inputs.options import WorstOf
from engine.models.workspace import partial_rows
from engine.payoffs.autocallables import kernels
from engine.payoffs.contract import Contract, GaussianTerms, LinearPayoff, PayoffStage, Today
from engine.payoffs.extremes.contract import extreme
from engine.payoffs.monitored import MonitoredContract, check_length
from engine.payoffs.sums.contract import constant
from engine.validation import SAME_TIME

# Relative. A price that equals a level meets it, though price x (1 / initial) is rounded.
_TOUCH = 1e-14
_FAR = 1e3  # the log of a level of 0 or of infinity, in size
_ROUNDING = 1e-12  # of the most that it can pay


@dataclass(eq=False, slots=True)
class Note(MonitoredContract):
    """All that happens after today. Its payments are carried to the maturity."""

    data: kernels.NoteData

    gains_by_rotation: ClassVar[bool] = True
    many_jumps: ClassVar[bool] = True

    def _cost(self) -> float:
        """With memory, a date looks back over some of those before it."""
        data, assets = self.data, len(self.assets)
        count, looks = len(data.observed), len(data.observed) + len(data.watched)
        return 2.0 * assets * looks + count * (8 + 0.05 * count * data.memory) + 12 * assets

    def raw(self) -> PayoffStage:
        cost = 1 + 0.4 * len(self.coefficients) + len(self.data.observed)
        return PayoffStage(kernels.raw.bind(self.data), cost, kernels.scratch_rows(self.data))

    def along(self, loadings: Floats) -> PayoffStage:
        stage = kernels.along.bind(self.data._replace(in_logs=True))
        return PayoffStage(stage, self._cost(), kernels.scratch_rows(self.data), in_logs=True)

    def derivatives(self, loadings: Floats, second_order: bool) -> PayoffStage:
        """The stage gives first derivatives only, and the model's scores the second from those."""
        assets, terms, pairs = len(self.assets), len(loadings), 2 * second_order
        rows = partial_rows(terms + assets, pairs) + kernels.scratch_rows(self.data)
        count = len(self.data.observed)
        jumps = (1 + 2 * min(count, 4 * count**0.5)) * (6 * assets + 3 * count)
        cost = self._cost() + jumps + terms * (2 + second_order * (4 + 0.3 * assets))
        stage = kernels.derivatives.bind(self.data._replace(pairs=pairs))
        return PayoffStage(stage, cost, rows, 1, pairs, second_order, pays_early=True)

    def directions(self, terms: GaussianTerms, sizes: Floats) -> Iterator[Floats]:
        """Each step counts like the sum, over the observations that it moves, of one over their
        deviations. So x explains all observations about alike."""
        variances = np.einsum("kaa->k", terms.step_covariances).cumsum()
        shares = np.zeros(len(self.dates))
        shares[self.data.observed] = (
            np.where(variances > 0, variances, np.inf)[self.data.observed] ** -0.5
        )
        return self.rising(terms, shares[::-1].cumsum()[::-1])

    def _worst(self, terms: Floats) -> Floats:
        """W by date and path."""
        return np.asarray(terms.reshape(len(self.dates), len(self.assets), -1).min(axis=1))

    def _flows(self, worst: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """What is paid, by observation and path; and on which paths the holder bears a loss."""
        data, seen = self.data, worst[self.data.observed]
        triggers, barriers = data.levels[:-1].reshape(2, -1, 1)
        flows, alive, owed = np.empty_like(seen), np.ones(seen.shape[1], np.bool_), data.missed
        for k, level in enumerate(seen):
            paid, called = alive & (level >= barriers[k]), alive & (level >= triggers[k])
            flows[k] = called + paid * (1 + owed) * data.coupon
            alive, owed = alive & ~called, ~paid * (1 + owed) * data.memory
        knocked_in = data.knocked_in | (worst[data.watched] < data.levels[-1]).any(axis=0)
        loses = alive & knocked_in & (worst[-1] < 1)
        flows[-1] += np.where(loses, worst[-1], alive)
        return flows, loses

    def payments(self, terms: Floats, discounts: Floats) -> Floats:
        flows = self._flows(self._worst(terms))[0]
        return np.asarray(discounts[-1] * (self.data.growth @ flows + self.data.cash))[None]

    def gaps(self, terms: Floats) -> Floats:
        """At each level that can be met. The put's kinks, at 1 and between assets, come last."""
        data, worst = self.data, self._worst(terms)
        places = zip(np.tile(data.observed, 2).tolist(), data.levels.tolist(), strict=False)
        gaps = [worst[k] - level for k, level in dict.fromkeys(places) if 0 < level < np.inf]
        if len(data.watched):
            gaps.append(worst[data.watched].min(axis=0) - data.levels[-1])
        last = terms[-len(self.assets) :]
        leads = [last[a] - np.delete(last, a, axis=0).min(axis=0) for a in range(len(last) - 1)]
        return np.column_stack([*gaps, worst[-1] - 1, *leads])

    def settled(self, forwards: Floats, frozen: bool) -> LinearPayoff | None:
        """On certain prices it is known cash, and perhaps the worst asset at maturity."""
        if not frozen:
            return None
        data, assets, worst = self.data, len(self.assets), self._worst(forwards)
        (flows, loses), firsts = self._flows(worst), np.zeros(len(forwards) + assets)
        firsts[-assets:] = forwards[-assets:] * (forwards[-assets:] == worst[-1]) * loses
        near = np.abs(self.gaps(forwards[:, None])[0, : 1 - assets or None]).min() < _ROUNDING
        on_kink = bool(near or np.count_nonzero(firsts) > 1)
        early = (data.early @ flows).item() + data.early_cash
        return LinearPayoff(data.growth @ flows + data.cash, firsts, on_kink, early)

    def limits(self, forwards: list[float], strike: float) -> Limits:
        return 0.0, -strike

    @property
    def paid_terms(self) -> NDArray[np.bool_]:
        return np.zeros(len(self.coefficients), np.bool_)


def _today(option: Autocallable, worst: float) -> tuple[float, int, bool]:
    """What an observation today pays in coupons, how many are then missed, and if it calls."""
    missed = option.missed * option.memory
    if option.dates[0] > 0:
        return 0.0, missed, False
    called = worst >= option.trigger[0] * (1 - _TOUCH)
    if worst >= option.coupon_barrier[0] * (1 - _TOUCH):
        return option.coupon * (1 + missed), 0, called
    return 0.0, (missed + 1) * option.memory, called


def _watched_dates(option: Autocallable) -> Floats:
    """Those after today. One that differs from an observation only by rounding is that one."""
    watched = option.barrier_dates[option.barrier_dates > 0]
    nearest = option.dates[np.searchsorted(option.dates, watched * (1 - 2 * SAME_TIME))]
    return np.unique(np.where(nearest <= watched * (1 + 2 * SAME_TIME), nearest, watched))


def autocallable(option: Autocallable, today: Today, strikes: Floats) -> Contract:
    """The contract. A note that ends today leaves cash, or its worst asset."""
    count = len(today.spots)
    weights = 1 / for_assets("initial", option.initial, option.labels, today.labels, count)
    worst, protection = float((weights * today.spots).min()), option.protection * (1 + _TOUCH)
    knocked_in = option.knocked_in or bool((option.barrier_dates == 0).any() and worst < protection)
    cash, missed, called = _today(option, worst)
    if called or not option.maturity:
        if knocked_in and worst < 1 and not called:
            return extreme(WorstOf(0, 0, weights=weights), today, np.array([-cash]))
        return constant(0.0, 1.0, np.array([-cash - 1]), False)

    ahead = option.dates > 0
    observed = option.dates[ahead]
    may_knock = not knocked_in and (protection > 0 or not today.positive)
    watched = _watched_dates(option) if may_knock else np.empty(0)
    dates = np.union1d(observed, watched)
    check_length(count, len(dates))
    met = np.append(option.trigger[ahead], option.coupon_barrier[ahead]) * (1 - _TOUCH)
    levels = np.append(met, protection)
    with np.errstate(divide="ignore"):
        log_levels = np.log(levels).clip(-_FAR, _FAR)
    times = np.append(0.0, observed)
    growth = np.array([*map(today.discount, times.tolist())]) / today.discount(option.maturity)
    early = growth * (option.maturity - times)
    data = kernels.NoteData(
        count, dates.searchsorted(observed), dates.searchsorted(watched), levels, log_levels,
        knocked_in, option.coupon, option.memory, float(missed),
        growth[1:], early[1:], cash * growth.item(0), cash * early.item(0),
    )  # fmt: skip
    most = data.cash + growth[1:].max() * (1 + option.coupon * (len(observed) + missed))
    return Note(
        dates, np.arange(count), np.tile(weights, len(dates)), option.maturity, 1.0,
        np.array([-most * (1 + _ROUNDING)]), np.zeros(count), False, data,
    )  # fmt: skip
