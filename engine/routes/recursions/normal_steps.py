"""Steps of a Gaussian random walk, whose law is held as masses at sorted nodes.

The masses have a row for the density, and then one for each of its tangents. A step's own part in
a tangent comes from the derivatives of the normal density, which are Hermite polynomials times it.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.kernels.elementary import exp
from engine.kernels.jit import inner, kernel
from engine.kernels.normal import density, mass
from engine.kernels.simd import LANES, Reals, accumulate, load, splat, store

_ENTRY_WORK = 1.0  # for one pair of nodes within reach of each other
_TANGENT_SHARE = 0.4  # of that, for each tangent
_FARTHEST = 500.0  # a log return that no density reaches, and whose exponential is finite
_MOST_NODES = 4e6  # on one date, times the rows of the masses


def step_work(entries: float, most_nodes: float, tangents: int) -> float:
    """Of steps with this many pairs of nodes in all. It is infinite if one is too large."""
    if most_nodes * (1 + tangents) > _MOST_NODES:
        return math.inf
    return _ENTRY_WORK * entries * (1 + _TANGENT_SHARE * tangents)


def step_deviations(variances: Floats) -> Floats:
    """Of one asset's log price from date to date, or none if one of them is 0."""
    steps = variances.copy()
    steps[1:] -= variances[:-1]
    return np.sqrt(steps if len(steps) and steps.min() > 0 else steps[:0])


@kernel
def convolve(
    y: Floats,
    masses: Floats,
    nodes: Floats,
    step: float,
    reach: float,
    firsts: Floats,
    seconds: Floats,
) -> Floats:
    """The density and its tangents at the nodes, one step on. Columns beyond the nodes' are spare.

    `firsts` and `seconds` are the step's in `Tangents`. Mass goes no further than `reach` steps.
    """
    size = len(nodes) + -len(nodes) % LANES
    at, found = np.empty((1, size)), np.zeros((len(masses), size))
    for p in range(size):
        at[0, p] = nodes[min(p, len(nodes) - 1)]
    first, last, inverse = 0, 0, 1 / step
    for p in range(0, size, LANES):
        while first < len(y) and y[first] < at[0, p] - reach * step:
            first += 1
        while last < len(y) and y[last] <= at[0, p + LANES - 1] + reach * step:
            last += 1
        x = load(at, 0, p)
        total = slope = curvature = splat(0.0)
        for j in range(first, last):
            u = (x - y[j]) * inverse
            height = exp(-0.5 * u * u) * (inverse / math.sqrt(2 * math.pi))
            own = height * masses[0, j]
            total, slope, curvature = total + own, slope + own * u, curvature + own * u * u
            for row in range(1, len(masses)):
                accumulate(found, row, p, height * masses[row, j])
        store(found, 0, p, total)
        for k in range(len(firsts)):
            bend = (curvature - total) * (seconds[k] * inverse)
            accumulate(found, 1 + k, p, (slope * firsts[k] + bend) * inverse)
    return found


class LastStep(NamedTuple):
    """A call on weight * exp(orientation * y), where y is the walk's end."""

    weight: float
    orientation: float  # 1 or -1
    strikes: Floats
    digital: bool


@inner
def _mean_payoff(
    last: LastStep, strike: float, y: Reals, step: float, low: float, high: float
) -> tuple[Reals, Reals, Reals]:
    """After a step from y that must end between `low` and `high`; and two derivatives in y."""
    weight, turn, _, digital = last
    edge, rising = turn * math.log(max(strike / weight, 1e-300)), turn * weight > 0
    start = max(edge, low) if rising else low
    end = max(high if rising else min(edge, high), start)
    a, b, asset = (start - y) / step, (end - y) / step, splat(0.0)
    if not digital:
        asset = exp(y * turn + step**2 / 2) * weight * mass(a - turn * step, b - turn * step)
    value, slope, curvature = (
        asset + mass(a, b) * (1.0 if digital else -strike),
        asset * turn,
        asset,
    )
    # Where payment begins or ends, the derivatives gain the density there times the jump.
    for at, side in ((start, 1.0), (end, -1.0)):
        if abs(at) < _FARTHEST and start < end:
            u, term = (at - y) / step, 0.0 if digital else weight * math.exp(turn * at)
            jump = 1.0 if digital else 0.0 if at == edge else term - strike
            flux = density(u) * (side / step)
            slope, curvature = (
                slope + flux * jump,
                curvature + flux * (u * (jump / step) + turn * term),
            )
    return value, slope, curvature


@kernel
def final_values(
    last: LastStep,
    y: Floats,
    masses: Floats,
    step: float,
    firsts: Floats,
    seconds: Floats,
    low: float,
    high: float,
) -> Floats:
    """The price and its tangents by strike, after a step that must end between `low` and `high`."""
    totals, lanes = np.zeros((len(masses), len(last.strikes))), np.empty((4, LANES))
    for p in range(0, len(y), LANES):
        for lane in range(LANES):
            lanes[3, lane] = y[min(p + lane, len(y) - 1)]
        for k, strike in enumerate(last.strikes):
            for order, x in enumerate(
                _mean_payoff(last, strike, load(lanes, 3, 0), step, low, high)
            ):
                store(lanes, order, 0, x)
            for lane in range(min(LANES, len(y) - p)):
                for row in range(len(masses)):
                    totals[row, k] += masses[row, p + lane] * lanes[0, lane]
                for row in range(len(firsts)):
                    own = firsts[row] * lanes[1, lane] + seconds[row] * lanes[2, lane]
                    totals[1 + row, k] += masses[0, p + lane] * own
    return totals
