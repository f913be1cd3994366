"""What a mean may owe to events that all points of a sample have missed.

N random points rule out an event only if its chance is well above 1 / N. How much a rarer one adds
depends on its size. That is taken from the values seen, or for a user's function from some probes
that lie further out than a sample does.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats

_UNSEEN = 6.0  # N points miss an event of chance _UNSEEN / N once in 400 times
PROBE_SPREAD = 2.0  # the deviation of points that probe a user's function far out
_TRUSTED_SPREAD = 1.8  # less than that, since they meet a corner less often than a half-space
_TAIL_SAFETY = 2.0  # times the mass of a tail, which a few probes estimate
# A probe with a likelihood ratio below this over N lies beyond the last of N points on a line.
# Only values this many times the mean count there: the sample itself shows the others.
# Test: test_a_sampler_allows_for_a_second_way_to_exercise
_OUT_OF_REACH, _FAR_LARGER = 256.0, 100.0
_MORE_HITS = 4  # an event that one probe met may as well have been met by so many


def unseen_part(sizes: Floats, points: int) -> Floats:
    """What a payoff of these sizes may owe to an event that this many random points all missed."""
    return sizes * (_UNSEEN / points)


def _half_space_chances(shares: Floats, spread: float) -> Floats:
    """The chances of half-spaces that hold these shares of points with this deviation.

    One that has the chance Phi(-c) holds a share Phi(-c / spread), in any dimension.
    """
    from scipy.special import ndtr, ndtri

    return np.asarray(ndtr(spread * ndtri(shares.clip(max=1))))


class RareEvents(NamedTuple):
    """How far an integrand may move on sets too small to be sampled, and each set's chance.

    `sizes` and `deviations` have a column for each output, or one for all.
    """

    sizes: Floats
    chances: Floats
    deviations: Floats = np.empty((0, 1))  # at its probes, if it has any, the largest first

    def unseen(self, value_sizes: Floats, points: int) -> Floats:
        """What one may add that all points missed. None is taken to be larger than the values."""
        chances = np.minimum(self.chances, _UNSEEN / points)[:, None]
        parts = np.minimum(self.sizes, value_sizes) * chances
        return np.asarray(parts.max(axis=0, initial=0))

    def tail(self, points: int) -> Floats:
        """What a mean may owe to values beyond the reach of this many points, by its probes."""
        count = len(self.deviations)
        chances = _half_space_chances(np.arange(count + 1) / max(count, 1), PROBE_SPREAD)
        return np.asarray(_TAIL_SAFETY * np.diff(chances.clip(max=1 / points)) @ self.deviations)


NO_EVENTS = RareEvents(np.empty((0, 1)), np.empty(0))  # of an integrand that is smooth throughout
ANY_EVENT = RareEvents(np.full((1, 1), np.inf), np.ones(1))  # of one that is prone to rare events


def probed_events(values: Floats, smoothed: bool) -> RareEvents:
    """From a user's function at points whose deviation is `PROBE_SPREAD`, a row each.

    A plain function may still hide anything. One that is `smoothed` along its declared kinks is
    taken to move as it does at these points, which after a control variate is little.
    """
    deviations = np.sort(np.abs(values - np.median(values, axis=0)), axis=0)[::-1]
    if not smoothed:
        return ANY_EVENT._replace(deviations=deviations)
    shares = (np.arange(len(values)) + _MORE_HITS) / len(values)
    return RareEvents(deviations, _half_space_chances(shares, _TRUSTED_SPREAD), deviations)


def distant_mass(sizes: Floats, ratios: Floats, means: Floats, points: int) -> Floats:
    """What rare means may owe to where this many points hardly reach, such as a second way to pay.

    `sizes` are the values at probes, a row each, and `ratios` the probes' likelihood ratios.
    """
    beyond = (ratios < _OUT_OF_REACH / points)[:, None] & (sizes > _FAR_LARGER * np.abs(means))
    return np.asarray(_TAIL_SAFETY * ratios @ (sizes * beyond) / len(ratios))
