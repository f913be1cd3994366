"""The models of the assets' prices."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Floats
from engine.validation import broadcast, common_length, correlation_matrix, number, numbers, require


@dataclass(frozen=True, eq=False, init=False)
class _Market:
    spots: Floats
    vols: Floats
    correlation: Floats
    rate: float
    dividends: Floats

    def _fill(self, correlation: ArrayLike, rate: float, **per_asset: ArrayLike) -> None:
        arrays = {name: numbers(name, value) for name, value in per_asset.items()}
        spots, vols = arrays["spots"], arrays["vols"]
        if min(spots.ravel().tolist() + vols.ravel().tolist() + [1]) <= 0:
            require("spots", spots, spots > 0, "it must be positive")
            require("vols", vols, vols >= 0, "it cannot be negative")
        arrays["correlation"] = numbers("correlation", correlation, 2)
        assets, fields = common_length(arrays), vars(self)
        for name in per_asset:
            fields[name] = broadcast(arrays[name], assets)
        fields["correlation"] = correlation_matrix(arrays["correlation"], assets)
        fields["rate"] = number("rate", rate)


@dataclass(frozen=True, eq=False, init=False)
class BlackScholes(_Market):
    """Correlated geometric Brownian motions. Rates and dividend yields compound continuously."""

    def __init__(
        self,
        spots: ArrayLike,
        vols: ArrayLike,
        correlation: ArrayLike,
        rate: float = 0.0,
        dividends: ArrayLike = 0.0,
    ) -> None:
        self._fill(correlation, rate, spots=spots, vols=vols, dividends=dividends)

    @property
    def martingale_drift(self) -> Floats:
        """The drift of log S, beyond the carry, that makes discounted prices martingales."""
        return np.array([-0.5 * vol * vol for vol in self.vols.tolist()])


@dataclass(frozen=True, eq=False, init=False)
class VarianceGamma(_Market):
    """Brownian motions with drifts `theta`, run on one gamma clock of variance rate `nu`."""

    nu: float
    theta: Floats

    def __init__(
        self,
        spots: ArrayLike,
        vols: ArrayLike,
        correlation: ArrayLike,
        rate: float = 0.0,
        dividends: ArrayLike = 0.0,
        *,
        nu: float,
        theta: ArrayLike,
    ) -> None:
        self._fill(correlation, rate, spots=spots, vols=vols, dividends=dividends, theta=theta)
        vars(self)["nu"] = number("nu", nu)
        if self.nu <= 0:
            raise ValueError(f"nu is {self.nu}: it must be positive; BlackScholes is its limit 0")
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


Model = BlackScholes | VarianceGamma
