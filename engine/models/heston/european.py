"""A European option on one Heston asset, or on its geometric average, by Fourier inversion.

With X the log return and k the log of strike over forward, a call is the strike times the inverse
Laplace transform of E[exp(z (X - k))] / (z (z - 1)). Each derivative in the forward, and the step
to a digital, multiplies that by z or by z - 1.
"""

import math
from functools import partial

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
