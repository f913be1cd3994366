"""The standard normal density, distribution and quantile on vectors."""

import math

from engine.arrays import Floats
from engine.kernels.constants import NORMAL_TAIL, QUANTILE_CENTRE, QUANTILE_TAIL
from engine.kernels.elementary import exp, log, polynomial
from engine.kernels.jit import inner
from engine.kernels.simd import LANES, Reals, any_lane, at_most, load, sqrt, store, traced, where


@traced
def density(x: Reals) -> Reals:
    return exp(-0.5 * x * x) * (1 / math.sqrt(2 * math.pi))


@traced
def cdf(x: Reals) -> Reals:
    """Phi(x), with full relative accuracy in the lower tail until it underflows at -37.6."""
    distance = at_most(abs(x), 39.0)
    inverse = 1.0 / (distance + 5.0)
    ratio = polynomial((distance - 5.0) * inverse, NORMAL_TAIL) * inverse
    tail = ratio * exp(-0.5 * distance * distance)
    return where(x > 0.0, 1.0 - tail, tail)


@traced
def mass(low: Reals, high: Reals) -> Reals:
    """P(low < Z < high), taken from the nearer tail."""
    upper = low > 0.0
    return cdf(where(upper, -low, high)) - cdf(where(upper, -high, low))


@traced
def _centre_ratio(depth: Reals) -> Reals:
    return polynomial(depth - 3.125, QUANTILE_CENTRE)


@traced
def _tail_ratio(depth: Reals) -> Reals:
    return polynomial(sqrt(depth) - 4.25, QUANTILE_TAIL)


@inner
def to_normal(block: Floats, depths: Floats, rows: int, width: int) -> None:
    """Replace each u in [2^-53, 1 - 2^-53] by its normal quantile. `depths` is a row of scratch.

    The change of variable is that of Giles (2011, "Approximating the erfinv function"): one
    polynomial then serves 99.9% of the values.
    """
    for row in range(rows):
        for p in range(0, width, LANES):
            u = load(block, row, p)
            store(depths, 0, p, -log(4.0 * u * (1.0 - u)))
        for p in range(0, width, LANES):
            depth = load(depths, 0, p)
            ratio = _centre_ratio(depth)
            if any_lane(depth > 6.25):
                ratio = where(depth > 6.25, _tail_ratio(depth), ratio)
            store(block, row, p, ratio * (2.0 * load(block, row, p) - 1.0))
