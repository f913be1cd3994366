"""The error of a sparse grid.

The paper's indicator sums |Delta_alpha f| over the active indices. It misses whatever hides behind
a small difference. The drift of the value over the last three quarters of the evaluations sees
that, but misses what has not been touched. The bound is twice the larger of the two. It is
believed only from a least size on, and both grow with the integrand's roughness.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.bounds.estimate import Stop
from engine.bounds.guard import Guard
from engine.bounds.smoothness import GENTLE
from engine.kernels.jit import formula, inner

DRIFT_WINDOW = 5  # half-octaves of evaluations, the current one included: at least a factor of 4
_SAFETY = 2.0  # times the evidence, which shows the error of the step before and not of this one
# Of the work, refines the index of lowest degree however small its difference, since a large one
# can lie behind it.
BREADTH_FIRST_SHARE = 0.15

# The least evaluations for one, two and more variables: enough for the drift to show something.
_LEAST_SIZES = (24, 64, 192)
# With a variable that is not normal, times the square of up to four variables: its first rules are
# coarse, and it interacts with every other variable.
# Test: test_the_bound_holds_where_a_grid_is_easily_misled
_LEAST_WITH_OTHER_LAW, _INTERACTING = 128, 4
# The rougher the integrand, the more can lie between the nodes. The least size grows by this times
# the square of the roughness, up to this roughness.
_ROUGH_GROWTH, _ROUGH_CAP = 16, 4.0
_MOST_SAFETY = 8.0  # beyond a `GENTLE` roughness r, the bound is widened by 1 + r, up to this
# A rare event can come about in several ways, far apart, and the first nodes see only one. The
# search for the others takes this many evaluations times the cube of the variables.
# Test: test_the_bound_holds_where_a_grid_is_easily_misled
_RARE_SEARCH = 100
# No least size or search takes more than 2 ms of work, or than this many evaluations if more.
_SEARCH_WORK, _LEAST_SEARCH = 2e6, 2048

MARGIN = 0.9  # of a tolerance; the rest is left for the rounding error, which is added afterwards
FINEST = 4e-15  # a relative error that rounding hides, so that no grid aims below it
REFERENCE_SHARE = 0.1  # of the tolerance for a reference grid, whose error enters all that use it
CARRIED = 2.0  # times the references' largest error, for what lies beyond their grid


@inner
def grid_bound(drift: float, indicator: float) -> float:
    return _SAFETY * max(drift, indicator)


@formula
def least_evaluations(variables: int, other_laws: int, roughness: float) -> int:
    """Before a bound is believed. `other_laws` counts the variables that are not normal."""
    least = _LEAST_SIZES[min(max(variables, 1), len(_LEAST_SIZES)) - 1]
    if other_laws:
        least = _LEAST_WITH_OTHER_LAW * min(variables, _INTERACTING) ** 2
    return int(least * (1 + _ROUGH_GROWTH * min(roughness, _ROUGH_CAP) ** 2))


@formula
def refinement_targets(
    rtol: float, atol: float, share: float, safety: float
) -> tuple[float, float]:
    """What a grid refines to, if it has this share of the tolerance and a widened bound."""
    return max(share * rtol / safety, FINEST), share * atol / safety


class GridEvidence(NamedTuple):
    """What a grid has seen, with an entry for each output."""

    values: Floats
    indicators: Floats
    bounds: Floats  # by `grid_bound`
    evaluations: int
    refined: bool  # whether it has gone beyond its first node
    varied: bool  # whether any difference was not 0


class GridTrust:
    """How far one grid is believed. Unless it is `bounded`, it reports the paper's indicator."""

    def __init__(
        self,
        bounded: bool,
        variables: int,
        other_laws: int,
        roughness: float,
        point_cost: float,
        guard: Guard,
    ) -> None:
        self.bounded, self.variables, self.guard = bounded, variables, guard
        self.affordable = int(max(_SEARCH_WORK / point_cost, _LEAST_SEARCH))
        self.least, self.safety = 0, 1.0  # the evaluations that it needs, and its widening
        if bounded:
            self.least = min(least_evaluations(variables, other_laws, roughness), self.affordable)
            if roughness > GENTLE:
                self.safety = min(1 + roughness, _MOST_SAFETY)

    def can_start(self, points: float) -> bool:
        """Whether a budget allows its least size. A node counts as a point in two rules or more."""
        return points >= 2 * self.least

    def errors(self, grid: GridEvidence) -> Floats:
        """Values that turn out to be rare also raise `least`."""
        errors = (grid.bounds if self.bounded else grid.indicators) * self.safety
        if not self.variables:
            errors[:] = 0
        elif not grid.varied and (grid.refined or not grid.values.any()):
            errors[:] = np.inf
        elif self.bounded:
            if self.guard.rarity(grid.values):
                search = min(_RARE_SEARCH * self.variables**3, self.affordable)
                self.least = max(self.least, search)
            if grid.evaluations < self.least:
                errors[:] = np.inf
        return errors

    def stop(self, evaluations: int, met_target: bool, exhausted: bool) -> Stop:
        """A grid that has met its own target can miss the tolerance only by the guard's floor."""
        if (met_target and evaluations >= self.least) or not self.variables:
            return self.guard.limit
        return Stop.EXHAUSTED if exhausted else Stop.BUDGET
