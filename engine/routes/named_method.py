"""A method that the caller named, such as aSG+CS: that smoothing, accelerator and integrator.

Nothing is chosen here and no rival is run, so that a study measures the method itself.
"""

from engine.assembly.derivatives import differentiated, greek_smoothings
from engine.assembly.integrands import Outputs, integrand_of
from engine.bounds.estimate import Estimate
from engine.bounds.request import Request
from engine.integration.method import GRIDS, Method
from engine.integration.named import run_named
from engine.integration.sparse.driver import MOST_OTHER_LAWS
from engine.models.sensitivities import Sensitivities
from engine.routes.route import Query, Route
from engine.smoothing.kinds import smooth
from engine.smoothing.problem import Problem, Smoothed


def _run(
    problem: Problem,
    smoothed: Smoothed,
    method: Method,
    request: Request,
    outputs: Outputs | None = None,
) -> Estimate:
    """A grid reports the paper's indicator, unless it is reused. A sampler reports a bound."""
    gridded = method.integrator in GRIDS
    if gridded and len(smoothed.construction.laws) > MOST_OTHER_LAWS:
        raise ValueError(
            "sparse grids cannot price a Variance-Gamma Asian, or any option on several dates of a "
            "random clock, since that clock has to be sampled: use auto or RQMC+NS"
        )
    bounded = not gridded or method.grid is not None
    inner = Request(0.0) if gridded and request.points else request  # a grid may reach any digit
    return run_named(integrand_of(problem, smoothed, bounded, outputs, inner), method, request)


def prices(query: Query) -> Estimate:
    problem, method, request = query
    return _run(problem, smooth(problem, method), method, request)


def greeks(query: Query, sensitivities: Sensitivities) -> Estimate:
    problem, method, request = query
    plain_ns = method.smoothing == "NS" and method.direction is None
    if (
        not method.smoothing
        or method.accelerator not in (None, "MCV")
        or not (problem.contract.smooths_fully or plain_ns)
    ):
        raise ValueError(
            f"method {method.name!r} cannot give these Greeks: they need a smoothing and no "
            "accelerator but MCV, and for an extreme or a barrier NS in its own direction; "
            f"use '{method.integrator}+NS'"
        )
    smoothed = next(greek_smoothings(problem)) if plain_ns else smooth(problem, method)
    smoothed, outputs = differentiated(problem, smoothed, sensitivities)
    return _run(problem, smoothed, method, request, outputs)


ROUTE = Route(
    lambda query: query.names_method, prices=prices, greeks=greeks, for_named_methods=True
)
