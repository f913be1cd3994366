"""What a sparse grid may miss in a user's function, from a search away from its nodes.

A grid moves a few variables at a time from the origin. It never sees a kink that only many
variables together reach, nor an interaction that vanishes on the axes. A sampler that agrees with
it confirms only the digits that the sampler has. Two searches earn it the others.

Along curves, the eighth difference of a smooth function falls 65,536 times when the spacing is
quartered, and at a kink only 4 times. A difference that does not fall is added to the bound.

The grid's indicator is also taken again, with the variables that each index leaves at 0 put at
random. For a function that hides nothing, that changes it little.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats
from engine.bounds.rounding import EPSILON, ROUNDING, TINY

ORDER, ZOOM = 8, 4  # of the differences, and the factor between two spacings
ZOOMS = 2  # a smooth step of a fiftieth of a deviation needs both. A narrower one counts as a jump
_SMOOTH_FALL = 1000  # a break in the fourth derivative falls by 256
_NOISE = 8 * 2**ORDER * EPSILON  # of the values' size: a difference that is all rounding
FARTHEST = 8.0  # no variable is moved further. The normal tail there is below rounding
# Evaluations of a search. They take about this work, and this share of a budget in points. With
# fewer than the least, there is no search and so no grid.
_SEARCH_WORK, _FEWEST, _MOST, _SHARE, _LEAST = 6e7, 4000, 24_000, 4, 500
_ANCHOR_SAFETY = 2.0  # as for the grid's own indicator
# A difference above this share of the values shows a step that is smooth but steep. A grid
# converges on it as unevenly as on a rough payoff, and its bound is widened about as much.
_STEEP, _STEP_SAFETY = 1e-6, 5.0
_FOUND = 0.01  # of an indicator at anchors, which counts one interaction in many indices
_MOST_EXCESS = 1e150  # so that its square is finite
_HOPELESS = 1e-3  # of the values' size: a sampler's first round does better than such a kink allows


def search_size(point_cost: float, points: float, declared_smooth: bool) -> int:
    """The evaluations that a search gets out of a budget of these points. There may be none."""
    most = _FEWEST if declared_smooth else _MOST
    size = int(min(max(_SEARCH_WORK / point_cost, _FEWEST), most, points / _SHARE))
    return size if size >= _LEAST else 0


def is_resolved(finer: Floats, coarser: Floats, sizes: Floats) -> NDArray[np.bool_]:
    """Whether the largest difference around each suspect place fell as a smooth function's does."""
    return np.asarray(finer <= np.maximum(coarser / _SMOOTH_FALL, _NOISE * sizes))


def kink_allowance(differences: Floats, places: Floats) -> float:
    """The most that these kinks may add to a mean. `places` has a row of variables for each.

    The difference is about the change in slope, or 35 times a jump. A plane through a point is, in
    most directions, as far from the origin as that point's typical coordinate is large. The best
    of many curves crosses it more squarely than that, so this understates its distance.
    """
    return float((differences * np.exp(-(places**2).mean(axis=1) / 2)).max(initial=0))


def step_safety(differences: Floats, sizes: Floats) -> float:
    """What a grid's bound is multiplied by, given the largest differences on the curves."""
    return _STEP_SAFETY if (differences > _STEEP * sizes).any() else 1.0


def rules_out_a_grid(allowance: float, size: float) -> bool:
    return allowance > _HOPELESS * size


def beyond_rounding(terms: Floats) -> Floats:
    """The size of each row's sum, less what rounding may leave of terms that cancel."""
    return np.asarray((np.abs(terms.sum(axis=1)) - ROUNDING * np.abs(terms).sum(axis=1)).clip(0))


class Excess(NamedTuple):
    """The most that a grid's indicator at random anchors has been, over the grid's own bound."""

    ratio: float = 0.0
    value: float = 0.0  # the grid's value and bound at that time
    error: float = 0.0

    def after(self, anchored: float, value: float, error: float) -> "Excess":
        """With one more search, of a finer grid.

        A search can miss what an earlier one found, so that is forgotten only once the grid's
        value has moved by a fair part of it, and so the grid has found it too.
        """
        latest = Excess(min(anchored / (error + TINY), _MOST_EXCESS), value, error)
        found_it = abs(value - self.value) > self.error * max(1, _FOUND * self.ratio)
        return latest if found_it or latest.ratio > self.ratio else self


def searched_errors(errors: Floats, excess: Floats, allowance: Floats) -> Floats:
    """A grid's errors, given the ratio of its `Excess` and the `kink_allowance`.

    The larger the excess, the more the grid has missed, and the less either indicator can be
    believed. So it counts twice over.
    """
    with np.errstate(over="ignore"):
        factor = np.maximum(1, excess * np.maximum(_ANCHOR_SAFETY, excess))
        return np.asarray(errors * factor + allowance)
