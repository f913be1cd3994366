"""Prices that need no quadrature. The Black-Scholes formula itself is NS on a single term."""

import math
from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.gaussian_sum import GaussianSum
from engine.result import Estimate, Request
from engine.smoothed import ROUNDING


def forward_value(problem: GaussianSum) -> Floats:
    """Call minus put."""
    if problem.digital:
        return np.full(len(problem.strikes), problem.discount)
    return problem.discount * (float(problem.forwards.sum()) - problem.strikes)


def without_numeraire(problem: GaussianSum) -> GaussianSum:
    """Margrabe (1978): with no strike, an exchange of two terms is an option on their ratio."""
    if len(problem.weights) != 2 or problem.clock or problem.best_of or problem.strikes.any():
        return problem
    variance = max(float(problem.covariance.trace() - 2 * problem.covariance[0, 1]), 0.0)
    growth = math.exp(variance / 2)
    first, second = problem.weights if problem.digital else problem.forwards / [growth, 1]
    return replace(
        problem,
        weights=np.array([first]),
        forwards=np.array([first * growth]),
        covariance=np.array([[variance]]),
        strikes=np.full(len(problem.strikes), -second),
    )


def _certain(problem: GaussianSum) -> Floats | None:
    """The value if the signs alone, or the lack of any random term, settle the exercise."""
    weights, strikes = problem.weights.tolist(), problem.strikes.tolist()
    if not weights:
        return np.where(problem.strikes < 0, forward_value(problem), 0.0)
    if min(strikes) >= 0 and max(weights) < 0:
        return np.zeros(len(strikes))
    if max(strikes) <= 0 and min(weights) > 0 and not problem.best_of:
        return forward_value(problem)
    return None


def _bivariate_normal(h: float, k: float, rho: float) -> float:
    """P(X < h, Y < k), by Owen (1956)."""
    from scipy.special import ndtr, owens_t

    h, k, root = h or 1e-100, k or 1e-100, math.sqrt(1 - rho * rho)
    wedges = owens_t(h, (k - rho * h) / (h * root)) + owens_t(k, (h - rho * k) / (k * root))
    return float((ndtr(h) + ndtr(k) - (h * k < 0)) / 2 - wedges)


def _best_of_two(problem: GaussianSum) -> Floats | None:
    """Stulz (1982)."""
    if not problem.best_of or len(problem.weights) != 2 or problem.clock:
        return None
    covariance, sign, forwards = problem.covariance, problem.sign, np.abs(problem.forwards)
    vols, strikes = np.sqrt(covariance.diagonal()), sign * problem.strikes
    if np.linalg.det(covariance) <= 1e-4 * covariance.max() ** 2 or strikes.min() <= 0:
        return None
    rho = covariance[0, 1] / vols.prod()
    relative = math.sqrt(covariance.trace() - 2 * covariance[0, 1])
    ahead = np.log(forwards / forwards[::-1]) / relative + relative / 2
    links = (vols - rho * vols[::-1]) / relative
    values = []
    for strike in strikes:
        d_1 = np.log(forwards / strike) / vols + vols / 2
        below = _bivariate_normal(vols[0] - d_1[0], vols[1] - d_1[1], rho)
        shares = [_bivariate_normal(sign * d_1[i], ahead[i], sign * links[i]) for i in (0, 1)]
        values.append(sign * (forwards @ shares - strike * (1 - below if sign > 0 else below)))
    return problem.discount * np.array(values)


def solve(problem: GaussianSum, request: Request) -> Estimate | None:
    if (values := _certain(problem)) is not None:
        errors = ROUNDING * np.abs(values)
    elif (values := _best_of_two(problem)) is not None:
        errors = 8 * ROUNDING * problem.discount * (problem.gross + np.abs(problem.strikes))
    else:
        return None
    tolerances = request.tolerances(values, np.arange(len(values)))
    if (errors <= tolerances).all():
        return Estimate(values, errors, tolerances, "converged", method="closed form")
    if problem.best_of and len(problem.weights):
        return None  # Stulz's formula loses a small price to cancellation; quadrature does not
    return Estimate(values, errors, tolerances, "rounding", method="closed form")


def cap_error(problem: GaussianSum, estimate: Estimate) -> Estimate:
    """Bound a price that was zero at every point, by how far some term must move for exercise."""
    if estimate.status == "converged" or problem.clock:
        return estimate
    from scipy.special import ndtr

    deviations, weights = np.sqrt(problem.covariance.diagonal()), problem.weights
    moves = np.arange(0, 55, 0.25)
    with np.errstate(over="ignore"):
        terms = weights * np.exp(np.outer(moves, np.sign(weights) * deviations))
    reach = problem.sign * np.abs(terms).max(axis=1) if problem.best_of else terms.sum(axis=1)
    for k, strike in enumerate(problem.strikes):
        if estimate.values[k] == 0 and (safe := moves[reach <= strike]).size:
            chance = len(weights) * ndtr(deviations.max() - safe[-1])
            payoff = 1 if problem.digital else problem.gross + abs(strike)
            estimate.errors[k] = problem.discount * payoff * max(chance, 1e-300)
    if estimate.met:
        estimate.status = "converged"
    return estimate
