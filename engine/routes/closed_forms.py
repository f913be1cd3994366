"""Prices that need no quadrature. The Black-Scholes formula itself is NS on a single term."""

import math
from dataclasses import replace

import numpy as np

from engine.bounds.estimate import Estimate, closed_form
from engine.bounds.rare_events import MOVES, bound_by_exercise_chance
from engine.bounds.request import Request
from engine.bounds.rounding import linear_payoff_rounding
from engine.payoffs.sums.contract import Sum
from engine.smoothing.problem import Problem


def without_numeraire(problem: Problem) -> Problem:
    """Margrabe (1978): with no strike, an exchange of two terms is an option on their ratio."""
    paths, contract = problem.paths, problem.contract
    two = len(problem.weights) == 2 and paths.gaussian and isinstance(contract, Sum)
    if not two or contract.strikes.any():
        return problem
    variance = max(float(paths.covariance.trace() - 2 * paths.covariance[0, 1]), 0.0)
    growth = math.exp(variance / 2)
    first, second = problem.weights if contract.digital else problem.forwards / [growth, 1]
    one, weights = np.ones(1), np.array([first])
    ratio = replace(
        paths, assets=paths.assets[:1], times=paths.times[-1:], forwards=growth * one, bases=one,
        covariance=np.array([[variance]]),
    )  # fmt: skip
    strikes = np.full(len(contract.strikes), -second)
    on_ratio = replace(contract, coefficients=weights, strikes=strikes)
    return Problem(ratio, on_ratio, weights, weights * growth, problem.discount)


def settled(problem: Problem, request: Request) -> Estimate | None:
    """The value if the signs alone, or the lack of any random term, settle the exercise."""
    # A smooth payoff on certain terms is left to NS, whose error covers their cancellation.
    frozen = not len(problem.weights) or (not problem.contract.smooth and problem.paths.frozen)
    if not (found := problem.contract.settled(problem.forwards, frozen)):
        return None
    values = problem.discount * found.values
    errors = linear_payoff_rounding(values, frozen * problem.discount * problem.gross)
    return closed_form(values, errors, request)


def cap_error(problem: Problem, estimate: Estimate) -> Estimate:
    """Bound a price that no point has pinned down, by how far a term must move for exercise."""
    if estimate.met or not problem.paths.gaussian:
        return estimate
    contract, deviations = problem.contract, np.sqrt(problem.paths.covariance.diagonal())
    with np.errstate(over="ignore"):
        terms = problem.weights * np.exp(np.outer(MOVES, np.sign(problem.weights) * deviations))
    if (reach := contract.underlying(terms)) is not None:
        strikes = contract.strikes
        sizes = np.ones(len(strikes)) if contract.digital else problem.gross + np.abs(strikes)
        bound_by_exercise_chance(estimate, reach, strikes, deviations, problem.discount * sizes)
    return estimate
