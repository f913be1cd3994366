"""The directions that NS tries for each kind of contract, the most promising first."""

import math
import operator
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.factors.directions import design_point, loadings_along, tilted
from engine.smoothing.problem import Problem

FEW_ROOTS = 8  # the cost grows with their square
_MARGINS = (0.1, 0.3)  # least correlations of a term with a tilted direction: a slight and a firm
_NEAR, _HOPELESS = 1.0, 4.5  # in standard deviations: a grid can miss a payoff that lies far off
_STEEP = 0.5  # the cosine below which a tilt smooths too little to be worth its single root
_NUDGE = 0.05  # of a log price: wide enough for a kink made of extremes to show several assets


def typical_terms(problem: Problem) -> Floats:
    return problem.weights * problem.paths.typical()


def term_sizes(problem: Problem) -> Floats:
    """How much each term matters: for a sum, its size at the likeliest point of the kink."""
    weights, strikes = typical_terms(problem), problem.contract.strikes
    if problem.contract.aim != "across":
        return np.abs(weights)
    sizes = np.empty(len(weights))
    design_point(weights, problem.paths.covariance, strikes.item(len(strikes) // 2), sizes)
    return sizes


def _stepwise(problem: Problem, held: Floats, pulls: Floats, margin: float) -> Floats | None:
    """Loadings whose every increment has the signs of `held`, as any clock or variance then keeps.

    `pulls` says how much each step should count.
    """
    steps = problem.paths.step_covariances
    sizes, rises, before = np.einsum("kaa->k", steps), np.zeros(steps.shape[:2]), None
    for k in np.flatnonzero((sizes > 0) & (pulls != 0)):
        shape = steps[k] / sizes[k]
        if before is None or np.abs(shape - before).max() > 1e-9:  # as only curves make it
            before, across = shape, tilted(shape, held, margin)
        if across is None:
            return None
        rises[k] = across * sizes[k] * pulls[k]
    loadings: Floats = rises.cumsum(axis=0).ravel() / (math.sqrt(sizes @ pulls**2) or 1)
    return loadings


def _later(by_date: Floats) -> Floats:
    return by_date[::-1].cumsum()[::-1]


def _keeping_signs(problem: Problem, sizes: Floats) -> Floats | None:
    """For a sum: loadings that leave one root, even if their order changes from point to point."""
    table = sizes.reshape(len(problem.paths.times), -1)
    signs = np.sign(problem.weights).reshape(table.shape)
    agree = (signs == signs[-1]).all(axis=1)
    if table.shape[1] == 1 and not agree.all():  # one asset's loadings do keep their order
        pulls = _later(table[:, 0] * signs[-1]).clip(0)
        loadings = _stepwise(problem, table[-1], pulls, _MARGINS[0])
        if loadings is not None and problem.contract.roots(loadings) == 1:
            return loadings
    moving = np.logical_and.accumulate(agree[::-1])[::-1]
    pulls = _later(np.abs(table).sum(axis=1)) * moving
    return _stepwise(problem, table[moving].sum(axis=0), pulls, _MARGINS[0])


class _Tilt(NamedTuple):
    loadings: Floats  # with one root
    cosine: float  # with the steepest direction
    offset: float  # how far it moves the design point from the origin of the other variables


def _tilts(problem: Problem, sizes: Floats, steepest: Floats) -> Iterator[_Tilt]:
    deviation, before = float(steepest @ sizes), None
    for margin in _MARGINS:
        loadings = tilted(problem.paths.covariance, sizes, margin)
        if loadings is None or (before is not None and np.allclose(loadings, before, rtol=1e-2)):
            return
        distance = abs(float(np.log(sizes / typical_terms(problem)) @ sizes)) / deviation
        before, cosine = loadings, float(loadings @ sizes) / deviation
        yield _Tilt(loadings, cosine, distance * math.sqrt(max(1 - cosine * cosine, 0.0)))


def _across(problem: Problem, sizes: Floats) -> Iterator[Floats]:
    """For a sum: across its kink, where that matters most."""
    covariance = problem.paths.covariance
    if not problem.paths.ordered:
        if (loadings := _keeping_signs(problem, sizes)) is not None:
            yield loadings
        return
    steepest = loadings_along(covariance, sizes)
    rising = min(map(operator.mul, steepest.tolist(), sizes.tolist())) >= 0
    if rising or steepest @ steepest >= (1 - 1e-14) * covariance.trace():
        yield steepest
        return
    # Where two roots merge the integrand has a singularity, which a tilt avoids at some cost.
    roots, tilts = problem.contract.roots(steepest), list(_tilts(problem, sizes, steepest))
    good = [t for t in tilts if roots > 1 and t.offset <= _NEAR and t.cosine >= _STEEP]
    yield from (tilt.loadings for tilt in good)
    if roots <= FEW_ROOTS or not good or len(good) < len(tilts):
        yield steepest
    poor = (t for t in tilts if all(t is not one for one in good) and t.offset <= _HOPELESS)
    yield from (tilt.loadings for tilt in poor)


def staggered(problem: Problem) -> Floats:
    """For an extreme: loadings like 1, -1, 2, -2, so that all its lines and the strike cross."""
    covariance, rank = problem.paths.covariance, np.arange(len(problem.weights))
    wanted = (1 + rank // 2) * (-1.0) ** rank + 0.1 * np.cos(rank)
    g = np.asarray(np.linalg.lstsq(covariance, wanted, rcond=1e-10)[0], np.float64)
    return loadings_along(covariance, g if g.any() else wanted)


def _through_envelope(problem: Problem, sizes: Floats) -> Iterator[Floats]:
    yield loadings_along(problem.paths.covariance, sizes)
    yield staggered(problem)


def _rising(problem: Problem, sizes: Floats) -> Iterator[Floats]:
    """For a barrier: every term rises. The watched dates and the last count alike, or else the
    early steps count most, as they do when the barrier is near."""
    dates = len(problem.paths.times)
    held, remaining = problem.weights[-len(problem.paths.assets) :], np.arange(dates, 0, -1) / dates
    for pulls in (1 + remaining, remaining**2)[: 1 + (dates > 1)]:
        if (loadings := _stepwise(problem, held, pulls, _MARGINS[1])) is not None:
            yield loadings


def _kink(problem: Problem, sizes: Floats) -> Iterator[Floats]:
    """For a user's payoff: along the gradient of its kinks, at the typical prices."""
    contract: Any = problem.contract
    if contract.kink is None:
        return
    nudges = np.exp(_NUDGE * np.eye(len(sizes)))
    gradients = contract.gaps(sizes[:, None] * nudges) - contract.gaps(sizes[:, None] / nudges)
    gradients *= np.where(gradients.sum(axis=0) < 0, -1, 1) / (
        np.abs(gradients).sum(axis=0) + 1e-300
    )
    g = gradients.sum(axis=1)
    yield loadings_along(problem.paths.covariance, g if g.any() else sizes)


AIMS: dict[str, Callable[[Problem, Floats], Iterator[Floats]]] = {
    "across": _across,
    "staggered": _through_envelope,
    "rising": _rising,
    "kink": _kink,
}
