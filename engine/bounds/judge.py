"""The last word on a route's answer. The table of routes passes every answer through here.

A price lies between two limits that follow from no arbitrage alone: a call is worth at least its
forward less the strike, and at most its forward. An interval that lies outside them is wrong,
however good its evidence looked. One that reaches beyond them is needlessly wide.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.bounds.estimate import Estimate, Stop
from engine.bounds.request import Request, separate
from engine.bounds.rounding import ROUNDING
from engine.kernels.jit import formula

Limits = tuple[float, float]  # the least and the most that an output can be
NO_LIMITS = -math.inf, math.inf  # of a Greek, or of a user's payoff
_LIMIT_ROUNDING = 4 * ROUNDING  # of a limit, relative to the sizes that cancel in it


@formula
def sum_limits(total: float, positive: float, strike: float, digital: bool) -> Limits:
    """Of the mean of (U - strike)^+, from the means of U and of its positive terms."""
    if digital:
        return 0.0, 1.0
    slack = _LIMIT_ROUNDING * (2 * positive - total + abs(strike))
    return max(total - strike - slack, 0.0), positive + max(-strike, 0.0) + slack


@formula
def is_possible(value: float, error: float, low: float, high: float) -> bool:
    """Whether the interval reaches the limits. It does not if its error is NaN."""
    return value + error >= low and value - error <= high


def judged(
    estimate: Estimate, limits: Sequence[Limits] | None, request: Request, narrow: bool
) -> Estimate:
    """The estimate, with no bound that the limits of its outputs disprove.

    If it may `narrow` them, it also brings values and errors within those limits. A study of a
    named method wants that method's own. An indicator is left as it is, since it promises nothing.
    """
    if not estimate.bounded or (limits is None and estimate.errors.min(initial=0) >= 0):
        return estimate
    values, errors, stop = estimate.values.tolist(), estimate.errors.tolist(), estimate.stop
    before = values + errors
    for k, (low, high) in enumerate(limits or [NO_LIMITS] * len(values)):
        if not math.isfinite(values[k]):  # `review` refuses it
            return estimate
        if not is_possible(values[k], errors[k], low, high):
            errors[k], stop = math.inf, stop if stop is Stop.FIXED else Stop.REFUTED
        if narrow:
            values[k] = min(max(values[k], low), high)
            errors[k] = min(errors[k], max(values[k] - low, high - values[k]))
    if values + errors == before:
        return estimate
    found, tolerances = np.array(values), estimate.tolerances
    if values != before[: len(values)]:
        tolerances = request.tolerances(found, separate(len(found)))
    return replace(
        estimate, values=found, errors=np.array(errors), tolerances=tolerances, stop=stop
    )
