"""The moment function of one Heston asset's log returns, from its Riccati equations.

The formulas are arranged so that they divide by neither xi nor kappa, and so that the principal
branch of each root and logarithm is the right one in the upper half plane.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Complexes, Floats
from engine.kernels.jit import inner, kernel

_SMALL = 0.25  # below it the closed forms cancel, and the series reach rounding


class Returns(NamedTuple):
    """X = the sum over periods of `exposures` x the change in log(price / forward).

    One period with exposure 1 gives the log price, and falling exposures a geometric average.
    """

    variance: float
    kappa: float
    theta: float
    xi: float
    rho: float
    periods: Floats
    exposures: Floats


@inner
def _decay_deficit(x: complex) -> complex:
    """1 - (1 - exp(-x)) / x."""
    if abs(x) > _SMALL:
        return 1 - (1 - cmath.exp(-x)) / x
    total = 0j
    for k in range(14, 1, -1):
        total = x / k * (1 - total)
    return total


@inner
def _growth_deficit(y: complex, one_plus_y: complex) -> complex:
    """1 - log(1 + y) / y. The sum is given too, since near y = -1 it would cancel."""
    if abs(y) > _SMALL:
        return 1 - cmath.log(one_plus_y) / y
    total = 0j
    for k in range(27, 1, -1):
        total = y * (1 / k - total)
    return total


@inner
def _log_moment(law: Returns, argument: complex) -> complex:
    """Solve the Riccati equations in closed form, over each period from the last to the first."""
    kappa, xi, rho = law.kappa, law.xi, law.rho
    constant = loading = 0j  # the moment function is exp(constant + loading x variance)
    for period in range(len(law.periods) - 1, -1, -1):
        z, time = argument * law.exposures[period], law.periods[period]
        source, pull = z * (z - 1), kappa - rho * xi * z
        if source == 0 and loading == 0:  # the price is a martingale
            continue
        bend = xi - 2 * kappa * rho - xi * (1 - rho) * (1 + rho) * z
        root = cmath.sqrt(kappa * kappa + xi * z * bend)
        # The smaller of these two cancels, so it is taken from their product, xi^2 source.
        plus, minus = pull + root, pull - root
        stable = abs(plus) > abs(minus) or xi * xi == 0
        if plus != 0 or minus != 0:
            smaller = xi * xi * source / (plus if stable else minus)
            plus, minus = (plus, smaller) if stable else (smaller, minus)
        deficit, decay = _decay_deficit(root * time), cmath.exp(-root * time)
        damping = pull - xi * xi * loading
        if abs(root * time) < 1:
            span = time * (1 - deficit)
            below, kept = 1 + decay + damping * span, 1 + decay - pull * span
        else:  # the same, but where pull < 0 those sums would cancel down to `decay`
            span, kept = (1 - decay) / root, (decay * plus - minus) / root
            below = (plus - decay * minus) / root - xi * xi * loading * span
        if argument.imag == 0:  # the moment is infinite once `below` has passed through zero
            turn = abs(root.imag)
            if turn * time >= 2 * math.atan2(turn, -damping.real) if turn else below.real <= 0:
                return complex(math.inf, 0)
        if below == 0:
            return complex(math.inf, 0)
        if kappa:
            limit = source / plus if stable else minus / (xi * xi)
            gap = (limit - loading) * span
            growth = _growth_deficit(xi * xi * gap / 2, below / 2)
            constant += kappa * law.theta * (limit * time * deficit + loading * span + gap * growth)
        loading = (loading * kept + source * span) / below
    return constant + loading * law.variance


@kernel
def _fill(law: Returns, arguments: Complexes, out: Complexes) -> None:
    for j in range(len(arguments)):
        out[j] = _log_moment(law, arguments[j])


def log_moments(law: Returns, arguments: Complexes) -> Complexes:
    """log E exp(z X) for each z above the real axis, or on it, where it may be inf."""
    out = np.empty_like(arguments)
    _fill(law, arguments, out)
    return out


def turning_point(law: Returns) -> float:
    """The log strike at which the far integrand stops oscillating: the extreme X if |rho| = 1."""
    if not law.xi:
        return 0.0
    inflow = law.kappa * law.theta * float(law.periods @ law.exposures)
    return float(-law.rho * (law.variance * law.exposures[0] + inflow) / law.xi)
