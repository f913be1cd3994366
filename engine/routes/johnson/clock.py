"""A rule for the mean over a gamma clock, of a formula that changes on every scale near 0.

The *time change* is the clock over calendar time, a gamma variate with mean 1. In its logarithm the
integrand is smooth and decays at both ends, so the trapezoidal rule converges geometrically.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats

_DEPTH = 70.0  # nodes with a weight below exp(-this) are left out
_BEND = 6.0  # from this far below the mean, in the log, the nodes spread ever faster
_SLOWEST = -300.0  # the least log of a time change: the formula has long reached its limit


class TimeChangeRule(NamedTuple):
    """The trapezoidal rule in the log of a gamma variate with mean 1."""

    logs: Floats
    log_weights: Floats

    @property
    def time_changes(self) -> Floats:
        return np.exp(np.maximum(self.logs, _SLOWEST))


CALENDAR = TimeChangeRule(np.zeros(1), np.zeros(1))


def gamma_time_change(shape: float, growths: Floats, step: float) -> TimeChangeRule:
    """For integrands that grow like exp(growth x p) in the time change p, or like p^(-1/2) at 0."""
    width = 1 / math.sqrt(max(shape, 1.0))
    rates = np.append(1 - growths / shape, 1.0)[:, None]  # each growth tilts the law to this rate
    top = math.log((1 + 2 * _DEPTH / shape + math.sqrt(2 * _DEPTH / shape)) / rates.min()) / width
    bottom = -_BEND - math.log((_DEPTH / shape - _SLOWEST) / width)
    t = step * np.arange(math.floor(bottom / step), math.ceil(top / step) + 1)
    spreading = np.exp(-_BEND - t)
    logs = width * (t - spreading)
    tilted = logs + np.log(rates)
    heights = shape * (tilted - np.expm1(tilted))
    reach = heights.max(axis=0) - 0.5 * logs.clip(_SLOWEST, 0)
    kept = slice(*np.flatnonzero(reach > -_DEPTH)[[0, -1]] + [0, 1])
    log_weights = (heights[-1] + np.log1p(spreading))[kept]
    return TimeChangeRule(logs[kept], log_weights - math.log(np.exp(log_weights).sum()))
