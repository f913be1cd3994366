"""The models of the assets' prices."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Floats
from engine.inputs.correlation import correlation_matrix
from engine.inputs.curves import Curve, Dividends, Quanto, Quotes, check_variance, split_curves
from engine.inputs.dividends import CashDividends
from engine.inputs.labels import align, for_assets
from engine.inputs.units import LIMITS, warn_of_units
from engine.kernels.small_matrices import is_small_correlation
from engine.validation import Labels, broadcast, common_length, number, numbers, require

_LISTS = (list, np.ndarray)
_YIELDS = (*_LISTS, float, int)


class Model:
    """What all models have. `labels` names the assets, in the order of the arrays."""

    spots: Floats
    correlation: Floats
    rate: float | Curve
    dividends: Dividends
    labels: Labels | None
    quanto: Quanto | None = None
    pays_cash: bool = False  # whether any entry of `dividends` is `CashDividends`
    stays_positive: ClassVar[bool] = True  # whether its prices are sure to

    def _fill(self, rate: Any, labels: Any, curved: tuple[str, ...], **given: Any) -> None:
        """`given` holds any correlation and all that is per asset. The `curved` may hold curves."""
        fields, curves = vars(self), {}
        labels = align(given, labels)
        for name in curved:
            given[name], curves[name] = split_curves(given[name])
        arrays = {name: numbers(name, x, 1 + (name == "correlation")) for name, x in given.items()}
        assets = common_length(arrays)
        if min(arrays["spots"].ravel().tolist()) <= 0:
            require("spots", arrays["spots"], arrays["spots"] > 0, "it must be positive")
        if "vols" in arrays and min(arrays["vols"].ravel().tolist()) < 0:
            require("vols", arrays["vols"], arrays["vols"] >= 0, "it cannot be negative")
        if labels is not None and len(labels) != assets:
            raise ValueError(f"labels has {len(labels)} entries: give one for each of {assets}")
        for name, values in arrays.items():
            if name == "correlation":
                fields[name] = correlation_matrix(values, assets)
            else:
                warn_of_units(name, values)
                fields[name] = broadcast(values, assets)
        fields["rate"] = rate = rate if isinstance(rate, Curve) else number("rate", rate)
        warn_of_units("rate", rate.values if isinstance(rate, Curve) else rate)
        fields["labels"] = labels
        for name, found in curves.items():
            if found:
                self._place_curves(name, found)

    def _place_curves(self, name: str, curves: list[tuple[int | None, Any]]) -> None:
        """Check the curves of one argument, and put them among its numbers."""
        entries = vars(self)[name].tolist()
        for place, curve in curves:
            if not isinstance(curve, CashDividends):
                warn_of_units(name, curve.values)
            elif name == "dividends":
                vars(self)["pays_cash"] = True
            else:
                raise ValueError(f"{name} has CashDividends, which belong in dividends")
            if name == "vols":
                asset = f" ({self.labels[place]})" if self.labels and place is not None else ""
                check_variance("vols" if place is None else f"vols[{place}]{asset}", curve)
            if place is None:
                entries = [curve] * len(entries)
            else:
                entries[place] = curve
        vars(self)[name] = tuple(entries)


@dataclass(frozen=True, eq=False, init=False)
class BlackScholes(Model):
    """Correlated geometric Brownian motions.

    Parameters
    ----------
    spots : array_like, shape (d,)
        Today's prices, all positive. Here and below, one number stands for every asset.
    vols : array_like, shape (d,)
        Volatilities, with 25% as 0.25. Any entry may be a `Curve` of implied volatilities.
    correlation : array_like, shape (d, d)
        Of the assets' Brownian motions. One number stands for every pair. It may be singular.
    rate : float or Curve, default 0
        The interest rate, compounded continuously.
    dividends : array_like, shape (d,), default 0
        Continuous dividend yields. Any entry may be a `Curve`, or `CashDividends`.
    quanto : Quanto, optional
        Makes the assets foreign, and pays their prices in domestic money.
    labels : sequence, optional
        The assets' names. pandas and xarray arguments are aligned by them.

    Examples
    --------
    >>> from engine import Basket, BlackScholes, price
    >>> model = BlackScholes(spots=100, vols=0.2, correlation=1, rate=0.05)
    >>> round(price(Basket(strike=100, maturity=1), model).value, 4)
    10.4506
    """

    spots: Floats
    vols: Quotes
    correlation: Floats
    rate: float | Curve
    dividends: Dividends
    quanto: Quanto | None
    labels: Labels | None

    def __init__(
        self,
        spots: ArrayLike,
        vols: Any,
        correlation: ArrayLike,
        rate: float | Curve = 0.0,
        dividends: Any = 0.0,
        *,
        quanto: Quanto | None = None,
        labels: Any = None,
    ) -> None:
        vars(self)["quanto"] = None
        if (
            quanto is None
            and labels is None
            and self._fill_usual(spots, vols, correlation, rate, dividends)
        ):
            return
        self._fill(
            rate, labels, ("vols", "dividends"),
            spots=spots, vols=vols, dividends=dividends, correlation=correlation,
        )  # fmt: skip
        if quanto is not None:
            vars(self)["quanto"] = self._ordered(quanto)

    def _fill_usual(
        self, spots: Any, vols: Any, correlation: Any, rate: Any, dividends: Any
    ) -> bool:
        """Take lists of numbers that need no word, at a third of the cost of the full checks."""
        if not (type(spots) in _LISTS and type(vols) in _LISTS and type(correlation) in _LISTS):
            return False
        try:
            size = len(spots)
            table = np.array(
                [spots, vols, dividends if type(dividends) in _LISTS else [dividends] * size]
            )
            matrix = np.array(correlation, order="C")
        except (TypeError, ValueError):
            return False
        if type(dividends) not in _YIELDS or not table.dtype == matrix.dtype == float:
            return False
        if table.shape != (3, size) or matrix.shape != (size, size):
            return False
        table.setflags(write=False)
        matrix.setflags(write=False)
        prices, deviations, yields = table.tolist()
        usual = (
            type(rate) in (float, int) and abs(rate) <= LIMITS["rate"]
            and math.isfinite(sum(prices + deviations + yields)) and size > 0 and min(prices) > 0
            and 0 <= min(deviations) <= max(deviations) <= LIMITS["vols"]
            and max(map(abs, yields)) <= LIMITS["dividends"] and is_small_correlation(matrix)
        )  # fmt: skip
        if usual:
            fields = {"spots": table[0], "vols": table[1], "dividends": table[2], "labels": None}
            vars(self).update(fields, correlation=matrix, rate=float(rate))
        return usual

    def _ordered(self, quanto: Quanto) -> Quanto:
        """A copy of the quanto, with an entry for each asset in the model's order."""
        if not isinstance(quanto, Quanto):
            raise ValueError(f"quanto is {quanto!r:.60}: give a Quanto")
        ordered, order = object.__new__(Quanto), (quanto.labels, self.labels, len(self.spots))
        for name in ("foreign_rate", "fx_vol", "correlation"):
            vars(ordered)[name] = numbers(name, for_assets(name, getattr(quanto, name), *order))
        vars(ordered)["labels"] = self.labels
        return ordered

    @property
    def martingale_drift(self) -> Floats:
        """The drift of log S, beyond the carry, that makes discounted prices martingales."""
        if isinstance(self.vols, tuple):
            raise ValueError("vols has a curve, so the martingale drift changes with time")
        return -0.5 * self.vols**2


@dataclass(frozen=True, eq=False, init=False)
class VarianceGamma(Model):
    """Brownian motions with drift, all run on one gamma clock.

    Each asset also gets the drift that makes its discounted price a martingale. That exists only if
    nu * (theta + vols**2 / 2) < 1.

    Parameters
    ----------
    spots : array_like, shape (d,)
        Today's prices, all positive. Here and below, one number stands for every asset.
    vols : array_like, shape (d,)
        Volatilities in the clock's time.
    correlation : array_like, shape (d, d)
        Of the assets' Brownian motions. One number stands for every pair. It may be singular.
    rate : float or Curve, default 0
        The interest rate, compounded continuously.
    dividends : array_like, shape (d,), default 0
        Continuous dividend yields. Any entry may be a `Curve`, or `CashDividends`.
    nu : float
        At time t the clock has the mean t and the variance nu t.
    theta : array_like, shape (d,)
        The drifts in the clock's time. A negative one skews the returns downwards.
    labels : sequence, optional
        The assets' names. pandas and xarray arguments are aligned by them.

    Examples
    --------
    >>> from engine import Basket, VarianceGamma, price
    >>> model = VarianceGamma(100, vols=0.12, correlation=1, rate=0.1, nu=0.2, theta=-0.14)
    >>> round(price(Basket(strike=90, maturity=1), model).value, 4)
    19.0994
    """

    spots: Floats
    vols: Floats
    correlation: Floats
    rate: float | Curve
    dividends: Dividends
    nu: float
    theta: Floats
    labels: Labels | None

    def __init__(
        self,
        spots: ArrayLike,
        vols: ArrayLike,
        correlation: ArrayLike,
        rate: float | Curve = 0.0,
        dividends: Any = 0.0,
        *,
        nu: float,
        theta: ArrayLike,
        labels: Any = None,
    ) -> None:
        if split_curves(vols)[1]:
            raise ValueError(
                "vols has a curve, but Variance-Gamma runs on a clock of its own and not on "
                "calendar time: give numbers, or use BlackScholes"
            )
        self._fill(
            rate, labels, ("dividends",),
            spots=spots, vols=vols, dividends=dividends, theta=theta, correlation=correlation,
        )  # fmt: skip
        vars(self)["nu"] = number("nu", nu)
        if self.nu <= 0:
            raise ValueError(f"nu is {self.nu}: it must be positive; BlackScholes is its limit 0")
        warn_of_units("nu", self.nu)
        require(
            "theta",
            self.theta,
            self.nu * (self.theta + 0.5 * self.vols**2) < 1,
            f"with nu = {self.nu} there is no martingale drift; "
            "lower theta, vols or nu until nu * (theta + vols^2 / 2) < 1",
        )

    @property
    def martingale_drift(self) -> Floats:
        """The paper's omega."""
        return np.log1p(-self.nu * (self.theta + 0.5 * self.vols**2)) / self.nu
