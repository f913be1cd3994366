"""The products. All are European. `labels` names the assets that `weights` belong to."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Floats
from engine.inputs.labels import checked_labels
from engine.inputs.units import LIMITS, warn_of_units
from engine.validation import SAME_TIME, Labels, axes_of, flag, number, numbers, require

BARRIER_KINDS = ("down-and-out", "down-and-in", "up-and-out", "up-and-in")


class Option:
    """What all options have: the time of their last payment, in years."""

    maturity: float


def _fill(option: Option, maturity: float, side: str, weights: Any, labels: Any) -> dict[str, Any]:
    """Set what all options on a weighted sum or an extreme have, and return their fields."""
    if not isinstance(side, str) or side not in ("call", "put"):
        raise ValueError(f"side is {side!r}: give 'call' or 'put'")
    fields = vars(option)
    fields["maturity"] = maturity = number("maturity", maturity, 0)
    fields["side"] = side
    if maturity > LIMITS["maturity"]:
        warn_of_units("maturity", maturity)
    if weights is not None:
        labels = axes[0] if (axes := axes_of(weights)) else labels
        weights = numbers("weights", weights)
        warn_of_units("weights", weights)
    if weights is None or not weights.ndim:
        labels = None
    elif labels is not None and len(labels := checked_labels(labels)) != len(weights):
        raise ValueError(f"labels has {len(labels)} entries: give one for each weight")
    fields["weights"], fields["labels"] = weights, labels
    return fields


def checked_times(name: str, value: ArrayLike, cure: str) -> Floats:
    given = numbers(name, value)
    warn_of_units(name, given)
    times = np.atleast_1d(given)
    require(name, times, times >= 0, cure)
    return times


def _schedule(fixings: ArrayLike, maturity: float | None, past: ArrayLike) -> dict[str, Any]:
    """The checked fields of an average. The maturity defaults to the last fixing."""
    times = checked_times("fixings", fixings, "put the sum seen at a past fixing in `past`")
    observed = np.atleast_1d(numbers("past", past))
    if not len(times) and (maturity is None or not len(observed)):
        raise ValueError("fixings is empty: give fixing times, or `past` and a maturity")
    last = float(times.max(initial=0))
    if maturity is not None and number("maturity", maturity, least=0) < last * (1 - SAME_TIME):
        raise ValueError(f"maturity is {maturity}: it cannot precede the last fixing, {last}")
    return {"fixings": times, "past": observed, "maturity": last if maturity is None else maturity}


@dataclass(frozen=True, eq=False, init=False)
class Basket(Option):
    """A European option on U, a weighted sum of prices. With mixed signs it is a spread.

    Parameters
    ----------
    strike : float
        K.
    maturity : float
        In years.
    weights : array_like, shape (d,), optional
        The units held of each asset, of any sign. The default is 1/d each.
    side : {"call", "put"}, default "call"
        A call pays (U - K)^+, and a put (K - U)^+.
    digital : bool, default False
        Whether it pays 1 instead, if it ends strictly in the money.
    labels : sequence, optional
        The assets that `weights` belong to, if not in the model's order.

    Examples
    --------
    >>> from engine import Basket, BlackScholes, price
    >>> exchange = Basket(strike=0, maturity=1, weights=[1, -1])
    >>> round(price(exchange, BlackScholes([100, 100], 0.2, correlation=0.5)).value, 4)
    7.9656
    """

    strike: float
    maturity: float
    weights: Floats | None
    side: str
    digital: bool
    labels: Labels | None

    def __init__(
        self,
        strike: float,
        maturity: float,
        weights: ArrayLike | None = None,
        side: str = "call",
        digital: bool = False,
        *,
        labels: Any = None,
    ) -> None:
        fields = _fill(self, maturity, side, weights, labels)
        fields["strike"], fields["digital"] = number("strike", strike), flag("digital", digital)


@dataclass(frozen=True, eq=False, init=False)
class Asian(Option):
    """An option on U, the mean of a weighted sum of prices over past and future fixings.

    Parameters
    ----------
    strike : float
        K.
    fixings : array_like, shape (n,)
        The times of the fixings still to come, in years. One at 0 is today's.
    maturity : float, optional
        The time of payment. The default is the last fixing.
    weights : array_like, shape (d,), optional
        The units held of each asset, of any sign. The default is 1/d each.
    side : {"call", "put"}, default "call"
        A call pays (U - K)^+, and a put (K - U)^+.
    digital : bool, default False
        Whether it pays 1 instead, if it ends strictly in the money.
    past : array_like, optional
        The weighted sums that were observed at earlier fixings.
    labels : sequence, optional
        The assets that `weights` belong to, if not in the model's order.

    Examples
    --------
    >>> from engine import Asian, BlackScholes, price
    >>> option = Asian(strike=100, fixings=[1], past=[100])
    >>> round(price(option, BlackScholes(100, 0.2, 1)).value, 4)  # half of a plain call
    3.9828
    """

    strike: float
    fixings: Floats
    maturity: float
    weights: Floats | None
    side: str
    digital: bool
    past: Floats
    labels: Labels | None

    def __init__(
        self,
        strike: float,
        fixings: ArrayLike,
        maturity: float | None = None,
        weights: ArrayLike | None = None,
        side: str = "call",
        digital: bool = False,
        past: ArrayLike = (),
        *,
        labels: Any = None,
    ) -> None:
        schedule = _schedule(fixings, maturity, past)
        fields = _fill(self, schedule.pop("maturity"), side, weights, labels)
        fields.update(schedule, strike=number("strike", strike), digital=flag("digital", digital))


@dataclass(frozen=True, eq=False, init=False)
class AverageStrike(Option):
    """An option on U, a weighted sum of prices at maturity, whose strike K is that sum's mean.

    Parameters
    ----------
    fixings : array_like, shape (n,)
        The times of the fixings still to come, in years. One at 0 is today's.
    maturity : float, optional
        The time of payment. The default is the last fixing.
    weights : array_like, shape (d,), optional
        The units held of each asset, of any sign. The default is 1/d each.
    side : {"call", "put"}, default "call"
        A call pays (U - K)^+, and a put (K - U)^+.
    past : array_like, optional
        The weighted sums that were observed at earlier fixings.
    labels : sequence, optional
        The assets that `weights` belong to, if not in the model's order.

    Examples
    --------
    >>> from engine import AverageStrike, BlackScholes, price
    >>> option = AverageStrike(fixings=[1], maturity=2)  # a call that is struck in a year
    >>> round(price(option, BlackScholes(100, 0.2, 1)).value, 4)
    7.9656
    """

    fixings: Floats
    maturity: float
    weights: Floats | None
    side: str
    past: Floats
    labels: Labels | None

    def __init__(
        self,
        fixings: ArrayLike,
        maturity: float | None = None,
        weights: ArrayLike | None = None,
        side: str = "call",
        past: ArrayLike = (),
        *,
        labels: Any = None,
    ) -> None:
        schedule = _schedule(fixings, maturity, past)
        _fill(self, schedule.pop("maturity"), side, weights, labels).update(schedule)


@dataclass(frozen=True, eq=False, init=False)
class _Extreme(Option):
    """The fields of `BestOf` and `WorstOf`."""

    strike: float
    maturity: float
    side: str
    weights: Floats | None
    labels: Labels | None

    def __init__(
        self,
        strike: float,
        maturity: float,
        side: str = "call",
        weights: ArrayLike | None = None,
        *,
        labels: Any = None,
    ) -> None:
        _fill(self, maturity, side, weights, labels)["strike"] = number("strike", strike)
        if self.weights is not None:
            require("weights", self.weights, self.weights >= 0, "an extreme's cannot be negative")
            if not self.weights.any():
                raise ValueError("weights has no entry but 0, which leaves no asset to choose from")


@dataclass(frozen=True, eq=False, init=False)
class BestOf(_Extreme):
    """A European option on U, the highest of the weighted prices.

    Parameters
    ----------
    strike : float
        K.
    maturity : float
        In years.
    side : {"call", "put"}, default "call"
        A call pays (U - K)^+, and a put (K - U)^+.
    weights : array_like, shape (d,), optional
        They multiply the prices, and default to 1. With 1 / spot it is an option on performances,
        and 0 leaves an asset out.
    labels : sequence, optional
        The assets that `weights` belong to, if not in the model's order.

    Examples
    --------
    >>> from engine import BestOf, BlackScholes, price
    >>> model = BlackScholes([100, 100], 0.2, correlation=0.5)
    >>> round(price(BestOf(strike=0, maturity=1), model).value, 4)  # one asset and an exchange
    107.9656
    """


@dataclass(frozen=True, eq=False, init=False)
class WorstOf(_Extreme):
    """A European option on U, the lowest of the weighted prices.

    Parameters
    ----------
    strike : float
        K.
    maturity : float
        In years.
    side : {"call", "put"}, default "call"
        A call pays (U - K)^+, and a put (K - U)^+.
    weights : array_like, shape (d,), optional
        They multiply the prices, and default to 1. With 1 / spot it is an option on performances,
        and 0 leaves an asset out.
    labels : sequence, optional
        The assets that `weights` belong to, if not in the model's order.

    Examples
    --------
    >>> from engine import BlackScholes, WorstOf, price
    >>> model = BlackScholes([100, 100], 0.2, correlation=0.5)
    >>> round(price(WorstOf(strike=0, maturity=1), model).value, 4)  # one asset less an exchange
    92.0344
    """


@dataclass(frozen=True, eq=False, init=False)
class Barrier(Option):
    """An option that ends, or begins, once its underlying is at or past a level on some date.

    Parameters
    ----------
    option : Basket, BestOf or WorstOf
        What it pays if it is alive at maturity. There is no rebate.
    level : float
        For the option's weighted sum, or its highest or lowest weighted price. Touching it counts.
    kind : {"down-and-out", "down-and-in", "up-and-out", "up-and-in"}
        From which side the level is met, and what happens then.
    dates : array_like, shape (n,)
        The times at which it is watched, in years, up to the maturity.

    Examples
    --------
    >>> from engine import Barrier, Basket, BlackScholes, price
    >>> call, model = Basket(100, 1), BlackScholes(100, 0.2, 1)
    >>> kinds = "down-and-out", "down-and-in"
    >>> both = [price(Barrier(call, 90, kind, dates=[0.25, 0.5]), model).value for kind in kinds]
    >>> round(sum(both), 4)  # the plain call
    7.9656
    """

    option: Basket | BestOf | WorstOf
    level: float
    kind: str
    dates: Floats

    def __init__(
        self, option: Basket | BestOf | WorstOf, level: float, kind: str, dates: ArrayLike
    ) -> None:
        if not isinstance(option, (Basket, BestOf, WorstOf)):
            raise ValueError(
                f"option is a {type(option).__name__}: a Barrier watches what a Basket, BestOf or "
                "WorstOf pays on, so give one of those"
            )
        if not isinstance(kind, str) or kind not in BARRIER_KINDS:
            raise ValueError(f"kind is {kind!r}: give one of {', '.join(map(repr, BARRIER_KINDS))}")
        times = checked_times("dates", dates, "leave out the dates that are past")
        if not len(times):
            raise ValueError("dates is empty: give the times at which the barrier is watched")
        in_time = times <= option.maturity * (1 + SAME_TIME)
        require("dates", times, in_time, f"it cannot follow the maturity, {option.maturity}")
        vars(self).update(option=option, level=number("level", level), kind=kind, dates=times)

    @property
    def maturity(self) -> float:  # type: ignore[override]
        return self.option.maturity


@dataclass(frozen=True, eq=False, init=False)
class Payoff(Option):
    """Any payoff of the prices on some dates, as a Python function. It has no ladder.

    Parameters
    ----------
    function : callable
        Gets prices of shape (paths, dates, assets). Returns (paths,), paid at the last date, or
        (paths, dates), paid at each. The engine discounts it.
    dates : array_like, shape (dates,)
        Rising times in years. One at 0 shows today's prices.
    kink : callable, optional
        Gets the same prices, is smooth, and changes sign where the payoff has a kink or a jump.
        Returns (paths,), or a column for each of several. With it the payoff can be smoothed.

    Examples
    --------
    >>> from engine import BlackScholes, Payoff, price
    >>> def gain(prices):
    ...     return prices[:, -1, 0] - 100
    >>> call = Payoff(lambda prices: gain(prices).clip(0), dates=[1], kink=gain)
    >>> round(price(call, BlackScholes(100, 0.2, 1)).value, 4)
    7.9656
    """

    function: Callable[[Floats], ArrayLike]
    dates: Floats
    kink: Callable[[Floats], ArrayLike] | None

    def __init__(
        self,
        function: Callable[[Floats], ArrayLike],
        dates: ArrayLike,
        kink: Callable[[Floats], ArrayLike] | None = None,
    ) -> None:
        for name, given in (("function", function), ("kink", function if kink is None else kink)):
            if not callable(given):
                raise ValueError(f"{name} is {given!r:.60}: give a function of the prices")
        times = checked_times("dates", dates, "it cannot be in the past")
        require("dates", times, np.diff(times, prepend=-1) > 0, "it must exceed the date before it")
        if not times.any():
            raise ValueError("dates has no time after today: give at least one")
        vars(self).update(function=function, dates=times, kink=kink)

    @property
    def maturity(self) -> float:  # type: ignore[override]
        return float(self.dates[-1])


def strike_of(option: Option) -> float | None:
    """None for an option that has no fixed strike."""
    return getattr(option.option if isinstance(option, Barrier) else option, "strike", None)
