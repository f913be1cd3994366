"""The error of a recursion over dates, from its values by successive rules.

On Gaussian steps each rule gains about three digits on the one before, so their difference is the
error of the coarser, and far above that of the finer. Rounding is added for each date, and for the
exponents of the normal densities. All masses are positive, so that is relative to the price.

A Variance-Gamma density has a cusp, and near it the error on a mesh falls only like a power of the
spacing. That power is known, and three meshes are compared. Rounding is relative to the strike.
"""

import math

import numpy as np

from engine.arrays import Floats
from engine.bounds.refinement import RuleEvidence
from engine.bounds.rounding import LAST_DEVIATION, ROUNDING, TINY
from engine.bounds.tails import POWERS

# The density is kept up to this many deviations beyond the likeliest paths that pay. The normal
# tail there is 1e-17, which the rounding covers.
REACH = 8.5
_ESCAPE = 1e-15  # the chance, on each date and side, that a path leaves a periodic mesh
# Of a mesh's error in its spacing. Below the first, the changes still to come would add up to more
# than the last. More than the second is not relied on.
LEAST_ORDER, _MOST_ORDER = 1.0, 4.0
# The error near a cusp swings with the strike's place between the nodes, so a change can be small
# by chance. It counts the first of these times, and the changes still to come the second.
# Test: test_a_strike_at_the_cusp_keeps_an_honest_bound
_SWING, _TO_COME = 2.0, 5.0


def _beyond(dates: int, deviation: float, reach: float) -> float:
    """The share of a payoff's size that the paths beyond the reach can pay."""
    return max(dates * math.erfc((reach - deviation) / math.sqrt(2)), TINY)


def barrier_floors(prices: Floats, steps: Floats, reach: float, sizes: Floats) -> Floats:
    """`steps` are the deviations of the log price from date to date, and `reach` is in those.

    Where nothing within the reach pays, the paths beyond it may pay as much as `sizes`.
    """
    rounding = ROUNDING * (len(steps) + reach**2 * (1 + 1 / steps[-1])) * prices
    beyond = _beyond(len(steps), math.sqrt(steps @ steps), reach)
    return np.where(prices > 0, rounding, beyond * sizes + np.abs(prices))


def _distance(share: float) -> float:
    """About how many deviations out the paths lie that pay this share of a payoff's size."""
    return math.sqrt(-2 * math.log(min(max(share, TINY), 1)))


def reach_for(share: float, deviation: float) -> float:
    """The reach beyond which the paths add no more than rounding does, to a price that is this
    share of its payoff's size. `deviation` is that of the last log price."""
    return min(math.hypot(REACH, _distance(share)) + deviation, LAST_DEVIATION)


def average_floors(prices: Floats, steps: list[float], reach: float, sizes: Floats) -> Floats:
    """As `barrier_floors`. A node's rounding counts the more, the narrower its step is."""
    beyond, narrow = _beyond(len(steps), math.hypot(*steps), reach), 1 + 1 / min(steps)

    def floor(price: float, size: float) -> float:
        gain = len(steps) + (1 + _distance(price / size)) ** 2 * narrow
        return ROUNDING * gain * abs(price) + beyond * size

    return np.array(list(map(floor, prices.tolist(), sizes.tolist())))


def mesh_ends(log_moments: Floats) -> tuple[float, float]:
    """The interval that the log of a martingale hardly ever leaves, by Doob's inequality.

    `log_moments` are those of its last value over its first, for the `POWERS`.
    """
    ends = (np.maximum(log_moments, 0) - math.log(_ESCAPE)) / POWERS
    return float(ends[POWERS < 0].max()), float(ends[POWERS > 0].min())


def rounding_width(deviation: float, spacing: float) -> float:
    """A derivative divides rounding by this. That is noise from node to node, which averages out
    only in part over a law of this deviation."""
    return math.sqrt(deviation * spacing)


def mesh_floors(dates: int, sizes: Floats, width: float, digital: bool) -> Floats:
    """Of puts of these sizes. `width` is the `rounding_width`."""
    gain = dates + (1 / width if digital else 1)
    return (ROUNDING + 2 * _ESCAPE) * gain * sizes


def mesh_changes(found: list[Floats], orders: Floats) -> Floats:
    """From the outputs on three meshes, each of half the spacing of the one before."""
    coarse, middle, fine = found[-3:]
    fall = 2 ** np.minimum(orders, _MOST_ORDER)
    change = np.maximum(np.abs(fine - middle), np.abs(middle - coarse) / fall)
    return np.asarray(change * (_SWING + _TO_COME / (fall - 1)))


def with_known_part(values: Floats, changes: Floats, floors: Floats, known: Floats) -> RuleEvidence:
    """The evidence of a rule whose values get this added, as by put-call parity."""
    return RuleEvidence(known + values, changes, floors + ROUNDING * np.abs(known))
