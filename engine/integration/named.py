"""Run a named method's accelerator and integrator on an integrand.

A new one of either is a line in a table here, and its name in `method`.
"""

from collections.abc import Callable
from typing import Protocol

from engine.bounds.estimate import Estimate
from engine.bounds.request import Request
from engine.bounds.review import review_sobol_size
from engine.integration.accelerators.control_variate import control_variate
from engine.integration.accelerators.importance import change_measure
from engine.integration.accelerators.moment_controls import moment_controls
from engine.integration.integrand import Integrand
from engine.integration.method import SAMPLERS, Method
from engine.integration.sampling import samplers
from engine.integration.sparse.driver import SparseGrid, TotalDegree


class Run(Protocol):
    """An integration that can be resumed."""

    def advance(self, work: float, points: float) -> Estimate:
        """Go on until the tolerance is met, or the next step would pass one of these totals."""


def _is_noisy(method: Method, request: Request) -> bool:
    """Whether enough random points are averaged for single precision to leave ten digits."""
    return method.integrator == "MC" and (request.points or 0) >= 2**16


INTEGRATORS: dict[str, Callable[[Integrand, Method, Request], Run]] = {
    "MC": lambda f, _, request: samplers.MonteCarlo(f, request),
    "QMC": lambda f, _, request: samplers.Sobol(f, request),
    "RQMC": lambda f, _, request: samplers.ScrambledSobol(f, request),
    "SG": lambda f, method, request: TotalDegree(SparseGrid(f, request, False), method.level),
    "aSG": lambda f, method, request: SparseGrid(f, request, False, method.grid),
}
# Each gives an integrand of the same mean, and the evaluations that it spent.
ACCELERATORS: dict[str, Callable[[Integrand, Method, Request], tuple[Integrand, int]]] = {
    "CV": lambda f, method, request: control_variate(f, noisy=_is_noisy(method, request)),
    "CV5": lambda f, *_: control_variate(f, leading=5),
    "MCV": lambda f, method, _: moment_controls(f, sampled=method.integrator in SAMPLERS),
    "IS": lambda f, method, _: change_measure(f, sampled=method.integrator in SAMPLERS),
}


def run_named(integrand: Integrand, method: Method, request: Request) -> Estimate:
    """Run to the tolerance, the size or the budget. An accelerator's evaluations are counted in."""
    if method.integrator == "QMC" and not request.points:
        raise ValueError(
            f"method {method.name!r} has no error estimate to stop on: give `points`, "
            f"or use 'R{method.name}'"
        )
    if method.integrator == "RQMC" and request.points:
        review_sobol_size(request.points)
    spent = 0
    if method.accelerator:
        integrand, spent = ACCELERATORS[method.accelerator](integrand, method, request)
    run = INTEGRATORS[method.integrator](integrand, method, request)
    estimate = run.advance(request.work, request.most_points)
    estimate.evaluations = round((estimate.evaluations + spent) * integrand.paths)
    estimate.method = method.name
    estimate.bounded = estimate.bounded and method.integrator != "QMC"
    return estimate
