"""How far rounding can move a result.

A sum of terms less a strike cancels, and the payoff magnifies what is left. With G the gross size
of terms and strike and s the sum's deviation, a relative error e in the terms moves the strike by
e G / s deviations. At k deviations from the mean that changes a price by about k e G / s of itself.
"""

import math

import numpy as np

from engine.arrays import Floats
from engine.kernels.jit import inner, kernel

EPSILON = float(np.finfo(float).eps)  # the gap between 1 and the next float
ROUNDING = 16 * EPSILON  # of one value: a few exponentials, normal tails and sums
TINY = 1e-300  # keeps a divisor or a logarithm finite, and is below any value that matters
# Of a price, in a Greek's unit: what is left of terms that cancel exactly. A Greek's tolerance is
# no lower, so that one which is 0 can converge.
NEGLIGIBLE_GREEK = 1e-13
LAST_DEVIATION = 38.0  # beyond this many, the normal tail underflows
_LEAST_VARIANCE = 1e-32  # of the sum over its gross size: the square of a rounding


@inner
def _conditioning(
    forwards: Floats, covariances: Floats, strikes: Floats, kinked: bool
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
    gross += highest + TINY
    assets = covariances.shape[1]
    for a in range(assets):
        later = 0.0  # a later term's covariance with a date is that of its asset on that date
        for i in range(len(forwards) - assets + a, -1, -assets):
            row = 0.0
            for b in range(assets):
                row += covariances[i, b] * forwards[i - a + b]
            variance += row / gross * ((forwards[i] + 2 * later) / gross)
            later += forwards[i]
    # However narrow the sum's law, rounding cannot carry it across a strike that is far away.
    leverage = 1 / max(math.sqrt(max(variance, _LEAST_VARIANCE)), nearest / gross / LAST_DEVIATION)
    return (
        gross,
        leverage,
        LAST_DEVIATION if kinked else min(LAST_DEVIATION, farthest / gross * leverage),
    )


@kernel
def add_rounding(
    forwards: Floats,
    covariances: Floats,
    strikes: Floats,
    discount: float,
    digital: bool,
    kinked: bool,
    exposure: Floats,
    values: Floats,
    errors: Floats,
) -> None:
    """Add to `errors`, in place, the rounding of an option on terms with these `forwards`.

    `covariances` has a row for each term: that of its log with those of the same date.
    `exposure` is how far each output can move with the gross forward, which caps what is added. A
    `kinked` payoff is no plain sum, so its distance from the money is taken to be the worst.
    """
    gross, leverage, distance = _conditioning(forwards, covariances, strikes, kinked)
    ceiling = discount * (1 + leverage if digital else gross)
    gain = (1 + distance) * (1 + distance + leverage)
    for k in range(len(values)):
        errors[k] += ROUNDING * (abs(values[k]) + min(abs(values[k]) * gain, ceiling * exposure[k]))


def linear_payoff_rounding(values: Floats, cancelled: float) -> Floats:
    """Of a payoff that needs no integration. If it pays, terms of this size have cancelled."""
    errors: Floats = ROUNDING * (np.abs(values) + cancelled * (values > 0))
    return errors
