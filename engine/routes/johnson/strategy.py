"""What prices and Greeks share: first the orthants by quadrature, then a race for what is left.

Quadrature is far ahead on a few assets, but its cost grows like a factorial. So it gets about the
work that sampling would take, and each output keeps whichever answer has the smaller error.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from engine.arrays import Integers
from engine.bounds.estimate import Estimate, closed_form
from engine.bounds.request import Request
from engine.bounds.rivals import better_of
from engine.integration.automatic import Candidate
from engine.integration.integrand import Integrand
from engine.models.variance_gamma import VarianceGammaPaths
from engine.payoffs.extremes.contract import Extreme
from engine.routes.johnson.formula import Rainbow, is_worthless
from engine.routes.johnson.refinement import OutputMap, by_orthants
from engine.smoothing.problem import Problem

_SHARE = 0.7  # of the budget, for the orthants; they are far ahead if they can start at all

_SAMPLING = 5e4  # about the work of sampling a price, times the relative error that it reaches

_LEAST_WORK = 2e7  # which a race would spend on its first round

_GRIDS_UP_TO = 4  # variables; with more, sampling the orthants is faster


def rainbow_of(problem: Problem) -> Rainbow:
    """The problem as Johnson's formula sees it."""
    paths, contract = problem.paths, cast(Extreme, problem.contract)
    if isinstance(paths, VarianceGammaPaths):
        bases, shape = problem.weights, contract.maturity / paths.model.nu
        growths = paths.drifts * contract.maturity + paths.covariance.diagonal() / 2
    else:
        bases, growths, shape = problem.forwards, np.zeros(len(problem.weights)), None
    sign, strikes = contract.sign, contract.sign * contract.strikes
    return Rainbow(sign * bases, growths, paths.covariance, shape, strikes, contract.extremum, sign)


def by_formula(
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
    return by_orthants(rainbow, output_map, request, work, request.most_points)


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
    """Of sampled orthants. A grid may try a few normal variables, if a sampler then confirms it."""
    few = integrand.variables <= _GRIDS_UP_TO and not integrand.laws
    return Candidate(integrand, " on orthants", few, needs_confirmation=few)
