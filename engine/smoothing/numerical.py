"""NS: exact integration along any direction, between the roots of the payoff.

After Choi (2018), "Sum of all Black-Scholes-Merton models". It costs a few exponentials and a
normal distribution for each term and point. It takes mixed signs and singular covariances.
"""

from collections.abc import Iterator

import numpy as np

from engine.arrays import Floats
from engine.bounds.smoothness import MERGING_ROOTS, TILTED, UNTILTED_SHARE
from engine.factors.directions import loadings_along, remaining_factors, roughness
from engine.integration.method import Method
from engine.payoffs.contract import FEW_ROOTS
from engine.smoothing.problem import Problem, Smoothed
from engine.smoothing.raw import FEW_TERMS


def along(problem: Problem, loadings: Floats, sizes: Floats) -> Smoothed:
    """Preintegrate along these loadings, lay out the other factors, and measure the roughness.

    `sizes` are the problem's `term_sizes`.
    """
    paths, contract = problem.paths, problem.contract
    loadings = contract.oriented(loadings)
    payoff = contract.along(loadings)
    # A grid needs principal components. What only a sampler takes is cheaper by a bridge.
    if not paths.factorisable or (contract.prone_to_rare_events and len(loadings) > FEW_TERMS):
        return Smoothed(loadings, None, paths.by_bridge(loadings), payoff)
    residual_loadings = remaining_factors(paths.covariance, loadings, sizes)
    rough = roughness(paths.covariance, loadings, sizes) if contract.smooths_fully else 0.0
    if (
        contract.smooths_fully and len(contract.strikes) > 1
    ):  # the direction suits the middle one best
        ends = (problem.at(contract.strikes[[k]]).term_sizes for k in (0, -1))
        rough = max(rough, *(roughness(paths.covariance, loadings, end) for end in ends))
    rough += MERGING_ROOTS * (min(payoff.roots, FEW_ROOTS) - 1)
    if contract.smooths_fully and (loadings @ sizes) ** 2 < UNTILTED_SHARE * (
        sizes @ paths.covariance @ sizes
    ):
        rough += TILTED
    construction = paths.factored(loadings, residual_loadings)
    if contract.smooths_fully:
        construction = paths.steepened(construction, loadings)
    return Smoothed(loadings, residual_loadings, construction, payoff, rough)


def preintegrations(problem: Problem, for_greeks: bool = False) -> Iterator[Smoothed]:
    """One along each of the contract's directions, the most promising first. There may be none."""
    contract, sizes = problem.contract, problem.term_sizes
    directions = contract.greek_directions if for_greeks else contract.directions
    for loadings in directions(problem, sizes):
        yield along(problem, loadings, sizes)


def root_finding(problem: Problem, method: Method) -> Smoothed:
    """NS: along the method's direction, or else the contract's first."""
    paths, contract = problem.paths, problem.contract
    if method.direction is None:
        for smoothed in preintegrations(problem):
            return smoothed
        contract.along(problem.weights)  # which may know a better reason
    elif contract.takes_any_direction(problem):
        g = contract.per_asset("direction", method.direction, method.labels, problem.today)
        loadings = loadings_along(paths.covariance, np.tile(g, len(paths.times)))
        return along(problem, loadings, problem.term_sizes)
    raise ValueError(
        f"NS cannot price this option under {type(paths.model).__name__}: it must choose the "
        "direction itself, and needs one along which every asset moves the payoff the same way; "
        "use auto or RQMC"
    )
