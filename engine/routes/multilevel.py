"""Multilevel quasi-Monte Carlo (Giles and Waterhouse 2009), for any model with time steps.

The model supplies a `StepHierarchy`, and the contract a direction on each of its levels. The price
is that in continuous time, and `bounds.multilevel` puts the bias inside the bound.
"""

from dataclasses import replace

from engine.assembly.candidates import best_candidate
from engine.bounds.estimate import Estimate
from engine.integration.integrand import Integrand
from engine.integration.sampling.multilevel import Hierarchy, limit
from engine.models.hierarchy import StepHierarchy
from engine.models.sensitivities import Sensitivities
from engine.routes.route import Query, Route
from engine.smoothing.problem import Problem


def applies(query: Query) -> bool:
    return query.problem.paths.hierarchy() is not None


def _steps(problem: Problem) -> StepHierarchy:
    """With the model's control variates, unless nothing is known of the payoff to aim them by."""
    steps = problem.paths.hierarchy()
    assert steps
    if problem.contract.black_box:
        return steps
    return steps.with_controls(*problem.contract.geometric_proxy(problem))


def estimate(query: Query, sensitivities: Sensitivities | None = None) -> Estimate:
    """The prices, or with `sensitivities` the Greeks."""
    problem, _, request = query
    steps, names = _steps(problem), []

    def integrand(level: int) -> Integrand:
        paths = steps.paths(level)
        candidate = best_candidate(replace(problem, paths=paths), sensitivities, parity=True)
        names.append(f"RQMC{candidate.smoothing}, {paths.time_steps:,} steps")
        return steps.add_controls(candidate.integrand)

    hierarchy = Hierarchy(integrand, steps.levels, steps.order, steps.control_means, steps.resolved)
    found = limit(hierarchy, request)
    found.method = f"multilevel {names[-1]}"
    return found


ROUTE = Route(applies, prices=estimate, greeks=estimate)
