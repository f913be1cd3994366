"""The terms of an autocallable note."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Floats
from engine.inputs.labels import checked_labels
from engine.inputs.options import Option, checked_times
from engine.inputs.units import InputWarning, warn_of_units
from engine.validation import (
    SAME_TIME,
    Labels,
    axes_of,
    flag,
    number,
    numbers,
    require,
    warn,
    whole,
)


def _levels(name: str, value: ArrayLike, dates: int) -> Floats:
    """One for each date. Infinity is a level that is never reached."""
    levels = numbers(name, value, infinite=True)
    if levels.ndim and len(levels) != dates:
        raise ValueError(
            f"{name} has {len(levels)} entries, and dates has {dates}: give one number, or one for "
            "each date"
        )
    require(name, levels, levels >= 0, "it cannot be negative")
    warn_of_units(name, levels[levels < np.inf])
    return numbers(name, np.broadcast_to(levels, dates), infinite=True)


def _barrier_dates(given: ArrayLike | None, maturity: float) -> Floats:
    cure = "leave out the dates that are past, and set knocked_in if it was touched on one"
    times = checked_times("barrier_dates", [maturity] if given is None else given, cure)
    in_time = times <= maturity * (1 + SAME_TIME)
    require("barrier_dates", times, in_time, f"it cannot follow the last of dates, {maturity}")
    return times


@dataclass(frozen=True, eq=False, init=False)
class Autocallable(Option):
    """A note of face 1 on W, the lowest of price / `initial` over the assets. It has no ladder.

    On each of `dates`, while the note lives:

    1. If W >= `coupon_barrier` it pays `coupon`, and with `memory` each coupon that was missed
       since the last payment.
    2. If W >= `trigger` it repays 1 and ends.
    3. Otherwise, on the last date, it repays 1, or min(W, 1) if it is knocked in.

    Parameters
    ----------
    dates : array_like, shape (n,)
        The rising times of the observations still to come, in years. One at 0 is today's.
    initial : array_like, shape (d,)
        Each asset's initial fixing. One number stands for every asset.
    trigger : float or array_like, shape (n,)
        A share of `initial`, so that 100% is 1. Infinity is no call.
    coupon : float
        For one date, as a share of the face.
    protection : float
        The note is knocked in if W <= `protection` on any of `barrier_dates`.
    coupon_barrier : float or array_like, shape (n,), optional
        The default is each date's trigger. With 0 the coupon is certain while the note lives.
    memory : bool, default True
        Whether missed coupons are paid with the next.
    barrier_dates : array_like, optional
        The default is the last of `dates` alone.
    knocked_in : bool, default False
        Whether it was knocked in before today.
    missed : int, default 0
        How many coupons were missed before today, since the last that was paid.
    labels : sequence, optional
        The assets that `initial` belongs to, if not in the model's order.

    Examples
    --------
    >>> from engine import Autocallable, BlackScholes, price
    >>> note = Autocallable([0.5, 1, 1.5, 2], [100], trigger=1, coupon=0.04, protection=0.6)
    >>> round(price(note, BlackScholes(95, 0.25, 1, rate=0.03), rtol=1e-5).value, 4)
    0.9645
    """

    dates: Floats
    initial: Floats
    trigger: Floats
    coupon: float
    protection: float
    coupon_barrier: Floats
    memory: bool
    barrier_dates: Floats
    knocked_in: bool
    missed: int
    labels: Labels | None

    def __init__(
        self,
        dates: ArrayLike,
        initial: ArrayLike,
        trigger: ArrayLike,
        coupon: float,
        protection: float,
        *,
        coupon_barrier: ArrayLike | None = None,
        memory: bool = True,
        barrier_dates: ArrayLike | None = None,
        knocked_in: bool = False,
        missed: int = 0,
        labels: Any = None,
    ) -> None:
        times = checked_times("dates", dates, "leave out the dates that are past")
        if not len(times):
            raise ValueError("dates is empty: give the times of the observations still to come")
        apart = times * (1 - SAME_TIME) > np.append(-1.0, times[:-1])
        require("dates", times, apart, "it must exceed the date before it")
        labels = axes[0] if (axes := axes_of(initial)) else labels
        fixings = numbers("initial", initial)
        require("initial", fixings, fixings > 0, "it must be positive")
        labels = checked_labels(labels) if labels is not None and fixings.ndim else None
        if labels is not None and len(labels) != len(fixings):
            raise ValueError(f"labels has {len(labels)} entries: give one for each of initial")
        triggers = coupon_barriers = _levels("trigger", trigger, len(times))
        if coupon_barrier is not None:
            coupon_barriers = _levels("coupon_barrier", coupon_barrier, len(times))
        vars(self).update(
            dates=times,
            initial=fixings,
            trigger=triggers,
            coupon=number("coupon", coupon, 0),
            protection=number("protection", protection, 0),
            coupon_barrier=coupon_barriers,
            memory=flag("memory", memory),
            barrier_dates=_barrier_dates(barrier_dates, times.item(-1)),
            knocked_in=flag("knocked_in", knocked_in),
            missed=whole("missed", missed, 0),
            labels=labels,
        )
        self._query()

    def _query(self) -> None:
        """Warn of terms that are valid, but are likely slips."""
        warn_of_units("coupon", self.coupon)
        warn_of_units("protection", self.protection)
        if self.missed and not self.memory:
            warn(f"missed is {self.missed}, but without memory none is paid later", InputWarning)
        if self.coupon and np.isinf(self.coupon_barrier).all():
            cure = "give a coupon_barrier, or 0 for a coupon that is certain"
            warn(f"coupon is {self.coupon:g}, but no date can pay it: {cure}", InputWarning)

    @property
    def maturity(self) -> float:  # type: ignore[override]
        return float(self.dates[-1])
