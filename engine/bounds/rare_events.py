"""When a mean hangs on points that an integrator may not have met.

That is so in two ways. Exercise may be rare, or the lack of it, so that few points carry the whole
time value. Or a term may have so heavy a tail that its mean comes from very rare points.

In the first case an integrator needs more evidence, and until it has one digit its own error says
nothing, under any tolerance. What the points may have missed is then bounded from the payoff's
size. In the second the forward is integrated beside the price, and what it misses of its known
value is added to the error.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.bounds.estimate import Estimate
from engine.kernels.jit import formula

# A digital's chance, or a time value over the gross forward, some 2.5 deviations out of the money.
# Test: test_the_bound_holds_where_a_grid_is_easily_misled
_RARE_CHANCE, _RARE_SHARE = 5e-3, 2e-4
RARE_LOG_CHANCE = -7.0  # of an orthant that an integrand with no tilt may miss in its first round
HEAVY = 4.0  # log(E[t^2] / E[t]^2) from which a term t may hide mass where no point falls
# Of a gamma clock's shape. From a half on, a price that grows like exp(growth x clock) has no
# variance, and well before that a sample does not show it.
HEAVY_GROWTH = 0.4
# Of a rare event that is known to a relative error above this, any share may still be unseen.
# Test: test_the_bound_holds_on_awkward_markets
VAGUE = 0.5
_UNSEEN = 6.0  # N points miss an event of chance _UNSEEN / N once in 400 times
# A move of the spot by one deviation changes a rare event's chance by a factor of about e^this. It
# is more far out, but there the allowance for an unseen event is more than ample.
_TAIL_SLOPE = 2.0
_LEAST_DEVIATION = 1e-3  # a date with less is as good as known, and has no rare event
PROBE_SPREAD = 2.0  # the deviation of points that probe a user's function far out
_TRUSTED_SPREAD = 1.8  # less than that, since they meet a corner less often than a half-space
_TAIL_SAFETY = 2.0  # times the mass of a tail, which a few probes estimate
_MORE_HITS = 4  # an event that one probe met may as well have been met by so many


@formula
def time_value(price: float, forward: float, strike: float) -> float:
    """Of an undiscounted call on a sum with this forward."""
    return price - max(forward - strike, 0.0)


@formula
def rarity(lowest: float, highest: float, digital: bool, gross: float) -> int:
    """As `Guard.rarity`, from the range of some undiscounted digitals' prices, or time values."""
    if not digital:
        return 1 if lowest < _RARE_SHARE * gross else 0
    return 1 if lowest < _RARE_CHANCE else -1 if highest > 1 - _RARE_CHANCE else 0


def unseen_part(sizes: Floats, points: int) -> Floats:
    """What a payoff of these sizes may owe to an event that this many random points all missed."""
    return sizes * (_UNSEEN / points)


def greek_steepness(name: str, first: float, last: float, maturity: float) -> float:
    """A Greek of a rare event over its price, in the units of `Outputs.exposure`.

    `first` and `last` are the deviations of the log prices on the first date and at maturity.
    """
    early, late = (_TAIL_SLOPE / max(deviation, _LEAST_DEVIATION) for deviation in (first, last))
    vega = _TAIL_SLOPE * late * math.sqrt(maturity)
    return {"delta": early, "gamma": early**2, "vega": vega, "rho": late}.get(name, _TAIL_SLOPE**2)


def vague_prices(
    values: Floats, errors: Floats, unseen: Floats | float, ceilings: Floats
) -> Floats:
    """The errors of prices without a digit, which may lack `unseen` but are below `ceilings`."""
    seen = np.where(errors == np.inf, np.abs(values), errors)
    return np.asarray(np.minimum(seen + unseen, ceilings + np.abs(values)))


def vague_greeks(
    values: Floats, errors: Floats, steepness: Floats, price: float, price_error: float
) -> Floats:
    """The errors of Greeks whose price has no digit. What it lacks may be as steep as the rest."""
    seen = np.where(errors == np.inf, np.abs(values), errors)
    if price:
        steepness = np.maximum(steepness, (np.abs(values) + seen) / abs(price))
    return np.asarray(seen + price_error * steepness)


def _half_space_chances(shares: Floats, spread: float) -> Floats:
    """The chances of half-spaces that hold these shares of points with this deviation.

    One that has the chance Phi(-c) holds a share Phi(-c / spread), in any dimension.
    """
    from scipy.special import ndtr, ndtri

    return np.asarray(ndtr(spread * ndtri(shares.clip(max=1))))


class RareEvents(NamedTuple):
    """How far an integrand may move on sets too small to be sampled, and each set's chance."""

    sizes: Floats
    chances: Floats
    deviations: Floats = np.empty(0)  # at its probes, if it has any, the largest first

    def unseen(self, value_sizes: Floats, points: int) -> Floats:
        """What one may add that all points missed. None is taken to be larger than the values."""
        chances = np.minimum(self.chances, _UNSEEN / points)[:, None]
        parts = np.minimum(self.sizes[:, None], value_sizes) * chances
        return np.asarray(parts.max(axis=0, initial=0))

    def tail(self, points: int) -> float:
        """What its mean may owe to values beyond the reach of this many points, by its probes."""
        count = len(self.deviations)
        chances = _half_space_chances(np.arange(count + 1) / max(count, 1), PROBE_SPREAD)
        return _TAIL_SAFETY * float(self.deviations @ np.diff(chances.clip(max=1 / points)))


NO_EVENTS = RareEvents(np.empty(0), np.empty(0))  # of an integrand that is smooth throughout
ANY_EVENT = RareEvents(np.full(1, np.inf), np.ones(1))  # of one that is prone to rare events


def probed_events(values: Floats, smoothed: bool) -> RareEvents:
    """From a user's function at points whose deviation is `PROBE_SPREAD`.

    A plain function may still hide anything. One that is `smoothed` along its declared kinks is
    taken to move as it does at these points, which after a control variate is little.
    """
    deviations = np.sort(np.abs(values - np.median(values)))[::-1]
    if not smoothed:
        return ANY_EVENT._replace(deviations=deviations)
    shares = (np.arange(len(values)) + _MORE_HITS) / len(values)
    return RareEvents(deviations, _half_space_chances(shares, _TRUSTED_SPREAD), deviations)


def spoiled_by_far_strikes(estimate: Estimate) -> int:
    """How many leading prices to take again, since the run went after later ones with no digit."""
    missed = ~(estimate.errors <= estimate.tolerances)
    first = int(np.argmax(missed & (estimate.errors >= VAGUE * np.abs(estimate.values))))
    return first if estimate.status == "out_of_budget" and missed[:first].any() else 0
