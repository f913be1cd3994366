"""CS and CS2: the paper's smoothing, which leaves a Black-Scholes formula at each point.

It costs a logarithm and two normal distributions for each point, whatever the number of assets.
It needs a positive definite covariance, and smooths the more the larger lambda_1 is.
"""

import numpy as np

from engine.arrays import Floats
from engine.factorisation import best_binary_vector, rank_reduction
from engine.gaussian_sum import GaussianSum
from engine.kernels.elementary import exp, log
from engine.kernels.jit import callback, inner
from engine.kernels.normal import cdf
from engine.kernels.simd import LANES, Reals, load, splat, store, where
from engine.method import Method
from engine.program import Contract, Workspace
from engine.smoothed import Smoothed
from engine.smoothing.best_of import envelope


@inner
def _exercise_distance(h: Reals, strike: Reals, vol: Reals) -> Reals:
    """The d_2 of the Black-Scholes formula: h exp(vol Z) > strike has probability Phi(d_2).

    Where h and the strike differ in sign, exercise is certain or impossible.
    """
    ratio = h / strike
    distance = log(ratio) / where(h > 0.0, vol, -vol)
    return where(ratio > 0.0, distance, where(h > strike, 100.0, -100.0))


@callback
def conditional_expectation(space: Workspace, contract: Contract, width: int) -> None:
    """The paper's lemma: C_BS(h_1 exp(lambda_1^2 / 2), K - h_2, lambda_1).

    h_1 sums the terms where v is 1, and h_2 the others. The table's one row is v. Short loops
    that each do one thing let the processor overlap neighbouring points.
    """
    v, scratch = contract.table[0], space.scratch
    moving = 0
    while not v[moving]:
        moving += 1
    for p in range(0, width, LANES):
        h_1 = h_2 = splat(0.0)
        for i in range(len(v)):
            if v[i]:
                h_1 += load(space.terms, i, p)
            else:
                h_2 += load(space.terms, i, p)
        vol = load(space.slopes, moving, p)
        store(scratch, 0, p, h_1)
        store(scratch, 1, p, h_2)
        store(scratch, 2, p, h_1 * exp(0.5 * vol * vol))
    for k in range(len(contract.strikes)):
        for p in range(0, width, LANES):
            h_1, vol = load(scratch, 0, p), load(space.slopes, moving, p)
            d_2 = _exercise_distance(h_1, contract.strikes[k] - load(scratch, 1, p), vol)
            store(scratch, 3, p, d_2)
            store(scratch, 4, p, d_2 + where(h_1 > 0.0, vol, -vol))
        for row in range(3, 4 if contract.digital else 5):
            for p in range(0, width, LANES):
                store(scratch, row, p, cdf(load(scratch, row, p)))
        for p in range(0, width, LANES):
            value = load(scratch, 3, p)
            if not contract.digital:
                strike = contract.strikes[k] - load(scratch, 1, p)
                value = load(scratch, 2, p) * load(scratch, 4, p) - strike * value
            store(space.out, k, p, value)


def _along(problem: GaussianSum, v: Floats) -> Smoothed:
    factors = rank_reduction(problem.covariance, v)
    columns = factors.vectors * np.sqrt(factors.variances)
    slopes, loadings = columns[:, 0].copy(), columns[:, 1:]
    if problem.best_of:
        return envelope(slopes, loadings)
    return Smoothed(slopes, loadings, conditional_expectation, 16.0, v[None], scratch_rows=5)


def common_factor(problem: GaussianSum, method: Method) -> Smoothed:
    return _along(problem, np.ones(len(problem.weights)))


def binary_factor(problem: GaussianSum, method: Method) -> Smoothed:
    assets = len(problem.assets)
    if method.v is None:
        v = best_binary_vector(problem.covariance[:assets, :assets])
    else:
        v = problem.per_asset("v", method.v)
    return _along(problem, np.tile(v, len(problem.times)))
