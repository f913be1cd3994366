"""Dividends that are amounts of money on known dates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Floats
from engine.inputs.units import warn_of_units
from engine.validation import numbers, require

MAX_DIVIDENDS = 20_000  # of one asset; an index has some thousands in ten years


@dataclass(frozen=True, eq=False, init=False)
class CashDividends:
    """One asset's dividends in money. It can stand for any entry of a model's `dividends`.

    Let G(t) be the growth that the asset would have without dividends. Its forward to t is G(t)
    times the spot, less amount / G(time) for each amount that goes ex by t. The model's noise
    multiplies that forward, so a European option has the price of the escrowed model. Greeks hold
    the amounts fixed.

    Parameters
    ----------
    times : array_like, shape (n,)
        The ex dates, in years and in any order. One at 0 has yet to come off the spot.
    amounts : array_like, shape (n,)
        For one share, in the spot's unit. One number stands for every date.

    Examples
    --------
    >>> from engine import Basket, BlackScholes, CashDividends, price
    >>> model = BlackScholes(105, 0.2, 1, dividends=[CashDividends([0.25, 0.75], [2, 3])])
    >>> round(price(Basket(100, maturity=1), model).value, 4)  # as on a spot of 100
    7.9656
    """

    times: Floats
    amounts: Floats

    def __init__(self, times: ArrayLike, amounts: ArrayLike) -> None:
        when, paid = np.atleast_1d(numbers("times", times)), numbers("amounts", amounts)
        if (paid.ndim and len(paid) != len(when)) or len(when) > MAX_DIVIDENDS:
            raise ValueError(
                f"times has {len(when)} entries and amounts has {paid.size}: give an amount for "
                f"each of up to {MAX_DIVIDENDS:,} times"
            )
        require("times", when, when >= 0, "leave out the dividends that have gone ex")
        require("amounts", paid, paid >= 0, "it cannot be negative")
        warn_of_units("times", when)
        order = np.argsort(when, kind="stable")
        vars(self)["times"] = numbers("times", when[order])
        vars(self)["amounts"] = numbers("amounts", np.broadcast_to(paid, when.shape)[order])
