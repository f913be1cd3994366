"""Integrators. Each starts a `Run`, which can be advanced until its budget is spent."""

from collections.abc import Callable
from typing import Protocol

from engine.integrators import sampling, sparse_grid
from engine.method import Method
from engine.result import Estimate, Request
from engine.smoothed import Integrand


class Run(Protocol):
    def advance(self, work: float, points: float) -> Estimate:
        """Go on until the tolerance is met, or the next step would pass one of these totals."""


INTEGRATORS: dict[str, Callable[[Integrand, Method, Request], Run]] = {
    "MC": sampling.MonteCarlo,
    "QMC": sampling.Sobol,
    "RQMC": sampling.ScrambledSobol,
    "SG": sparse_grid.total_degree,
    "aSG": sparse_grid.adaptive,
}
