"""What is added to an integrator's own error, whichever integrator it is.

An integrator sees only values. Whoever built the integrand knows more: how much rounding is in
them, and whether their mean hangs on a rare event. It passes that on as a `Guard`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Integers
from engine.bounds.estimate import Stop
from engine.bounds.rare_events import VAGUE
from engine.bounds.rounding import ROUNDING, TINY
from engine.bounds.unseen_events import unseen_part

# The variance of smaller values can round to zero.
# Test: test_a_variance_that_underflows_is_not_taken_for_accuracy
_UNDERFLOW = 1e-140
# Points go where a group's largest outputs need them, so a small one can be missed. Each output
# therefore carries this share of the largest error in its group.
_SHARED_ERROR = 0.5
_INNER_ROUNDING = 16 * ROUNDING  # of a value that is itself a sum over a hundred nodes
_TILTED_ROUNDING = 256 * ROUNDING  # many normal tails are multiplied, and each magnifies its own


class Guard:
    """What the maker of an integrand knows of its errors, and an integrator cannot see."""

    # What stops a run once only the floor is above the tolerance. BUDGET if more points lower it.
    limit = Stop.ROUNDING
    aimed = False  # whether the points are drawn towards any rare event, so that few can meet it

    def floor(self, values: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """Take all outputs' values and errors, and give the reported ones with rounding added."""
        return values, errors + ROUNDING * np.abs(values)

    def rarity(self, values: Floats) -> int:
        """1 or -1 if these means hang on a rare event that raises or lowers them, and else 0."""
        return 0

    def rare_parts(self, values: Floats) -> Floats:
        """How much of each mean would come from the rare event, if there is one."""
        return np.abs(values)

    def event_sizes(self, sizes: Floats) -> Floats:
        """How far a rare event may move each output, from the sizes of the values seen."""
        return sizes

    def cover(
        self, values: Floats, errors: Floats, vague: NDArray[np.bool_], points: int
    ) -> Floats:
        """Replace the errors of the `vague` outputs, whose own say nothing.

        `points` counts the random ones, and is 0 for a grid. An unknown function has no bound.
        """
        return np.where(vague, np.inf, errors)

    def uphill(self, variables: int) -> Floats:
        """A direction in which to look for the integrand's mass, if it vanishes at the origin."""
        return np.zeros(variables)


@dataclass
class InnerQuadratureGuard(Guard):
    """For values that are found by quadrature, or by differences.

    Each block of diagnostic outputs has the values again, off by one of their own errors.
    """

    missed: Floats  # for each value, what a quadrature may lose without a trace in its error
    limit = Stop.EXHAUSTED

    def floor(self, values: Floats, errors: Floats) -> tuple[Floats, Floats]:
        blocks = values.reshape(-1, len(self.missed))
        own = np.abs(blocks - blocks[0]).sum(axis=0) + _INNER_ROUNDING * np.abs(blocks[0]) + TINY
        return blocks[0], errors[: len(own)] + own + self.missed


@dataclass
class GreeksGuard(InnerQuadratureGuard):
    """The same for the Greeks of a user's function, with its price before those blocks."""

    steepness: Floats  # of each Greek: how far an event moves it, if that moves the price by 1

    def floor(self, values: Floats, errors: Floats) -> tuple[Floats, Floats]:
        return super().floor(np.delete(values, len(self.missed)), errors)

    def event_sizes(self, sizes: Floats) -> Floats:
        """An event that moves the price moves its Greeks, however small those have been so far."""
        count = len(self.steepness)
        return np.append(np.maximum(sizes[:count], self.steepness * sizes[count]), sizes[count:])

    def cover(
        self, values: Floats, errors: Floats, vague: NDArray[np.bool_], points: int
    ) -> Floats:
        """A Greek that few paths move, or none, has a bound as long as the price has one."""
        count, covered = len(self.steepness), np.where(vague, np.inf, errors)
        if points and not vague[count]:
            size = abs(values[count]) + errors[count] * np.sqrt(points)
            seen = np.where(errors == np.inf, np.abs(values), errors)[:count]
            bounds = seen + unseen_part(self.steepness * size, points)
            covered[:count] = np.where(vague[:count], bounds, errors[:count])
        return covered


@dataclass
class TiltedGuard(Guard):
    """For orthant probabilities that are sampled under an exponential tilt."""

    rare: bool = False
    aimed = True

    def floor(self, values: Floats, errors: Floats) -> tuple[Floats, Floats]:
        return values, errors + _TILTED_ROUNDING * np.abs(values)

    def rarity(self, values: Floats) -> int:
        return int(self.rare)


def cover_unseen(
    values: Floats, errors: Floats, groups: Integers, sampled: bool, averaged: bool
) -> Floats:
    """The errors, made infinite where no point has shown the integrand to vary.

    Equal values in a sample say nothing of the rest, unless each is `averaged` along a line.
    """
    sizes, worst = np.abs(values), errors
    if groups[-1] + 1 < len(groups):
        starts = np.unique(groups, return_index=True)[1]
        sizes, worst = (np.maximum.reduceat(x, starts)[groups] for x in (sizes, errors))
        errors = np.maximum(errors, _SHARED_ERROR * worst)
    if sampled:  # QMC's errors are NaN, and stay so
        unseen = ((sizes <= _UNDERFLOW) & (worst >= 0)) | ((worst == 0) & (not averaged))
    else:
        unseen = (sizes <= _UNDERFLOW) & (worst == 0)
    return np.where(unseen, np.inf, errors)


def cover_vague(
    guard: Guard,
    values: Floats,
    errors: Floats,
    points: int,
    inconclusive: NDArray[np.bool_] | bool,
) -> Floats | None:
    """The errors, if the guard has to replace any.

    It does where an error is infinite, where a sample is `inconclusive`, and where a rare event's
    part has no digit.
    """
    lacking = errors > VAGUE * guard.rare_parts(values)
    if inconclusive is False and not lacking.any():
        return None
    rare = lacking.any() and guard.rarity(values) != 0
    vague = inconclusive | (errors == np.inf) | (lacking & rare)
    covered = guard.cover(values, errors, vague, points) if vague.any() else errors
    return None if np.array_equal(covered, errors, equal_nan=True) else covered
