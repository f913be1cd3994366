"""A European option on one Heston asset, or on its geometric average, by Fourier inversion.

With X the log return and k the log of strike over forward, a call is the strike times the inverse
Laplace transform of E[exp(z (X - k))] / (z (z - 1)). Each derivative in the forward, and the step
to a digital, multiplies that by z or by z - 1.
"""

import math
from functools import partial

import numpy as np

from engine.arrays import Complexes
from engine.bounds.rounding import ROUNDING
from engine.integration.fourier import Transform, invert
from engine.models.heston.moments import Returns, log_moments, turning_point

# The powers of z and z - 1 in the transform of V, t dV/dt and t^2 d2V/dt2, where t is the forward
_VANILLA, _DIGITAL = ((-1, -1), (0, -1), (0, 0)), ((-1, 0), (0, 0), (0, 1))


def european(
    law: Returns, forward: float, strike: float, digital: bool = False, order: int = 0
) -> tuple[float, float]:
    """The mean of (forward exp(X) - strike)^+, or a derivative as in `Partials`, and its error.

    A put has a negative forward and strike.
    """
    if strike / forward <= 0:  # the signs settle the exercise
        linear = (1.0, 0.0, 0.0) if digital else (forward - strike, forward, 0.0)
        value = linear[order] * (forward > 0)
        return value, ROUNDING * abs(value)
    level = math.log(strike / forward)
    transform = Transform(
        partial(log_moments, law), level, (_DIGITAL if digital else _VANILLA)[order]
    )
    value, error = invert(transform, forward > 0, level > turning_point(law))
    unit = math.copysign(1, forward) if digital else abs(strike)
    return (max(unit * value, 0.0) if not order else unit * value), abs(unit) * error


def _log_slopes(law: Returns, z: Complexes) -> Complexes:
    """The log of the moment function's derivative in today's variance, over z (z - 1).

    That derivative vanishes at 0 and at 1, so the quotient has no pole, and is positive for real z.
    """
    loadings = log_moments(law._replace(variance=1.0, theta=0.0), z)
    logs: Complexes = log_moments(law, z) + np.log(loadings / (z * (z - 1)))
    return logs


def european_vega(
    law: Returns, forward: float, strike: float, digital: bool
) -> tuple[float, float]:
    """The derivative of `european` in the root of today's variance, and its error."""
    if strike / forward <= 0 or not law.variance:
        return 0.0, 0.0
    level = math.log(strike / forward)
    transform = Transform(partial(_log_slopes, law), level, (_DIGITAL if digital else _VANILLA)[2])
    value, error = invert(transform, forward > 0, level > turning_point(law))
    unit = 2 * math.sqrt(law.variance) * (math.copysign(1, forward) if digital else abs(strike))
    return unit * value, abs(unit) * error
