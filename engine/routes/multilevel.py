"""Multilevel quasi-Monte Carlo (Giles and Waterhouse 2009), for any model with time steps.

The model supplies a `StepHierarchy`, and the contract a direction on each of its levels. The price
is that in continuous time, and `bounds.multilevel` puts the bias inside the bound.
"""

from collections.abc import Callable
from dataclasses import replace

from engine.assembly.candidates import best_candidate
from engine.bounds.estimate import Estimate
from engine.integration.automatic import Candidate
from engine.integration.integrand import Integrand
from engine.integration.sampling.shared_points import SharedPoints
from engine.models.hierarchy import StepHierarchy
from engine.models.sensitivities import Sensitivities
from engine.routes.route import Query, Route
from engine.smoothing.problem import Problem


def applies(query: Query) -> bool:
    return query.problem.paths.hierarchy() is not None


def limit(
    query: Query, steps: StepHierarchy, candidate_of: Callable[[Problem], Candidate]
) -> Estimate:
    """Of the means of these candidates, on the problem with ever finer steps."""
    names = []

    def integrand(level: int) -> Integrand:
        candidate = candidate_of(replace(query.problem, paths=(paths := steps.paths(level))))
        names.append(f"RQMC{candidate.smoothing}, {paths.time_steps:,} steps")
        return steps.add_controls(candidate.integrand)

    found = SharedPoints(steps.of(integrand), query.request).limit()
    return replace(found, method=f"multilevel {names[-1]}")


def estimate(query: Query, sensitivities: Sensitivities | None = None) -> Estimate:
    """The prices, or with `sensitivities` the Greeks."""
    problem, steps = query.problem, query.problem.paths.hierarchy()
    assert steps
    if not problem.contract.black_box:  # or else nothing is known to aim control variates by
        steps = steps.with_controls(*problem.contract.geometric_proxy(problem))
    return limit(query, steps, lambda on: best_candidate(on, sensitivities, query.request, True))


ROUTE = Route(applies, prices=estimate, greeks=estimate)
