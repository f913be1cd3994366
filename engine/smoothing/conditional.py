"""CS and CS2: the paper's smoothing, which leaves a Black-Scholes formula at each point.

It costs a logarithm and two normal tails for each point, whatever the number of assets.
It needs a positive definite covariance, and smooths the more the larger lambda_1 is.
"""

import numpy as np

from engine.arrays import Floats
from engine.factors.factorisation import best_binary_vector, reduced_columns
from engine.integration.method import Method
from engine.smoothing.problem import Problem, Smoothed


def _along(problem: Problem, method: Method, v: Floats) -> Smoothed:
    """Along the factor that moves the terms where v is 1 equally, and no others."""
    paths, contract = problem.paths, problem.contract
    if not paths.factorisable:
        raise ValueError(
            f"{method.smoothing} factorises a covariance that is known in advance, and that of "
            f"{type(paths.model).__name__} is random: use the smoothing NS"
        )
    loadings, residual_loadings = reduced_columns(paths.covariance, v)
    loadings = contract.oriented(loadings)
    return Smoothed(
        loadings,
        residual_loadings,
        paths.factored(loadings, residual_loadings),
        contract.conditional(v, loadings),
    )


def common_factor(problem: Problem, method: Method) -> Smoothed:
    """CS: v is 1 for every term."""
    return _along(problem, method, np.ones(len(problem.weights)))


def binary_factor(problem: Problem, method: Method) -> Smoothed:
    """CS2: the method's v, or else the one with the largest lambda_1."""
    assets = len(problem.contract.assets)
    if method.v is None:
        v = best_binary_vector(problem.paths.covariance[:assets, :assets])
    else:
        v = problem.contract.per_asset("v", method.v, method.labels, problem.today)
    return _along(problem, method, np.tile(v, len(problem.paths.times)))
