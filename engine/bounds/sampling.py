"""The error of a sample mean.

It starts from Student's interval: over the points for MC, and over the means of independent
scrambles for RQMC. Such an interval assumes that the points have seen all that matters, and more
than once. `widened` allows for the ways in which that fails. The samplers of `auto`'s race
apply it, and a named one does on an integrand that is prone to rare events. `multilevel` does not.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.bounds.rounding import TINY

REPLICATES = 16  # scrambles: enough for a usable variance, and few enough to leave each long
# One-sided. The excess over 99% pays for stopping as soon as the bound is met.
# Test: test_the_bound_holds_99_times_in_100_when_it_decides_the_stop
_CONFIDENCE = 0.9985
_SKEW_TERM = 6  # the 3! under the skewness in the Cornish-Fisher expansion
_STEEPEST_FALL = 2**1.5  # doubling the points seldom cuts the error by more: that would be luck
_SKEW_WIDENING = 8.0  # measured: a skewed sample is too low, with too small a spread, at once
_MOST_SKEW = 0.999  # of a mean. At 1 a single point carries the variance, and nothing is known
_LEAST_POINTS = 2**13  # with fewer, all scrambles can miss the same thin layer
_SEARCH_POINTS = 2**16  # nothing is known of a Python function, so look for a spike
_LEAST_WORK = 4e7  # the most that goes into either, so that a dear integrand can still end
# With fewer points, not one digit is known.
# Test: test_the_bound_holds_on_awkward_markets
_FEWEST_POINTS = 256
_UNSEEN = 6.0  # N points miss an event of chance _UNSEEN / N once in 400 times


class SampleEvidence(NamedTuple):
    """What a sampler has seen, with an entry for each output."""

    means: Floats
    errors: Floats  # by Student's interval
    squares: Floats  # the sum over all points of (f - mean)^2
    cubes: Floats  # and of (f - mean)^3
    points: int


def half_width(count: int, variance: Floats, skewness: Floats | float = 0.0) -> Floats:
    """Student's interval for a mean, widened by the Cornish-Fisher term for skewness."""
    from scipy.special import stdtrit

    if count < 2:
        return np.full(len(variance), np.inf)
    quantile = float(stdtrit(count - 1, _CONFIDENCE))
    shift = np.abs(skewness) * (2 * quantile**2 + 1) / (_SKEW_TERM * math.sqrt(count))
    width: Floats = (quantile + shift) * np.sqrt(variance / (count - 1))
    return width


def monte_carlo_errors(count: int, power_sums: Floats) -> Floats:
    """From the sums of the first three powers of independent values, about any origin."""
    first, second, third = power_sums / count
    variance = np.maximum(second - first**2, 0)
    skewness = (third - first * (3 * second - 2 * first**2)) / (variance**1.5 + TINY)
    return half_width(count, variance, np.minimum(np.abs(skewness), math.sqrt(count)))


def scrambled_errors(means: Floats, earlier_width: Floats | float) -> tuple[Floats, Floats]:
    """From a row of means for each scramble: the errors, and Student's half width itself.

    `earlier_width` is that half width at half the points.
    """
    width = half_width(len(means), (means - means[0]).var(axis=0))
    return np.maximum(width, earlier_width / _STEEPEST_FALL), width


def least_points(point_cost: float, compiled: bool) -> int:
    """How many points `auto` takes before it believes a sampler."""
    return min(_LEAST_POINTS if compiled else _SEARCH_POINTS, int(_LEAST_WORK / point_cost))


def widened(sample: SampleEvidence, least: int, rare: bool, prone_to_rare_events: bool) -> Floats:
    """The errors, with an allowance for what the sample may have missed.

    `least` is the size below which the sample was cut short by its budget. `rare` says that the
    means hang on a rare event, and the last argument that the integrand may hide one.
    """
    means, errors, squares, cubes, points = sample
    skew = np.minimum(np.abs(cubes) / (squares**1.5 + TINY), _MOST_SKEW)
    wide: Floats = errors * (1 + _SKEW_WIDENING * skew / (1 - skew))
    if points < least:
        wide = wide * math.sqrt(least / points)
        if points < _FEWEST_POINTS or rare:
            wide = np.maximum(wide, np.abs(means))
    if prone_to_rare_events:
        size = np.abs(means) + np.sqrt(squares / points)
        wide = np.maximum(wide, _UNSEEN * size / points)
    return wide
