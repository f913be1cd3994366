"""Prices that need no quadrature. The Black-Scholes formula itself is NS on a single term."""

import math
from dataclasses import replace

import numpy as np

from engine.bounds.estimate import Estimate, Stop
from engine.bounds.request import Request
from engine.bounds.rounding import ROUNDING
from engine.integration.integrand import separate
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
    errors = ROUNDING * (np.abs(values) + frozen * problem.discount * problem.gross * (values > 0))
    tolerances = request.tolerances(values, separate(len(values)))
    return Estimate(values, errors, tolerances, Stop.ROUNDING, method="closed form")


def cap_error(problem: Problem, estimate: Estimate) -> Estimate:
    """Bound a price that no point has pinned down, by how far a term must move for exercise."""
    if estimate.met or not problem.paths.gaussian:
        return estimate
    from scipy.special import ndtr

    deviations, weights = np.sqrt(problem.paths.covariance.diagonal()), problem.weights
    moves = np.arange(0, 55, 0.25)
    with np.errstate(over="ignore"):
        terms = weights * np.exp(np.outer(moves, np.sign(weights) * deviations))
    if (reach := problem.contract.underlying(terms)) is None:
        return estimate
    for k, strike in enumerate(problem.contract.strikes):
        unseen = estimate.values[k] == 0 or estimate.errors[k] == np.inf
        if unseen and (safe := moves[reach <= strike]).size:
            chance = len(weights) * ndtr(deviations.max() - safe[-1])
            payoff = 1 if problem.contract.digital else problem.gross + abs(strike)
            estimate.errors[k] = problem.discount * payoff * max(chance, 1e-300)
            estimate.errors[k] += abs(estimate.values[k])
    return estimate
