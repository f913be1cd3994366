"""The standard normal density, distribution and quantile on vectors.

The tail is exp(-x^2 / 2) times a polynomial in (|x| - 5) / (|x| + 5), which keeps its relative
accuracy however far out. tools/derive_constants.py fits the coefficients.
"""

import math

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from engine.arrays import Bits, Floats
from engine.kernels.constants import CENTRE_ABOVE, CENTRE_BELOW, NORMAL_TAIL, TAIL_ABOVE, TAIL_BELOW
from engine.kernels.elementary import exp, log, polynomial
from engine.kernels.jit import inner
from engine.kernels.simd import LANES, Reals, at_most, lane_bits, load, sqrt, store, traced, where


@traced
def density(x: Reals) -> Reals:
    return exp(-0.5 * x * x) * (1 / math.sqrt(2 * math.pi))


@traced
def tail_ratio(x: Reals) -> Reals:
    """Phi(-|x|) / exp(-x^2 / 2), as far out as that exponential is not 0."""
    distance = at_most(abs(x), 39.0)
    inverse = 1.0 / (distance + 5.0)
    return polynomial((distance - 5.0) * inverse, NORMAL_TAIL) * inverse


@traced
def cdf(x: Reals) -> Reals:
    """Phi(x), with full relative accuracy in the lower tail until it underflows at -37.6."""
    tail = tail_ratio(x) * exp(-0.5 * x * x)
    return where(x > 0.0, 1.0 - tail, tail)


@traced
def mass(low: Reals, high: Reals) -> Reals:
    """P(low < Z < high), taken from the nearer tail."""
    upper = low > 0.0
    return cdf(where(upper, -low, high)) - cdf(where(upper, -high, low))


@traced
def _centre_quantile(q: Reals, room: Reals) -> Reals:
    return q * polynomial(room, CENTRE_ABOVE) / polynomial(room, CENTRE_BELOW)


@traced
def _tail_quantile(q: Reals) -> Reals:
    s = sqrt(-log(0.5 - abs(q))) - 2.0
    size = polynomial(s, TAIL_ABOVE) / polynomial(s, TAIL_BELOW)
    return where(q > 0.0, size, -size)


@inner
def to_normal(block: Floats, rows: int, width: int, tails: Floats, places: Bits) -> None:
    """Replace each u, a multiple of 2^-53 in (0, 1), by its normal quantile. `width` is up to 64.

    One rational function serves 97% of the values. The rest are gathered in `tails`, a row as long
    as the block is large, and their `places` likewise, so that they too fill whole vectors.
    """
    count = 0
    for row in range(rows):
        outside = 0
        for p in range(0, width, LANES):
            q = load(block, row, p) - 0.5
            room = 15 / 64 - q * q
            outside |= lane_bits(room < 0.0) << p
            store(block, row, p, where(room < 0.0, q, _centre_quantile(q, room)))
        bits = np.uint64(outside)
        while bits:
            column = trailing_zeros(bits)
            tails[0, count], places[0, count], places[1, count] = block[row, column], row, column
            count, bits = count + 1, bits & (bits - np.uint64(1))
    store(tails, 0, count, 0.49)
    for p in range(0, count, LANES):
        store(tails, 0, p, _tail_quantile(load(tails, 0, p)))
    for k in range(count):
        block[places[0, k], places[1, k]] = tails[0, k]
