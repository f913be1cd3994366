"""NS: exact integration along any direction, between the roots of the payoff.

After Choi (2018), "Sum of all Black-Scholes-Merton models". It costs a few exponentials and a
normal distribution for each term and point. It takes mixed signs and singular covariances.
"""

from collections.abc import Iterator

import numpy as np

from engine.arrays import Floats
from engine.factors.directions import remaining_factors, roughness, slopes_along
from engine.integration.method import Method
from engine.smoothing.aims import AIMS, FEW_ROOTS, term_sizes
from engine.smoothing.problem import Problem, Smoothed
from engine.smoothing.raw import FEW_TERMS

_MERGING = 0.75  # of roughness, for each singularity where two roots merge
_TILTED = 0.25  # and for a tilt, since the roots that it avoids still merge not far off


def along(problem: Problem, slopes: Floats, sizes: Floats) -> Smoothed:
    paths, contract = problem.paths, problem.contract
    slopes = contract.oriented(slopes)
    rule = contract.along(slopes)
    # A grid needs principal components. What is wild is sampled, and a bridge serves that well.
    if not paths.exact or (contract.wild and len(slopes) > FEW_TERMS):
        return Smoothed(slopes, None, paths.stepped(slopes), rule)
    loadings = remaining_factors(paths.covariance, slopes, sizes)
    rough = roughness(paths.covariance, slopes, sizes) if contract.smooth else 0.0
    if contract.smooth and len(contract.strikes) > 1:  # the direction suits the middle one best
        ends = (term_sizes(problem.at(contract.strikes[[k]])) for k in (0, -1))
        rough = max(rough, *(roughness(paths.covariance, slopes, end) for end in ends))
    rough += _MERGING * (min(rule.roots, FEW_ROOTS) - 1)
    if contract.smooth and (slopes @ sizes) ** 2 < 0.99 * (sizes @ paths.covariance @ sizes):
        rough += _TILTED
    return Smoothed(slopes, loadings, paths.factored(slopes, loadings), rule, rough)


def directions(problem: Problem) -> Iterator[Smoothed]:
    """The smoothings worth trying, the most promising first. There may be none."""
    sizes = term_sizes(problem)
    for slopes in AIMS[problem.contract.aim](problem, sizes):
        yield along(problem, slopes, sizes)


def root_finding(problem: Problem, method: Method) -> Smoothed:
    paths, contract = problem.paths, problem.contract
    if method.direction is None:
        for smoothed in directions(problem):
            return smoothed
        contract.along(problem.weights)  # which may know a better reason
    elif paths.ordered or contract.aim != "across":
        g = contract.per_asset("direction", method.direction, method.labels, problem.today)
        slopes = slopes_along(paths.covariance, np.tile(g, len(paths.times)))
        return along(problem, slopes, term_sizes(problem))
    raise ValueError(
        f"NS cannot price this option under {type(paths.model).__name__}: it must choose the "
        "direction itself, and needs one along which every asset moves the payoff the same way; "
        "use auto or RQMC"
    )
