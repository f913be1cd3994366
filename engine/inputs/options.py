"""The products. All are European. `labels` names the assets that `weights` belong to."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Floats
from engine.inputs.labels import checked_labels
from engine.inputs.units import LIMITS, warn_of_units
from engine.validation import Labels, axes_of, number, numbers, require

BARRIER_KINDS = ("down-and-out", "down-and-in", "up-and-out", "up-and-in")
SAME_TIME = 1e-12  # relative; times that were worked out in different ways differ by less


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


def _flag(digital: bool) -> bool:
    if not isinstance(digital, (int, np.bool_)) or digital not in (True, False):
        raise ValueError(f"digital is {digital!r}: give True or False")
    return bool(digital)


def _times(name: str, value: ArrayLike, cure: str) -> Floats:
    given = numbers(name, value)
    warn_of_units(name, given)
    times = np.atleast_1d(given)
    require(name, times, times >= 0, cure)
    return times


def _schedule(fixings: ArrayLike, maturity: float | None, past: ArrayLike) -> dict[str, Any]:
    """The checked fields of an average. The maturity defaults to the last fixing."""
    times = _times("fixings", fixings, "put the sum seen at a past fixing in `past`")
    observed = np.atleast_1d(numbers("past", past))
    if not len(times) and (maturity is None or not len(observed)):
        raise ValueError("fixings is empty: give fixing times, or `past` and a maturity")
    last = float(times.max(initial=0))
    if maturity is not None and number("maturity", maturity, least=0) < last * (1 - SAME_TIME):
        raise ValueError(f"maturity is {maturity}: it cannot precede the last fixing, {last}")
    return {"fixings": times, "past": observed, "maturity": last if maturity is None else maturity}


@dataclass(frozen=True, eq=False, init=False)
class Basket(Option):
    """An option on a weighted sum of prices. Weights take any sign, and default to 1/d each.

    A digital pays 1 if the option ends strictly in the money.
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
        fields["strike"], fields["digital"] = number("strike", strike), _flag(digital)


@dataclass(frozen=True, eq=False, init=False)
class Asian(Option):
    """An option on the mean of a weighted sum over the times `fixings` and the sums in `past`.

    It pays at `maturity`, by default the last fixing.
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
        fields.update(schedule, strike=number("strike", strike), digital=_flag(digital))


@dataclass(frozen=True, eq=False, init=False)
class AverageStrike(Option):
    """A call pays the weighted sum at maturity less its mean over `fixings` and `past`, if more."""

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
    """An option on the highest weighted price. Weights default to 1, and 0 leaves an asset out."""


@dataclass(frozen=True, eq=False, init=False)
class WorstOf(_Extreme):
    """An option on the lowest weighted price. Weights default to 1, and 0 leaves an asset out."""


@dataclass(frozen=True, eq=False, init=False)
class Barrier(Option):
    """An option that ends or begins once its underlying is at or past `level` on one of `dates`."""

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
        times = _times("dates", dates, "leave out the dates that are past")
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
    """Any payoff of the prices on `dates`.

    `function` gets prices of shape (paths, dates, assets), and returns (paths,), paid at the last
    date, or (paths, dates), paid at each. `kink` gets the same, is smooth, and changes sign where
    the payoff has a kink or a jump. It returns (paths,), or a column for each of several.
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
        times = _times("dates", dates, "it cannot be in the past")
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
