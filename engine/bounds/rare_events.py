"""When a mean hangs on points that an integrator may not have met.

That is so in two ways. Exercise may be rare, or the lack of it, so that few points carry the whole
time value. Or a term may have so heavy a tail that its mean comes from very rare points. The other
modules ask for more evidence in the first case. In the second the forward is integrated beside the
price, and what it misses of its known value is added to the error.
"""

from engine.kernels.jit import formula

# A digital's chance, or a time value over the gross forward, some 2.5 deviations out of the money.
# Test: test_the_bound_holds_where_a_grid_is_easily_misled
_RARE_CHANCE, _RARE_SHARE = 5e-3, 2e-4
RARE_LOG_CHANCE = -7.0  # of an orthant that an integrand with no tilt may miss in its first round
HEAVY = 4.0  # log(E[t^2] / E[t]^2) from which a term t may hide mass where no point falls
# Of a gamma clock's shape. From a half on, a price that grows like exp(growth x clock) has no
# variance, and well before that a sample does not show it.
HEAVY_GROWTH = 0.4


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
