"""Term structures, and the terms of a quanto.

Rate x time and vol^2 x time are linear between the quotes, so that forward rates and forward
variances are piecewise constant, and their integrals exact.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Floats
from engine.inputs.dividends import CashDividends
from engine.inputs.labels import align
from engine.inputs.units import warn_of_units
from engine.validation import Labels, common_length, numbers, require

MAX_QUOTES = 20_000  # a quote for each day of fifty years


@dataclass(frozen=True, eq=False, init=False)
class Curve:
    """Term quotes: zero rates, dividend yields or implied volatilities.

    Rate x time, or vol^2 x time, is linear between the times. Outside them the nearest quote holds.

    Parameters
    ----------
    times : array_like, shape (n,)
        Rising, in years.
    values : array_like, shape (n,)
        The quote for each time, with 5% as 0.05.

    Examples
    --------
    >>> from engine import Basket, BlackScholes, Curve, price
    >>> model = BlackScholes(100, 0.2, 1, rate=Curve(times=[1, 5], values=[0.05, 0.06]))
    >>> round(price(Basket(100, maturity=1), model).value, 4)  # as at a flat 5%
    10.4506
    """

    times: Floats
    values: Floats

    def __init__(self, times: ArrayLike, values: ArrayLike) -> None:
        when, quotes = (np.atleast_1d(numbers(*x)) for x in (("times", times), ("values", values)))
        if len(when) != len(quotes) or not 0 < len(when) <= MAX_QUOTES:
            raise ValueError(
                f"times has {len(when)} entries and values has {len(quotes)}: give a value for "
                f"each of 1 to {MAX_QUOTES:,} times"
            )
        require("times", when, when >= 0, "it cannot be negative")
        require("times", when, np.diff(when, prepend=-1) > 0, "it must exceed the time before it")
        warn_of_units("times", when)
        vars(self).update(times=when, values=quotes)

    def _total(self, time: Any, power: int = 1) -> Any:
        """The quote to this power, times the time."""
        quotes, last = self.values**power, self.times[-1]
        within = np.interp(time, np.append(0.0, self.times), np.append(0.0, quotes * self.times))
        return within + quotes[-1] * np.maximum(time - last, 0)


Quotes = Floats | tuple[float | Curve, ...]  # a number for each asset, unless some are curves
Dividends = Floats | tuple[float | Curve | CashDividends, ...]


def total(quote: float | Curve, time: Any, power: int = 1) -> Any:
    """The integral of the forward rate up to `time`, or with power 2 the total variance."""
    return quote._total(time, power) if isinstance(quote, Curve) else quote**power * time


def split_curves(value: Any) -> tuple[Any, list[tuple[int | None, Curve | CashDividends]]]:
    """The argument with a 0 for each curve, and the curves by position; None stands for all.

    Cash dividends are set apart like curves.
    """
    kinds = Curve, CashDividends
    if isinstance(value, kinds):
        return 0.0, [(None, value)]
    listed = isinstance(value, (list, tuple)) or getattr(value, "dtype", float) == object  # noqa: E721
    if not listed or not np.iterable(value) or {*kinds}.isdisjoint(map(type, value)):
        return value, []
    curves = [(place, one) for place, one in enumerate(value) if isinstance(one, kinds)]
    return [0.0 if isinstance(one, kinds) else one for one in value], list(curves)


def check_variance(name: str, curve: Curve) -> None:
    """Refuse a curve of volatilities whose forward variance is negative somewhere."""
    require(f"{name}.values", curve.values, curve.values >= 0, "it cannot be negative")
    variances = curve.values**2 * curve.times
    # Quotes that were worked out from a flat total variance differ from it by rounding.
    for k in np.flatnonzero(np.diff(variances) < -1e-12 * variances[1:]):
        raise ValueError(
            f"the total variance of {name} falls from {variances[k]:.6g} at time "
            f"{curve.times[k]:g} to {variances[k + 1]:.6g} at time {curve.times[k + 1]:g}: "
            "vol^2 x time must not fall, or there is an arbitrage"
        )


@dataclass(frozen=True, eq=False, init=False)
class Quanto:
    """The assets are foreign, and the option pays their prices in domestic money, one for one.

    An asset then drifts at foreign_rate - dividend - correlation * fx_vol * vol.

    Parameters
    ----------
    foreign_rate : array_like, shape (d,)
        The interest rate of each asset's currency. One number stands for every asset, as below.
    fx_vol : array_like, shape (d,)
        The volatility of the exchange rate, which is domestic money for one foreign unit.
    correlation : array_like, shape (d,)
        Of each asset with that exchange rate.
    labels : sequence, optional
        The assets' names. pandas and xarray arguments are aligned by them.

    Examples
    --------
    >>> from engine import Basket, BlackScholes, Quanto, price
    >>> abroad = Quanto(foreign_rate=0.01, fx_vol=0.1, correlation=-0.5)
    >>> forward = price(Basket(0, maturity=1), BlackScholes(100, 0.2, 1, quanto=abroad))
    >>> round(forward.value, 4)  # 100 exp(0.02)
    102.0201
    """

    foreign_rate: Floats
    fx_vol: Floats
    correlation: Floats
    labels: Labels | None

    def __init__(
        self,
        foreign_rate: ArrayLike,
        fx_vol: ArrayLike,
        correlation: ArrayLike,
        *,
        labels: Any = None,
    ) -> None:
        given = {"foreign_rate": foreign_rate, "fx_vol": fx_vol, "correlation": correlation}
        labels = align(given, labels)
        arrays = {name: numbers(name, value) for name, value in given.items()}
        common_length(arrays)
        vol, rho = arrays["fx_vol"], arrays["correlation"]
        require("fx_vol", vol, vol >= 0, "it cannot be negative")
        require("correlation", rho, np.abs(rho) <= 1, "it must lie in [-1, 1]")
        for name in ("foreign_rate", "fx_vol"):
            warn_of_units(name, arrays[name])
        vars(self).update(arrays, labels=labels)
