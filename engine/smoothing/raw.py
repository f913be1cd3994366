"""No smoothing: the payoff itself, with its kink."""

import numpy as np

from engine.factorisation import cholesky, principal_components
from engine.gaussian_sum import GaussianSum
from engine.kernels.jit import callback, inner
from engine.kernels.simd import LANES, Reals, at_least, load, splat, store, where
from engine.method import Method
from engine.program import Contract, Workspace
from engine.smoothed import Smoothed


@inner
def _pay(space: Workspace, contract: Contract, underlying: Reals, p: int) -> None:
    for k in range(len(contract.strikes)):
        gain = at_least(underlying - contract.strikes[k], 0.0)
        store(space.out, k, p, where(gain > 0.0, 1.0, gain) if contract.digital else gain)


@callback
def _sum_payoff(space: Workspace, contract: Contract, width: int) -> None:
    for p in range(0, width, LANES):
        total = splat(0.0)
        for i in range(len(space.slopes)):
            total += load(space.terms, i, p)
        _pay(space, contract, total, p)


@callback
def _best_payoff(space: Workspace, contract: Contract, width: int) -> None:
    for p in range(0, width, LANES):
        best = splat(0.0)
        for i in range(len(space.slopes)):
            term = load(space.terms, i, p)
            best = where(abs(term) > abs(best), term, best)
        _pay(space, contract, best, p)


def unsmoothed(problem: GaussianSum, method: Method) -> Smoothed:
    covariance, triangular = problem.covariance, method.factor != "pca"
    factor = cholesky(covariance) if triangular else principal_components(covariance)
    payoff = _best_payoff if problem.best_of else _sum_payoff
    terms = len(covariance)
    return Smoothed(np.zeros(terms), factor, payoff, 1 + 0.2 * terms, triangular=triangular)
