"""What a caller asks for, and what comes back."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from engine.bounds.estimate import Estimate

if TYPE_CHECKING:
    from engine.integration.sparse.grid import Grid


@dataclass(frozen=True)
class Result:
    value: float
    error: float  # absolute; a bound for auto, MC and RQMC, an indicator for aSG and SG
    converged: bool
    method: str
    points: int  # as the paper counts: a node once for each tensor rule that holds it
    evaluations: int  # integrand calls really made
    seconds: float
    status: str  # "converged", "out_of_budget", "rounding", or "fixed" when the size was given
    grid: "Grid | None" = field(default=None, repr=False, compare=False)
    bounded: bool = True  # whether `error` is a bound, and not an indicator or NaN


def result_of(estimate: Estimate, output: int, seconds: float) -> Result:
    """One output of an estimate, with a status of its own."""
    error = estimate.errors.item(output)
    met = error <= estimate.tolerances.item(output)
    sizes = estimate.points, estimate.evaluations, seconds
    value, status = estimate.values.item(output) + 0.0, estimate.status_if(met)
    return Result(
        value, error, met, estimate.method, *sizes, status, estimate.grid, estimate.bounded
    )
