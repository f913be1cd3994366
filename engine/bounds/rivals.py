"""Several runs on one problem are evidence about each other.

All of them estimate the same mean, so if two intervals are disjoint, one bound is wrong. It is not
known which, so the winner's error grows until it covers its rival's interval. A grid on a rough
integrand also needs a sampler to agree with it before it is believed at all.
"""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats, Integers
from engine.bounds.estimate import Estimate, Stop
from engine.bounds.guard import Guard
from engine.bounds.request import Request
from engine.bounds.rounding import TINY
from engine.bounds.sampling import FEWEST_POINTS

# A grid that loses a race is often beyond its own bound, so its interval is taken this much wider.
_LOSING_GRID = 4
# The relative error from which a grid's value says nothing.
# Test: test_grids_that_are_far_from_settled_do_not_veto_a_sampler
_INFORMATIVE = 0.1
# A sampler that has not seen the payoff confirms nothing: its error must be this many times below
# the value, or else below the tolerance.
# Test: test_a_sampler_that_has_seen_nothing_confirms_no_grid
_CONFIRMING = 4
_UNAIDED = 5e7  # work after which a grid has searched enough to stand without a sampler's word
_BEYOND_SAMPLING = 0.1  # over N, is a relative error that N Sobol points seldom beat by much
_UNBEATABLE = 1e-10  # a relative error that no race would improve on
_UNDERFLOWING = 1e-290  # of the gross forward: an error that is all underflow


def shortfalls(estimate: Estimate) -> Floats:
    """The log of each error over its tolerance. The ratio itself can overflow."""
    logs: Floats = np.log(estimate.errors + TINY) - np.log(estimate.tolerances + TINY)
    return logs


def shortfall(estimate: Estimate) -> float:
    return float(shortfalls(estimate).max())


def _reach(rival: Estimate) -> Floats:
    """How far off a rival may be."""
    if rival.grid is None:
        return rival.errors
    informative = rival.errors < _INFORMATIVE * np.abs(rival.values)
    return np.where(informative, _LOSING_GRID * rival.errors, np.inf)


def _is_confirmed(grid: Estimate, rivals: list[Estimate], searched: bool) -> bool:
    """Whether a sampler has had its turn, and could have contradicted the grid.

    Less will do for a settled grid that has searched by itself, or been `searched` as a black box.
    """

    def joint(entries: Floats) -> Floats:
        """A black box's outputs have nothing in common, so each needs its own confirmation."""
        return entries if searched else entries.max(keepdims=True)

    size = joint(np.maximum(np.abs(grid.values), _CONFIRMING * grid.tolerances))
    settled = (joint(grid.errors) < _INFORMATIVE * size) | grid.met

    def confirms(sampler: Estimate) -> bool:
        error = joint(sampler.errors)
        unaided = (grid.work >= _UNAIDED) | (searched & (error < np.inf))
        near = joint(np.abs(sampler.values)) < _CONFIRMING * size
        return bool(((error < size / _CONFIRMING) | (settled & unaided & near)).all())

    return any(confirms(rival) for rival in rivals if rival.grid is None)


def reconciled(
    own: Estimate,
    rivals: list[Estimate],
    guard: Guard,
    needs_confirmation: bool,
    searched: bool = False,
) -> Estimate:
    """A copy of the estimate, whose error covers each rival's interval that excludes its own."""
    gaps = np.array([rival.values - own.values for rival in rivals])
    # A run that has not found all of a rare event is no evidence against those that found more.
    rarity = guard.rarity(own.values)
    gaps = gaps * rarity if rarity else np.abs(gaps)
    reaches = np.array([_reach(rival) for rival in rivals])
    errors = np.where(gaps > reaches + own.errors, gaps + reaches, own.errors).max(axis=0)
    if needs_confirmation and not _is_confirmed(own, rivals, searched):
        errors = errors + np.inf
    contested = (errors > np.maximum(own.errors, own.tolerances)).any()
    stop = Stop.BUDGET if contested and own.stop is not Stop.FIXED else own.stop
    return replace(own, errors=errors, stop=stop)


def sampler_reserve(points: float) -> float:
    """How many of these points a grid or a formula must leave, for a sampler in case it fails."""
    if not 2 * FEWEST_POINTS <= points < np.inf:
        return 0
    return 1 << (int(points).bit_length() - 2)


def outruns_sampling(values: Floats, errors: Floats, points: float) -> bool:
    """Whether a grid or a formula has done so well that it may take the sampler's reserve too."""
    return bool(errors.max() * points < _BEYOND_SAMPLING * np.abs(values).max())


def worth_racing(estimate: Estimate, sizes: Floats | float, gross: float) -> Integers:
    """The outputs on which a race may do better, as their errors are no trifle beside `sizes`."""
    trifle = _UNBEATABLE * sizes + _UNDERFLOWING * gross
    return np.flatnonzero(estimate.errors > np.maximum(estimate.tolerances, trifle))


def better_of(
    first: Estimate, second: Estimate, outputs: Integers, request: Request, groups: Integers
) -> Estimate:
    """For each of `outputs`, which are those of `second`, keep the value with the smaller error."""
    better = second.errors < first.errors[outputs]
    values, errors = first.values.copy(), first.errors.copy()
    values[outputs[better]], errors[outputs[better]] = second.values[better], second.errors[better]
    return replace(
        second if better.any() else first,
        values=values,
        errors=errors,
        tolerances=request.tolerances(values, groups),
        points=first.points + second.points,
        evaluations=first.evaluations + second.evaluations,
        work=first.work + second.work,
    )
