"""What `auto` does with paths that have time steps: it refines them, and bounds their bias."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from engine.bounds.estimate import Estimate
from engine.bounds.request import Request
from engine.integration.automatic import Candidate, run_auto
from engine.integration.integrand import Integrand
from engine.integration.sampling.multilevel import Hierarchy, limit
from engine.smoothing.problem import Problem

# The ways to price a problem, the best first; if allowed, some of them by put-call parity
Candidates = Callable[[Problem, bool], Iterator[Candidate]]


def _best(problem: Problem, candidates: Candidates, parity: bool) -> Candidate:
    found = candidates(problem, parity)
    # Quadrature along x calls a Python payoff 200 times a point, and gains less than that.
    return list(found)[-1] if problem.contract.black_box else next(found)


def on_levels(problem: Problem, candidates: Candidates, request: Request) -> Estimate | None:
    """The estimate, if the paths have time steps. Given steps are taken as they are."""
    if problem.paths.time_steps:  # their forwards are biased too, so parity does not hold
        return run_auto([_best(problem, candidates, False)._replace(grids=False)], request)
    if not (steps := problem.paths.hierarchy()):
        return None
    if not problem.contract.black_box:
        steps = steps.with_controls(*problem.contract.geometric_proxy(problem))
    names = []

    def integrand(level: int) -> Integrand:
        paths = steps.paths(level)
        candidate = _best(replace(problem, paths=paths), candidates, True)
        names.append(f"RQMC{candidate.smoothing}, {paths.time_steps:,} steps")
        return steps.add_controls(candidate.integrand)

    hierarchy = Hierarchy(integrand, steps.levels, steps.order, steps.control_means, steps.resolved)
    estimate = limit(hierarchy, replace(request, seed=request.seed or 0))
    estimate.method = f"multilevel {names[-1]}"
    return estimate
