"""How `auto` takes a best-of or a worst-of: by orthants, and where they fall short by a race."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from engine.arrays import Integers
from engine.bounds.estimate import Estimate, closed_form
from engine.bounds.request import Request, separate
from engine.bounds.rivals import better_of, worth_racing
from engine.integration.automatic import Candidate, run_auto
from engine.integration.integrand import Integrand
from engine.models.variance_gamma import VarianceGammaPaths
from engine.payoffs.extremes.contract import Extreme
from engine.routes.closed_forms import cap_error
from engine.routes.johnson.formula import Rainbow, is_worthless
from engine.routes.johnson.refinement import OutputMap, by_orthants
from engine.routes.johnson.sampled import sampled_prices
from engine.smoothing.problem import Problem

_SHARE = 0.7  # of the budget, for the orthants; they are far ahead if they can start at all
_SAMPLING = 5e4  # about the work of sampling a price, times the relative error that it reaches
_LEAST_WORK = 2e7  # which a race would spend on its first round
_GRIDS_UP_TO = 4  # variables; with more, sampling the orthants is faster

General = Callable[[Problem], Iterable[Candidate]]  # the integrands that any payoff has


def rainbow_of(problem: Problem) -> Rainbow | None:
    """The problem as Johnson's formula sees it, if that applies."""
    paths, contract = problem.paths, problem.contract
    if type(contract) is not Extreme or not len(problem.weights):
        return None
    if paths.gaussian:
        bases, growths, shape = problem.forwards, np.zeros(len(problem.weights)), None
    elif isinstance(paths, VarianceGammaPaths):
        bases, shape = problem.weights, contract.maturity / paths.model.nu
        growths = paths.drifts * contract.maturity + paths.covariance.diagonal() / 2
    else:
        return None
    sign, strikes = contract.sign, contract.sign * contract.strikes
    return Rainbow(sign * bases, growths, paths.covariance, shape, strikes, contract.order, sign)


def exactly(
    rainbow: Rainbow, output_map: OutputMap, request: Request, work: float
) -> Estimate | None:
    """By orthants, within this work and the request's budget. A fixed size asks for sampling."""
    if is_worthless(rainbow):
        zeros = np.zeros(len(output_map.groups))
        return closed_form(zeros, zeros.copy(), request)
    if len(rainbow.bases) == 2 and not rainbow.shape:  # Stulz (1982), which needs no budget
        estimate = by_orthants(rainbow, output_map, request, math.inf, math.inf)
        return estimate and replace(estimate, method="closed form", points=0, evaluations=0)
    if request.points:
        return None
    work = min(work, _SHARE * request.work)
    return by_orthants(rainbow, output_map, request, work, request.max_points or math.inf)


def improved(
    exact: Estimate,
    groups: Integers,
    outputs: Integers,
    request: Request,
    race: Callable[[Request], Estimate],
) -> Estimate:
    """Race for some outputs with the rest of the budget, and keep the smaller error of each."""
    points = request.max_points and request.max_points - exact.points
    if points == 0:
        return exact
    raced = race(replace(request, max_points=points, spent=request.spent + exact.work))
    return better_of(exact, raced, outputs, request, groups)


def sampling_work(problem: Problem, request: Request) -> float:
    """About what sampling a price would take, and so the most that its formula is worth."""
    return max(_SAMPLING / max(request.rtol, request.atol / problem.gross, 1e-300), _LEAST_WORK)


def candidate(integrand: Integrand) -> Candidate:
    few = integrand.variables <= _GRIDS_UP_TO and not integrand.laws
    return Candidate(integrand, " on orthants", few, needs_confirmation=few)


def _candidates(problem: Problem, general: General) -> Iterator[Candidate]:
    rainbow = rainbow_of(problem)
    if rainbow and (integrand := sampled_prices(rainbow, problem.discount)):
        yield candidate(integrand)
    yield from general(problem)


def extreme_prices(problem: Problem, request: Request, general: General) -> Estimate | None:
    """The estimate, if this is an extreme of prices that are log-normal, or so on a clock."""
    if not (rainbow := rainbow_of(problem)):
        return None

    def race(problem: Problem, request: Request) -> Estimate:
        return cap_error(problem, run_auto(_candidates(problem, general), request))

    groups = separate(len(rainbow.strikes))
    output_map = OutputMap(0, groups, lambda means, _: problem.discount * means[0])
    if not (exact := exactly(rainbow, output_map, request, sampling_work(problem, request))):
        return race(problem, request)
    np.maximum(exact.values, 0.0, out=exact.values)
    if exact.met or not len(left := worth_racing(exact, exact.values, problem.gross)):
        return exact
    rest = problem.at(problem.contract.strikes[left])
    return improved(exact, groups, left, request, partial(race, rest))
