"""A user's own model, as one function of Brownian increments."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from engine.arrays import Floats
from engine.inputs.curves import Curve
from engine.inputs.models import Model
from engine.validation import MAX_TERMS, Labels, number, whole

_LOWEST_ORDER, _HIGHEST_ORDER = 0.01, 4.0  # no scheme that can be sampled lies outside


@dataclass(frozen=True, eq=False, init=False)
class Process(Model):
    """Any model with time steps: a function from Brownian increments to paths of prices.

    Parameters
    ----------
    function : callable
        `function(spots, times, dw)` returns prices of shape (paths, steps, assets), at the ends of
        the steps. `times`, of shape (steps,), holds those ends. They include the option's dates,
        and are even between two of them. `dw` has shape (paths, steps, factors), and holds the
        increments of independent Brownian motions over the steps. Drift and correlation are the
        function's business, and all its randomness must come from `dw`.
    spots : array_like, shape (d,)
        Today's prices, all positive. Later ones may have any sign.
    factors : int
        How many Brownian motions it takes.
    rate : float or Curve, default 0
        The interest rate, compounded continuously. It only discounts.
    order : float, optional
        The scheme's weak order, if you know one. Otherwise the bound assumes no more than 1/2.
    labels : sequence, optional
        The assets' names.

    Examples
    --------
    >>> from engine import Basket, Process, price
    >>> def euler(spots, times, dw):
    ...     return spots * (1 + 0.2 * dw).cumprod(axis=1)
    >>> result = price(Basket(100, 1), Process(euler, [100], factors=1), rtol=1e-3)
    >>> abs(result.value - 7.96557) <= result.error  # that of Black and Scholes
    True
    """

    function: Callable[[Floats, Floats, Floats], ArrayLike]
    spots: Floats
    factors: int
    rate: float | Curve
    order: float | None
    labels: Labels | None

    stays_positive: ClassVar[bool] = False

    def __init__(
        self,
        function: Callable[[Floats, Floats, Floats], ArrayLike],
        spots: ArrayLike,
        factors: int,
        rate: float | Curve = 0.0,
        *,
        order: float | None = None,
        labels: Any = None,
    ) -> None:
        if not callable(function):
            raise ValueError(f"function is {function!r:.60}: give one of spots, times and dw")
        if (factors := whole("factors", factors, 1)) > MAX_TERMS:
            raise ValueError(f"factors is {factors:,}: give at most {MAX_TERMS:,}")
        if order is not None and (order := number("order", order, _LOWEST_ORDER)) > _HIGHEST_ORDER:
            raise ValueError(f"order is {order:g}: it must be at most {_HIGHEST_ORDER:g}")
        self._fill(rate, labels, (), spots=spots)
        vars(self).update(function=function, factors=factors, order=order)
