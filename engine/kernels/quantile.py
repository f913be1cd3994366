"""The normal quantile of any probability, however small."""

from engine.kernels.constants import CENTRE_ABOVE, CENTRE_BELOW, TAIL_ABOVE, TAIL_BELOW
from engine.kernels.elementary import log, polynomial
from engine.kernels.jit import inner
from engine.kernels.normal import tail_ratio
from engine.kernels.simd import Reals, at_least, at_most, lane_bits, sqrt, traced, where

_FITTED = 2.0**-53  # the least tail for which the rational function was made
_ROOT_TWO_PI = 2.5066282746310002


@traced
def _centre(room: Reals) -> Reals:
    return polynomial(room, CENTRE_ABOVE) / polynomial(room, CENTRE_BELOW)


@traced
def _distance(log_tail: Reals) -> Reals:
    s = sqrt(-log_tail) - 2.0
    return polynomial(s, TAIL_ABOVE) / polynomial(s, TAIL_BELOW)


@inner
def quantile(u: Reals) -> Reals:
    """Phi^-1(u), with full accuracy in the lower tail. It is finite at 0 and at 1."""
    q = u - 0.5
    room = 15 / 64 - q * q
    x = q * _centre(room)
    if not lane_bits(room < 0.0):
        return x
    tail = at_least(where(q > 0.0, 1.0 - at_most(u, 1.0 - _FITTED), u), 1e-305)
    target = log(tail)
    distance = _distance(target)
    if lane_bits(tail < _FITTED):
        for _ in range(2):  # Newton's method on log Phi, from the fit's extrapolation
            ratio = tail_ratio(distance)
            distance += (log(ratio) - 0.5 * distance * distance - target) * ratio * _ROOT_TWO_PI
    return where(room < 0.0, where(q > 0.0, distance, -distance), x)
