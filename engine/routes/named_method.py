"""A method that the caller named, such as aSG+CS: that smoothing, accelerator and integrator.

Nothing is chosen here and no rival is run, so that a study measures the method itself.
"""

from engine.assembly.named import named_integrand
from engine.bounds.estimate import Estimate
from engine.bounds.request import Request
from engine.integration.method import GRIDS
from engine.integration.named import run_named
from engine.integration.sparse.driver import MOST_OTHER_LAWS
from engine.models.sensitivities import Sensitivities
from engine.routes.route import Query, Route


def estimate(query: Query, sensitivities: Sensitivities | None = None) -> Estimate:
    """A grid reports the paper's indicator, unless it is reused. A sampler reports a bound."""
    problem, method, request = query
    gridded = method.integrator in GRIDS
    bounded = not gridded or method.grid is not None
    inner = Request(0.0) if gridded and request.points else request  # a grid may reach any digit
    integrand = named_integrand(problem, method, inner, bounded, sensitivities)
    if gridded and len(integrand.laws) > MOST_OTHER_LAWS:
        raise ValueError(
            "sparse grids cannot price a Variance-Gamma Asian, or any option on several dates of a "
            "random clock, since that clock has to be sampled: use auto, or 'RQMC' in place of "
            f"{method.integrator}"
        )
    return run_named(integrand, method, request)


ROUTE = Route(
    lambda query: query.names_method, prices=estimate, greeks=estimate, for_named_methods=True
)
