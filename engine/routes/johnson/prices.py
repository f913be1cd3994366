"""The prices of a best-of or a worst-of."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from engine.assembly.candidates import candidates
from engine.bounds.estimate import Estimate
from engine.bounds.request import Request, separate
from engine.bounds.rivals import worth_racing
from engine.integration.automatic import Candidate, run_auto
from engine.routes.johnson.refinement import OutputMap
from engine.routes.johnson.sampled import sampled_prices
from engine.routes.johnson.strategy import (
    by_formula,
    candidate,
    improved,
    rainbow_of,
    sampling_work,
)
from engine.routes.route import Query
from engine.smoothing.problem import Problem


def _candidates(problem: Problem) -> Iterator[Candidate]:
    """The sampled orthants, and then the integrands that any payoff has."""
    if integrand := sampled_prices(rainbow_of(problem), problem.discount):
        yield candidate(integrand)
    yield from candidates(problem)


def _race(problem: Problem, request: Request) -> Estimate:
    return run_auto(_candidates(problem), request)


def rainbow_prices(query: Query) -> Estimate:
    """By the formula, and for the strikes at which that falls short, by a race."""
    problem, _, request = query
    rainbow, groups = rainbow_of(problem), separate(len(problem.contract.strikes))
    output_map = OutputMap(0, groups, lambda means, _: problem.discount * means[0])
    if not (exact := by_formula(rainbow, output_map, request, sampling_work(problem, request))):
        return _race(problem, request)
    np.maximum(exact.values, 0.0, out=exact.values)
    if exact.met or not len(left := worth_racing(exact, exact.values, problem.gross)):
        return exact
    rest = problem.at(problem.contract.strikes[left])
    return improved(exact, groups, left, request, partial(_race, rest))
