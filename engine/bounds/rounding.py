"""How much rounding can move a price: it grows with the cancellation between terms and strike."""

import math

import numpy as np

from engine.arrays import Floats
from engine.kernels.jit import inner, kernel

ROUNDING = 16 * float(np.finfo(float).eps)


@inner
def _conditioning(
    forwards: Floats, covariance: Floats, strikes: Floats, kinked: bool
) -> tuple[float, float, float]:
    """What sets the cancellation between terms and strike.

    These are their gross size, its ratio to the sum's deviation, and the number of such deviations
    from the mean to the farthest strike.
    """
    gross = mean = variance = farthest = highest = 0.0
    for i in range(len(forwards)):
        gross, mean = gross + abs(forwards[i]), mean + forwards[i]
    nearest = math.inf
    for strike in strikes:
        farthest, highest = max(farthest, abs(strike - mean)), max(highest, abs(strike))
        nearest = min(nearest, abs(strike - mean))
    gross += highest + 1e-300
    for i in range(len(forwards)):
        row = 0.0
        for j in range(len(forwards)):
            row += covariance[i, j] * forwards[j]
        variance += row / gross * (forwards[i] / gross)
    # However narrow the sum's law, rounding cannot carry it across a strike that is far away.
    leverage = 1 / max(math.sqrt(max(variance, 1e-32)), nearest / gross / 38.0)
    return gross, leverage, 38.0 if kinked else min(38.0, farthest / gross * leverage)


@kernel
def add_rounding(
    forwards: Floats,
    covariance: Floats,
    strikes: Floats,
    discount: float,
    digital: bool,
    kinked: bool,
    exposure: Floats,
    values: Floats,
    errors: Floats,
) -> None:
    gross, leverage, distance = _conditioning(forwards, covariance, strikes, kinked)
    ceiling = discount * (1 + leverage if digital else gross)
    gain = (1 + distance) * (1 + distance + leverage)
    for k in range(len(values)):
        errors[k] += ROUNDING * (abs(values[k]) + min(abs(values[k]) * gain, ceiling * exposure[k]))
