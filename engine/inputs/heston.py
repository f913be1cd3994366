"""The Heston model of several assets, after Dimitroff, Lorenz and Szimayer (2011)."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from engine.arrays import Floats
from engine.inputs.curves import Curve, Quotes, split_curves
from engine.inputs.models import Model
from engine.validation import Labels, require


@dataclass(frozen=True, eq=False, init=False)
class Heston(Model):
    """Each asset has a variance v of its own, which starts at `variances`:

        dS / S = (rate - dividend) dt + sqrt(v) dW,    dv = kappa (theta - v) dt + xi sqrt(v) dZ

    The W have the matrix `correlation`. Each Z has the correlation `rho` with its own asset's W,
    and is otherwise independent, so any `rho` goes with any `correlation`.
    """

    spots: Floats
    variances: Floats
    correlation: Floats
    rate: float | Curve
    dividends: Quotes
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
