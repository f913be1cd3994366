"""The products. All are European."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Floats
from engine.validation import number, numbers, require


def _terms(strike: float, maturity: float, side: str) -> dict[str, object]:
    if not isinstance(side, str) or side not in ("call", "put"):
        raise ValueError(f"side is {side!r}: give 'call' or 'put'")
    return {
        "strike": number("strike", strike),
        "maturity": number("maturity", maturity, least=0),
        "side": side,
    }


def _sum_terms(weights: ArrayLike | None, digital: bool) -> dict[str, object]:
    if not isinstance(digital, (int, np.bool_)) or digital not in (True, False):
        raise ValueError(f"digital is {digital!r}: give True or False")
    checked = None if weights is None else numbers("weights", weights)
    return {"weights": checked, "digital": bool(digital)}


@dataclass(frozen=True, eq=False, init=False)
class Basket:
    """An option on a weighted sum of prices. Weights take any sign, and default to 1/d each.

    A digital pays 1 if the option ends strictly in the money.
    """

    strike: float
    maturity: float
    weights: Floats | None
    side: str
    digital: bool

    def __init__(
        self,
        strike: float,
        maturity: float,
        weights: ArrayLike | None = None,
        side: str = "call",
        digital: bool = False,
    ) -> None:
        vars(self).update(_terms(strike, maturity, side), **_sum_terms(weights, digital))


@dataclass(frozen=True, eq=False, init=False)
class Asian:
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

    def __init__(
        self,
        strike: float,
        fixings: ArrayLike,
        maturity: float | None = None,
        weights: ArrayLike | None = None,
        side: str = "call",
        digital: bool = False,
        past: ArrayLike = (),
    ) -> None:
        times = np.atleast_1d(numbers("fixings", fixings))
        observed = np.atleast_1d(numbers("past", past))
        require("fixings", times, times >= 0, "put the sum seen at a past fixing in `past`")
        if not len(times) and (maturity is None or not len(observed)):
            raise ValueError("fixings is empty: give fixing times, or `past` and a maturity")
        last = float(times.max(initial=0))
        vars(self).update(
            _terms(strike, last if maturity is None else maturity, side),
            **_sum_terms(weights, digital),
            fixings=times,
            past=observed,
        )
        if self.maturity < last * (1 - 1e-12):
            raise ValueError(f"maturity is {maturity}: it cannot precede the last fixing, {last}")


@dataclass(frozen=True, eq=False, init=False)
class BestOf:
    """A call pays (max S - K)^+, and a put (K - max S)^+."""

    strike: float
    maturity: float
    side: str

    def __init__(self, strike: float, maturity: float, side: str = "call") -> None:
        vars(self).update(_terms(strike, maturity, side))


Option = Basket | Asian | BestOf
