"""The error of a sample mean, whether of one integrand or over levels of them.

It starts from Student's interval: over the points for MC, and over the means of independent
scrambles for RQMC. Such an interval assumes that the points have seen all that matters, and more
than once. `widened` allows for the ways in which that fails: too few points, a skewed sample, and
an event too rare to be met. `is_inconclusive` tells when no widening is enough.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats
from engine.bounds.guard import Guard
from engine.bounds.rare_events import VAGUE
from engine.bounds.rounding import TINY
from engine.bounds.unseen_events import RareEvents
from engine.kernels.jit import formula

REPLICATES = 16  # scrambles: enough for a usable variance, and few enough to leave each long
# One-sided. The excess over 99.7% pays for stopping as soon as the bound is met, and for the means
# of scrambles, which are further from normal the fewer variables matter.
# Test: test_the_bound_holds_99_times_in_100_when_it_decides_the_stop
_CONFIDENCE = 0.9995
_SKEW_TERM = 6  # the 3! under the skewness in the Cornish-Fisher expansion
_STEEPEST_FALL = 2**1.5  # doubling the points seldom cuts the error by more: that would be luck
_SKEW_WIDENING = 8.0  # measured: a skewed sample is too low, with too small a spread, at once
_MOST_SKEW = 0.999  # of a mean. At 1 a single point carries the variance, and nothing is known
# What a polynomial leaves of a smooth integrand always lies in its tails, and is no sign of more.
_RESIDUAL_SKEW = 0.5
_LEAST_POINTS = 2**13  # with fewer, all scrambles can miss the same thin layer
LIGHT_TAILED_POINTS = 2**10  # without such a layer, enough for each scramble's mean to be normal
_SEARCH_POINTS = 2**16  # nothing is known of a Python function, so look for a spike
_LEAST_WORK = 4e7  # the most that goes into either, so that a dear integrand can still end
# With fewer points, not one digit is known.
# Test: test_the_bound_holds_on_awkward_markets
FEWEST_POINTS = 256
# Few points carry a mean if its skewness is above the first, as with a hundred equal ones, and that
# of the values themselves is above the second, which a call's payoff does not reach.
_FEW_CARRY, _SKEWED_VALUES = 0.1, 4.0
_LOST_CUBES = 1e-190  # below this sum of squares the cubes underflow, and the worst is assumed


Values = TypeVar("Values", float, Floats)  # the fast path has one output, and no arrays


@formula
def _skewness(squares: Values, cubes: Values) -> Values:
    ratios: Values = np.abs(cubes) / (squares**1.5 + TINY)
    return ratios


@formula
def _skew_widening(skewness: Values, most: float) -> Values:
    capped: Values = np.minimum(skewness, most)
    return 1 + _SKEW_WIDENING * capped / (1 - capped)


class Spread(NamedTuple):
    """How one integrand's values lay about their means, with an entry for each output."""

    means: Floats
    squares: Floats  # the sum over all points of (f - mean)^2
    cubes: Floats  # and of (f - mean)^3
    usual: Floats  # the median of |f - mean| at a few points
    points: int
    least: int  # with fewer points, the sample was cut short by its budget
    residual: bool = False  # they are what a control variate left

    @property
    def sizes(self) -> Floats:
        """The mean's size plus one deviation."""
        return np.asarray(np.abs(self.means) + np.sqrt(self.squares / self.points))

    @property
    def skewness(self) -> Floats:
        """That of the mean, in size. It is 1 / sqrt(n) if n equal points carry the variance."""
        return _skewness(self.squares, self.cubes)

    @property
    def few_carry(self) -> NDArray[np.bool_]:
        skewed = self.skewness > max(_FEW_CARRY, _SKEWED_VALUES / math.sqrt(self.points))
        return np.asarray(skewed | (self.squares < _LOST_CUBES))

    @property
    def skew_widening(self) -> Floats:
        return _skew_widening(self.skewness, _RESIDUAL_SKEW if self.residual else _MOST_SKEW)

    @property
    def shortness(self) -> float:
        return max(min(self.least, _LEAST_POINTS) / self.points, 1)


@dataclass(frozen=True)
class SampleEvidence:
    """What a sampler has seen, with an entry for each output."""

    means: Floats
    errors: Floats  # by Student's interval
    spreads: Sequence[Spread]  # one for each level; a plain sampler has one
    shares: Floats | float = 1.0  # of the variance of `means`, with a row for each level
    bias: Floats | float = 0.0  # a bound on that of the finest level

    @property
    def fewest_points(self) -> int:
        return min(spread.points for spread in self.spreads)

    @property
    def cut_short(self) -> bool:
        return any(spread.points < spread.least for spread in self.spreads)

    @cached_property
    def skewed_shares(self) -> Floats:
        """The `shares`, times the square of what each level's skewness widens it by."""
        return np.asarray(self.shares * np.square([one.skew_widening for one in self.spreads]))

    @property
    def widened_shares(self) -> Floats:
        """Those times how far each level is short of its least size."""
        return np.asarray(self.skewed_shares * [[spread.shortness] for spread in self.spreads])


@lru_cache
def student_quantile(count: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, _CONFIDENCE))


def half_width(count: int, variance: Floats, skewness: Floats | float = 0.0) -> Floats:
    """Student's interval for a mean, widened by the Cornish-Fisher term for skewness."""
    if count < 2:
        return np.full(len(variance), np.inf)
    quantile = student_quantile(count)
    shift = np.abs(skewness) * (2 * quantile**2 + 1) / (_SKEW_TERM * math.sqrt(count))
    width: Floats = (quantile + shift) * np.sqrt(variance / (count - 1))
    return width


def monte_carlo_errors(count: int, power_sums: Floats) -> Floats:
    """From the sums of the first three powers of independent values, about any origin."""
    first, second, third = power_sums / count
    variance = np.maximum(second - first**2, 0)
    skewness = (third - first * (3 * second - 2 * first**2)) / (variance**1.5 + TINY)
    return half_width(count, variance, np.minimum(np.abs(skewness), math.sqrt(count)))


def no_steeper(width: Floats, earlier_width: Floats | float) -> Floats:
    """A half width, unless it fell too much from that at half the points."""
    return np.maximum(width, earlier_width / _STEEPEST_FALL)


def scrambled_errors(means: Floats, earlier_width: Floats | float) -> tuple[Floats, Floats]:
    """From a row of means for each scramble: the errors, and Student's half width itself.

    `earlier_width` is that half width at half the points.
    """
    width = half_width(len(means), (means - means[0]).var(axis=0))
    return no_steeper(width, earlier_width), width


@formula
def light_tailed_error(
    mean: float, width: float, earlier_width: float, squares: float, cubes: float
) -> float:
    """What `scrambled_errors` and `widened` make of one output that hides no rare event.

    It is infinite if the mean has no digit, since only a guard could then bound it.
    """
    widening = _skew_widening(_skewness(squares, cubes), _MOST_SKEW)
    error = max(width, earlier_width / _STEEPEST_FALL) * widening
    return error if error <= VAGUE * abs(mean) and squares >= _LOST_CUBES else math.inf


def least_points(point_cost: float, no_spike: bool, light_tailed: bool = False) -> int:
    """How many points a sampler takes before its interval is believed as it stands."""
    least = _LEAST_POINTS if no_spike else _SEARCH_POINTS
    return min(LIGHT_TAILED_POINTS if light_tailed else least, int(_LEAST_WORK / point_cost))


def widened(sample: SampleEvidence, guard: Guard, events: RareEvents) -> Floats:
    """The sampling errors, with an allowance for what the sample may have missed.

    `events` are what the integrand may hide.
    """
    wide: Floats = sample.errors * np.sqrt(sample.widened_shares.sum(axis=0))
    if sample.cut_short and sample.fewest_points < FEWEST_POINTS:
        wide = np.maximum(wide, np.abs(sample.means))
    for spread in sample.spreads if len(events.sizes) or len(events.deviations) else ():
        wide = np.maximum(wide, events.unseen(guard.event_sizes(spread.sizes), spread.points))
        if len(events.deviations) and (few_carry := spread.few_carry).any():
            wide = wide + few_carry * events.tail(spread.points)
    return wide


def has_unbounded_tail(sample: SampleEvidence) -> NDArray[np.bool_]:
    """Whether each mean may come mostly from values beyond the largest that was seen.

    That is so if a few points carry a mean of which no digit is known. A mean that is small only
    because large values cancel is told from that by its usual deviation.
    """
    errors = sample.errors * np.sqrt(sample.skewed_shares.sum(axis=0))
    sizes = np.maximum(np.abs(sample.means), sample.spreads[0].usual)
    few = np.any([spread.few_carry for spread in sample.spreads], axis=0)
    return np.asarray(few & (errors > VAGUE * sizes))


def is_inconclusive(sample: SampleEvidence, guard: Guard) -> NDArray[np.bool_]:
    """The outputs whose own errors say nothing, and which the guard must cover.

    That is so in a heavy tail, and for a rare event in a sample that was cut short.
    """
    rare = sample.cut_short and not guard.aimed and guard.rarity(sample.means) != 0
    return has_unbounded_tail(sample) | rare
