"""NS: exact integration along any direction, between the roots of the payoff.

After Choi (2018), "Sum of all Black-Scholes-Merton models". It costs a few exponentials and a
normal distribution for each term and point. It takes mixed signs and singular covariances.
"""

import math
import operator
from collections.abc import Iterator

import numpy as np

from engine.arrays import Floats
from engine.gaussian_sum import GaussianSum
from engine.kernels.elementary import exp
from engine.kernels.jit import callback, inner
from engine.kernels.normal import cdf, mass
from engine.kernels.simd import LANES, Reals, load, splat, store
from engine.method import Method
from engine.program import Contract, Workspace
from engine.smoothed import Smoothed
from engine.smoothing.best_of import envelope
from engine.smoothing.direction import design_point, remaining_factors, slopes_along, tilted
from engine.smoothing.roots import exercised, find_roots, root_chain

FEW_ROOTS = 8  # the cost grows with their square
_MARGINS = (0.1, 0.3)
_NEAR, _HOPELESS = 1.0, 4.5  # in standard deviations: a grid can miss a payoff that lies far off


@inner
def exercise_probability(space: Workspace, chain: Floats, shift: Reals, p: int) -> Reals:
    """P(f(Z + shift) > 0), once the roots of f have been found."""
    if len(chain) == 1:
        return cdf((shift - load(space.scratch, 1, p)) * chain[0, -1])
    total = splat(0.0)
    for stretch in range(len(chain) + 1):
        if exercised(chain, stretch):
            low, high = load(space.scratch, stretch, p), load(space.scratch, stretch + 1, p)
            total += mass(low - shift, high - shift)
    return total


@callback
def _between_roots(space: Workspace, contract: Contract, width: int) -> None:
    # An error in a root changes a digital to first order, and other payoffs only to second.
    last_step = 1e-5 if contract.digital else 2e-3
    for p in range(0, width, LANES):
        for k in range(len(contract.strikes)):
            find_roots(space, contract.table, contract.strikes[k], last_step, p)
            value = exercise_probability(space, contract.table, splat(0.0), p)
            if not contract.digital:
                value *= -contract.strikes[k]
                for i in range(len(space.slopes)):
                    b = load(space.slopes, i, p)
                    forward = load(space.terms, i, p) * exp(0.5 * b * b)
                    value += forward * exercise_probability(space, contract.table, b, p)
            store(space.out, k, p, value)


def along(problem: GaussianSum, slopes: Floats, sizes: Floats) -> Smoothed:
    loadings = remaining_factors(problem.covariance, slopes, sizes)
    if problem.best_of:
        return envelope(slopes, loadings)
    chain = root_chain(problem.weights, slopes, problem.strikes)
    roots, terms = len(chain), len(slopes)
    cost = (30 + 11 * terms) * (1 if roots == 1 else 1.3 * roots * (roots + 1))
    return Smoothed(slopes, loadings, _between_roots, cost, chain, scratch_rows=roots + 2)


def _median_terms(problem: GaussianSum) -> Floats:
    """The terms at X = 0, on a clock that keeps calendar time."""
    if not problem.clock:
        return problem.weights
    return problem.weights * np.exp(problem.times[:, None] * problem.clock.drifts).ravel()


def _term_sizes(problem: GaussianSum) -> Floats:
    weights = _median_terms(problem)
    if problem.best_of:
        return np.abs(weights)
    sizes, strikes = np.empty(len(weights)), problem.strikes
    design_point(weights, problem.covariance, strikes.item(len(strikes) // 2), sizes)
    return sizes


def _path_slopes(problem: GaussianSum, sizes: Floats) -> Floats | None:
    """Slopes whose every increment moves the payoff the same way, as any clock then keeps."""
    times, table = problem.times, sizes.reshape(len(problem.times), -1)
    covariance = problem.covariance[: table.shape[1], : table.shape[1]] / times[0]
    across = tilted(covariance, table.sum(axis=0), _MARGINS[0])
    by_date: Floats = np.abs(table).sum(axis=1)
    through = slopes_along(np.minimum(times[:, None], times), by_date)
    return None if across is None else np.outer(through, across).ravel()


def staggered(problem: GaussianSum) -> Smoothed:
    """For a best-of: slopes like 1, -1, 2, -2, so that all its lines and the strike cross."""
    covariance, rank = problem.covariance, np.arange(len(problem.weights))
    wanted = (1 + rank // 2) * (-1.0) ** rank + 0.1 * np.cos(rank)
    g = np.asarray(np.linalg.lstsq(covariance, wanted, rcond=1e-10)[0], np.float64)
    return along(problem, slopes_along(covariance, g if g.any() else wanted), _term_sizes(problem))


def _offset(problem: GaussianSum, sizes: Floats, steepest: Floats, slopes: Floats) -> float:
    """How far a tilt moves the design point from the origin of the remaining variables."""
    deviation = float(steepest @ sizes)
    distance = abs(float(np.log(sizes / _median_terms(problem)) @ sizes)) / deviation
    cosine = float(slopes @ sizes) / deviation
    return distance * math.sqrt(max(1 - cosine * cosine, 0.0))


def directions(problem: GaussianSum) -> Iterator[Smoothed]:
    """The smoothings worth trying, the most promising first."""
    sizes, covariance = _term_sizes(problem), problem.covariance
    if problem.clocks > 1:
        if (slopes := _path_slopes(problem, sizes)) is not None:
            yield along(problem, slopes, sizes)
        return
    steepest = along(problem, slopes_along(covariance, sizes), sizes)
    if problem.best_of:
        yield steepest
        yield staggered(problem)
        return
    agreement = min(map(operator.mul, steepest.slopes.tolist(), sizes.tolist()))
    if agreement >= 0 or not steepest.loadings.shape[1]:
        yield steepest
        return
    # Where two roots merge the integrand has a singularity, which a tilt avoids at some cost.
    waiting = len(steepest.table) > 1
    if not waiting:
        yield steepest
    slopes = None
    for margin in _MARGINS:
        if (tilt := tilted(covariance, sizes, margin)) is None:
            break
        if slopes is not None and np.allclose(tilt, slopes, rtol=1e-2):
            break
        slopes = tilt
        offset = _offset(problem, sizes, steepest.slopes, slopes)
        if waiting and offset > _NEAR:
            waiting = False
            yield steepest
        if offset > _HOPELESS:
            return
        yield along(problem, slopes, sizes)
    if waiting and (slopes is None or len(steepest.table) <= FEW_ROOTS):
        yield steepest


def root_finding(problem: GaussianSum, method: Method) -> Smoothed:
    if method.direction is None:
        for smoothed in directions(problem):
            return smoothed
    elif problem.clocks <= 1:
        g = np.tile(problem.per_asset("direction", method.direction), len(problem.times))
        return along(problem, slopes_along(problem.covariance, g), _term_sizes(problem))
    raise ValueError(
        "NS cannot price this Variance-Gamma Asian: it must choose the direction itself, and needs "
        "one along which every asset moves the payoff the same way; use auto or RQMC"
    )
