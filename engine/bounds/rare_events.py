"""When a mean hangs on points that an integrator may not have met.

That is so in two ways. Exercise may be rare, or the lack of it, so that few points carry the whole
time value. Or a term may have so heavy a tail that its mean comes from very rare points.

In the first case an integrator needs more evidence, and until it has one digit its own error says
nothing, under any tolerance. What the points may have missed is then bounded from the payoff's
size. In the second the forward is integrated beside the price, and what it misses of its known
value is added to the error.
"""

import math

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
# A move of the spot by one deviation changes a rare event's chance by a factor of about e^this. It
# is more far out, but there the allowance for an unseen event is more than ample.
_TAIL_SLOPE = 2.0
_HIDDEN_BY_ROUNDING = 1e-12  # of a sum over many nodes, with room to spare
# Times what a few points paid, and plus what may be unseen, covers the 99.9% limit of their count.
# So a payoff of known size needs no more, however skewed its sample is.
_FEW_HITS = 2.5
_LEAST_DEVIATION = 1e-3  # a date with less is as good as known, and has no rare event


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


def short_of_certain(prices: Floats, certain: float) -> Floats:
    """What digitals lack of the price of a certain payment, as far as rounding lets it show."""
    return np.maximum(np.abs(certain - prices), _HIDDEN_BY_ROUNDING * certain)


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
    seen = np.minimum(errors, _FEW_HITS * np.abs(values))
    return np.asarray(np.minimum(seen + unseen, ceilings + np.abs(values)))


def vague_greeks(
    values: Floats, errors: Floats, steepness: Floats, price: float, price_error: float
) -> Floats:
    """The errors of Greeks whose price has no digit. What it lacks may be as steep as the rest."""
    seen = np.where(errors == np.inf, np.abs(values), errors)
    if price:
        steepness = np.maximum(steepness, (np.abs(values) + seen) / abs(price))
    return np.asarray(seen + price_error * steepness)


def spoiled_by_far_strikes(estimate: Estimate) -> int:
    """How many leading prices to take again, since the run went after later ones with no digit."""
    missed = ~(estimate.errors <= estimate.tolerances)
    first = int(np.argmax(missed & (estimate.errors >= VAGUE * np.abs(estimate.values))))
    return first if estimate.status == "out_of_budget" and missed[:first].any() else 0
