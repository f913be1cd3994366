"""Branch-free exp and log on vectors, each right to about one unit in the last place."""

import math
from collections.abc import Sequence

from engine.kernels.constants import EXP, LOG
from engine.kernels.simd import Operand, Reals, at_least, at_most, traced

# log 2 in two parts. The first has trailing zeros, so its product with an exponent is exact.
_LOG2_HIGH = 0.693145751953125
_LOG2_LOW = 1.4286068203094173e-06
_ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves the biased nearest integer in the low bits
_ONE, _ROOT_HALF, _TWO_TO_52 = 0x3FF << 52, 0x3FE6A09E667F3BCD, 0x433 << 52


def polynomial(x: Reals, coefficients: Sequence[Operand]) -> Reals:
    """Estrin's scheme: its short chains of latencies keep the processor busier than Horner's."""
    pairs = zip(coefficients[::2], coefficients[1::2], strict=False)
    folded = [x * high + low for low, high in pairs]
    if len(coefficients) == 2:
        return folded[0]
    return polynomial(x * x, [*folded, *coefficients[2 * len(folded) :]])


@traced
def exp(x: Reals) -> Reals:
    """e^x. It is 0 below -708.7 and infinite above 709.4."""
    x = at_most(at_least(x, -709.0), 710.0)
    rounded = x * (1 / math.log(2)) + _ROUNDER
    power = rounded - _ROUNDER
    r = x - power * _LOG2_HIGH - power * _LOG2_LOW
    return (r * r * polynomial(r, EXP) + r + 1.0) * (rounded.as_words() << 52).as_reals()


@traced
def log(x: Reals) -> Reals:
    """The logarithm of x > 0. It gives about -709 for 0 and 710 for infinity, and hides NaN."""
    shifted = x.as_words() + (_ONE - _ROOT_HALF)
    power = ((shifted >> 52) | _TWO_TO_52).as_reals() - (2.0**52 + 1023)
    excess = ((shifted & (2**52 - 1)) + _ROOT_HALF).as_reals() - 1.0
    s = excess / (excess + 2.0)
    square = s * s
    correction = s * (square * polynomial(square, LOG) - excess)
    return power * _LOG2_HIGH + (power * _LOG2_LOW + correction + excess)
