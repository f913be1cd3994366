"""When a mean hangs on points that an integrator may not have met.

That is so in two ways. Exercise may be rare, or the lack of it, so that few points carry the whole
time value. Or a term may have so heavy a tail that its mean comes from very rare points.

In the first case an integrator needs more evidence, and until it has one digit its own error says
nothing, under any tolerance. What the points may have missed is then bounded from the payoff's
size. In the second the forward is integrated beside the price, and what it misses of its known
value is added to the error.
"""

import numpy as np

from engine.arrays import Floats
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
# A Greek over its price, in its own unit, where no point has shown either. It is that of a gamma at
# the last deviation, if a deviation is 1% of the price.
_STEEPEST = 1e7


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


def vague_prices(
    values: Floats, errors: Floats, unseen: Floats | float, ceilings: Floats
) -> Floats:
    """The errors of prices without a digit, which may lack `unseen` but are below `ceilings`."""
    seen = np.where(errors == np.inf, np.abs(values), errors)
    return np.asarray(np.minimum(seen + unseen, ceilings + np.abs(values)))


def vague_greeks(
    values: Floats, errors: Floats, units: Floats, price: float, price_error: float
) -> Floats:
    """The errors of Greeks whose price has no digit. What it lacks is as steep as what it has."""
    seen = np.where(errors == np.inf, np.abs(values), errors)
    steepness = (np.abs(values) + seen) / abs(price) if price else _STEEPEST * units
    return np.asarray(seen + price_error * steepness)
