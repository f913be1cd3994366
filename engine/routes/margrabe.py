"""Margrabe's (1978) formula: the exchange of two log-normal terms is an option on their ratio.

With no strike, (t_1 + t_2)^+ is t_2 times an option on t_1 / t_2, whose log has the variance
Sigma_11 + Sigma_22 - 2 Sigma_12. That leaves one term, and preintegration of one term is the
Black-Scholes formula.
"""

import math
from dataclasses import replace

import numpy as np

from engine.bounds.estimate import Estimate
from engine.payoffs.sums.contract import Sum
from engine.routes import preintegration, settled
from engine.routes.route import Query, Route
from engine.smoothing.problem import Problem


def applies(query: Query) -> bool:
    problem, contract = query.problem, query.problem.contract
    two = len(problem.weights) == 2 and problem.paths.gaussian and type(contract) is Sum
    return two and not contract.strikes.any()


def _on_ratio(problem: Problem) -> Problem:
    """The problem of one term that has the same price."""
    paths, contract = problem.paths, problem.contract
    variance = max(float(paths.covariance.trace() - 2 * paths.covariance[0, 1]), 0.0)
    growth = math.exp(variance / 2)
    first, second = problem.weights if contract.digital else problem.forwards / [growth, 1]
    one, weights = np.ones(1), np.array([first])
    ratio = replace(
        paths, assets=paths.assets[:1], times=paths.times[-1:], forwards=growth * one, bases=one,
        date_covariances=np.array([[[variance]]]),
    )  # fmt: skip
    strikes = np.full(len(contract.strikes), -second)
    on_ratio = replace(contract, coefficients=weights, strikes=strikes)
    return Problem(ratio, on_ratio, weights, weights * growth, problem.discount)


def prices(query: Query) -> Estimate:
    query = query._replace(problem=_on_ratio(query.problem))
    return settled.prices(query) or preintegration.estimate(query)


ROUTE = Route(applies, prices=prices)
