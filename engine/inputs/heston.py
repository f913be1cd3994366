"""The Heston model of several assets, after Dimitroff, Lorenz and Szimayer (2011)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from engine.arrays import Floats
from engine.inputs.curves import Curve, Dividends, split_curves
from engine.inputs.models import Model
from engine.validation import Labels, require


@dataclass(frozen=True, eq=False, init=False)
class Heston(Model):
    """Each asset has a random variance v of its own:

        dS / S = (rate - dividend) dt + sqrt(v) dW,    dv = kappa (theta - v) dt + xi sqrt(v) dZ

    Each Z is rho W + sqrt(1 - rho^2) B, with its own asset's W and an independent B. So any `rho`
    goes with any `correlation`. The Feller condition need not hold.

    Parameters
    ----------
    spots : array_like, shape (d,)
        Today's prices, all positive. Here and below, one number stands for every asset.
    variances : array_like, shape (d,)
        Today's v, with a volatility of 20% as 0.04.
    correlation : array_like, shape (d, d)
        Of the assets' Brownian motions. One number stands for every pair. It may be singular.
    rate : float or Curve, default 0
        The interest rate, compounded continuously.
    dividends : array_like, shape (d,), default 0
        Continuous dividend yields. Any entry may be a `Curve`, or `CashDividends`.
    kappa : array_like, shape (d,)
        The speeds of mean reversion.
    theta : array_like, shape (d,)
        The long-run variances.
    xi : array_like, shape (d,)
        The volatilities of the variances.
    rho : array_like, shape (d,)
        The correlation of each Z with its asset's W.
    labels : sequence, optional
        The assets' names. pandas and xarray arguments are aligned by them.

    Examples
    --------
    >>> from engine import Basket, Heston, price
    >>> model = Heston(100, 0.0175, 1, kappa=1.5768, theta=0.0398, xi=0.5751, rho=-0.5711)
    >>> round(price(Basket(strike=100, maturity=1), model).value, 4)
    5.7852
    """

    spots: Floats
    variances: Floats
    correlation: Floats
    rate: float | Curve
    dividends: Dividends
    kappa: Floats
    theta: Floats
    xi: Floats
    rho: Floats
    labels: Labels | None

    def __init__(
        self,
        spots: ArrayLike,
        variances: ArrayLike,
        correlation: ArrayLike,
        rate: float | Curve = 0.0,
        dividends: Any = 0.0,
        *,
        kappa: ArrayLike,
        theta: ArrayLike,
        xi: ArrayLike,
        rho: ArrayLike,
        labels: Any = None,
    ) -> None:
        sizes = {"variances": variances, "kappa": kappa, "theta": theta, "xi": xi}
        for name, value in (*sizes.items(), ("rho", rho)):
            if split_curves(value)[1]:
                raise ValueError(f"{name} has a curve, but Heston's are constant: give numbers")
        self._fill(
            rate, labels, ("dividends",),
            spots=spots, **sizes, rho=rho, dividends=dividends, correlation=correlation,
        )  # fmt: skip
        for name in sizes:
            require(name, vars(self)[name], vars(self)[name] >= 0, "it cannot be negative")
        require("rho", self.rho, abs(self.rho) <= 1, "it must lie in [-1, 1]")
