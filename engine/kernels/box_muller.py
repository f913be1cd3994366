"""Normal variates by the transform of Box and Muller (1958).

It needs no second pass for the tails, so it is quicker than the quantile. It mixes two points,
which suits random numbers and would ruin Sobol's.
"""

import math

from engine.arrays import Floats
from engine.kernels.elementary import log, polynomial
from engine.kernels.jit import inner
from engine.kernels.simd import LANES, Reals, load, sqrt, store, traced

PAIR = 2 * LANES
# Taylor series of sin and cos of pi x / 2, which are exact to rounding for |x| <= 1/2.
_TERMS = [(-1) ** (k // 2) * (math.pi / 2) ** k / math.factorial(k) for k in range(17)]


@traced
def _sine(x: Reals) -> Reals:
    return x * polynomial(x * x, _TERMS[1::2])


@traced
def _cosine(x: Reals) -> Reals:
    return polynomial(x * x, _TERMS[::2])


@inner
def box_muller(block: Floats, rows: int, width: int) -> None:
    """Replace uniforms u, v by sqrt(-2 log u) times the sine and cosine of 2 pi (v - 1/2).

    `width` is a multiple of `PAIR`, and v stands `LANES` columns after its u.
    """
    for row in range(rows):
        for p in range(0, width, PAIR):
            store(block, row, p, sqrt(-2.0 * log(load(block, row, p))))
        for p in range(0, width, PAIR):
            radius, quarter = load(block, row, p), load(block, row, p + LANES) - 0.5
            s = _sine(quarter)
            half_sine, half_cosine = 2.0 * s * _cosine(quarter), 1.0 - 2.0 * s * s
            chord = 2.0 * radius * half_sine
            store(block, row, p, chord * half_cosine)
            store(block, row, p + LANES, radius - chord * half_sine)
