"""What a call returns: one output of an `Estimate`, with the time that it took."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from engine import notebook
from engine.bounds.estimate import Correction, Estimate

if TYPE_CHECKING:
    from engine.integration.sparse.grid import Grid


@dataclass(frozen=True)
class Result:
    """A price or a mean, with its error and its cost.

    Attributes
    ----------
    value : float
        The price today, or the mean.
    error : float
        Absolute. It is a bound for auto, MC and RQMC, an indicator for aSG and SG, and NaN for QMC.
    converged : bool
        Whether `error` meets the tolerance.
    method : str
        What was used.
    points : int
        The size as the paper counts it: a node once for each tensor rule that holds it.
    evaluations : int
        The calls of the integrand that were really made. Under a `Process`, the paths that it
        simulated for those, of which NS takes some 30 each.
    seconds : float
        The time of the call.
    status : {"converged", "out_of_budget", "rounding", "fixed"}
        Why it stopped. "fixed" means that the size was given.
    grid : Grid or None
        The sparse grid, if the value came from one.
    bounded : bool
        Whether `error` is a bound.
    levels : tuple of Correction
        Those of time steps, coarsest first, if the value came from several.

    Examples
    --------
    >>> from engine import Basket, BlackScholes, price
    >>> result = price(Basket(100, 1), BlackScholes([100, 100], 0.2, 0.5), rtol=1e-8)
    >>> result.method, result.status, result.error <= 1e-8 * result.value
    ('aSG+NS', 'converged', True)
    """

    value: float
    error: float
    converged: bool
    method: str
    points: int
    evaluations: int
    seconds: float
    status: str
    grid: Grid | None = field(default=None, repr=False, compare=False)
    bounded: bool = True
    levels: tuple[Correction, ...] = field(default=(), repr=False, compare=False)

    def _repr_html_(self) -> str:
        rows = {
            "value": notebook.with_error(self.value, self.error),
            "status": f"{self.status}: {notebook.verdict(self.converged, self.bounded)}",
            "method": self.method,
            "points": f"{self.points:,}",
            "seconds": f"{self.seconds:.2g}",
        }
        return notebook.table((), rows.items())


def result_of(estimate: Estimate, output: int, seconds: float) -> Result:
    """One output of an estimate, with a status of its own."""
    error = estimate.errors.item(output)
    met = error <= estimate.tolerances.item(output)
    sizes = estimate.points, estimate.evaluations, seconds
    value, status = estimate.values.item(output) + 0.0, estimate.status_if(met)
    more = estimate.grid, estimate.bounded, estimate.levels[output] if estimate.levels else ()
    return Result(value, error, met, estimate.method, *sizes, status, *more)
