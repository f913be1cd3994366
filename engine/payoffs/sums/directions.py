"""Along which Gaussian factor to preintegrate a sum.

The best one crosses the kink at right angles where that is likeliest, at the *design point* of
reliability theory. With mixed signs or negative correlations, some terms may then fall while the
others rise, and the sum has several roots. Where two of them merge the integrand is singular, so a
direction that is tilted until it has a single root may be the better one.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.factors.directions import FIRM_TILT, SLIGHT_TILT, loadings_along, stepwise, tilted
from engine.payoffs.contract import FEW_ROOTS, GaussianTerms

# A tilt moves the design point away from the origin of the other variables, where a grid looks
# first. In deviations: up to here it is near, and from here on a grid would not find it.
_NEAR, _HOPELESS = 1.0, 4.5
_STEEP = 0.5  # the cosine below which a tilt smooths too little to be worth its single root

CountRoots = Callable[[Floats], int]  # from loadings, how many roots the sum can have


def _from_each_date_on(by_date: Floats) -> Floats:
    return by_date[::-1].cumsum()[::-1]


def keeping_signs(terms: GaussianTerms, sizes: Floats, roots: CountRoots) -> Floats | None:
    """Loadings that leave one root even if their order changes from point to point.

    Only the last dates move, as far back as their weights have the signs of the very last.
    """
    steps = terms.step_covariances
    table = sizes.reshape(len(steps), -1)
    signs = np.sign(terms.weights).reshape(table.shape)
    agree = (signs == signs[-1]).all(axis=1)
    if table.shape[1] == 1 and not agree.all():  # one asset's loadings do keep their order
        shares = _from_each_date_on(table[:, 0] * signs[-1]).clip(0)
        loadings = stepwise(steps, table[-1], shares, SLIGHT_TILT)
        if loadings is not None and roots(loadings) == 1:
            return loadings
    moving = np.logical_and.accumulate(agree[::-1])[::-1]
    shares = _from_each_date_on(np.abs(table).sum(axis=1)) * moving
    return stepwise(steps, table[moving].sum(axis=0), shares, SLIGHT_TILT)


class _Tilt(NamedTuple):
    loadings: Floats  # with one root
    cosine: float  # with the steepest direction
    offset: float  # how far it moves the design point from the origin of the other variables


def _tilts(terms: GaussianTerms, sizes: Floats, steepest: Floats) -> Iterator[_Tilt]:
    """The slight tilt and the firm one, as far as they exist and differ."""
    deviation, before = float(steepest @ sizes), None
    for margin in (SLIGHT_TILT, FIRM_TILT):
        loadings = tilted(terms.covariance, sizes, margin)
        if loadings is None or (before is not None and np.allclose(loadings, before, rtol=1e-2)):
            return
        distance = abs(float(np.log(sizes / terms.typical) @ sizes)) / deviation
        before, cosine = loadings, float(loadings @ sizes) / deviation
        yield _Tilt(loadings, cosine, distance * math.sqrt(max(1 - cosine * cosine, 0.0)))


def is_rising(loadings: Floats, sizes: Floats) -> bool:
    """Whether no term falls as x rises, so that the sum has a single root."""
    least = 0.0
    for i in range(len(loadings)):
        least = min(least, loadings[i] * sizes[i])
    return bool(least >= 0)


def across_kink(terms: GaussianTerms, sizes: Floats, count_roots: CountRoots) -> Iterator[Floats]:
    """The steepest direction at the design point, where the terms have these `sizes`.

    If it has several roots, the good tilts come before it and the poor ones after.
    """
    steepest = loadings_along(terms.covariance, sizes)
    only_factor = (1 - 1e-14) * terms.covariance.trace()  # then there is nothing to tilt towards
    if is_rising(steepest, sizes) or steepest @ steepest >= only_factor:
        yield steepest
        return
    roots, tilts = count_roots(steepest), list(_tilts(terms, sizes, steepest))
    good = [t for t in tilts if roots > 1 and t.offset <= _NEAR and t.cosine >= _STEEP]
    yield from (tilt.loadings for tilt in good)
    if roots <= FEW_ROOTS or not good or len(good) < len(tilts):
        yield steepest
    poor = (t for t in tilts if all(t is not one for one in good) and t.offset <= _HOPELESS)
    yield from (tilt.loadings for tilt in poor)
