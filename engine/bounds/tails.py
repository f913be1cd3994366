"""The most that an option can be worth, if it pays only when some price moves far.

By Chernoff's inequality, P(X > x) <= E[exp(z X)] exp(-z x) for every z > 0. So each log price
stays within an interval but for a chance of exp(-depth). If the option cannot pay while all do,
that bounds its chance to pay, and Hölder's inequality then bounds its price. This needs no sample,
and holds under every model whose moments are known.
"""

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats
from engine.bounds.rounding import TINY

_ORDERS = 2.0 ** (np.arange(-3, 55) / 3)  # the best z is depth / deviation, give or take a third
POWERS = np.append(-_ORDERS, _ORDERS)  # those z, for the lower tail and the upper
_DEPTHS = 2.0 ** (np.arange(61) / 6)  # the last is beyond underflow
_FARTHEST = 500.0  # a log return whose exponential, times any forward, is still finite


def likely_ranges(log_moments: Floats) -> tuple[Floats, Floats]:
    """The least and the most of each price over its forward, with a row for each depth.

    `log_moments` has log E[(price / forward)^z], by the z of `POWERS` and by price.
    """
    ends = np.full((2, len(_DEPTHS), log_moments.shape[1]), _FARTHEST)
    for z, moments in zip(POWERS.tolist(), log_moments, strict=True):
        np.minimum(end := ends[int(z > 0)], (moments + _DEPTHS[:, None]) / abs(z), out=end)
    ends[ends >= _FARTHEST] = np.inf
    return np.exp(-ends[0]), np.exp(ends[1])


def price_ceilings(
    may_pay: NDArray[np.bool_], log_moments: Floats, forwards: Floats, cash: Floats
) -> Floats:
    """For each strike, the most that a payoff of at most `cash` plus some prices is worth.

    `may_pay` says by depth and strike whether it can pay within the `likely_ranges`. `forwards` has
    the means of the prices that it can pay, and 0 for the others.
    """
    depths = np.where(may_pay, 0.0, _DEPTHS[:, None]).max(axis=0)
    log_chances = np.minimum(np.log(2 * len(forwards)) - depths, 0.0)
    # E[t; A] <= E[t^z]^(1/z) P(A)^(1 - 1/z), which at z = 1 is the forward.
    paid, z = forwards > 0, POWERS[POWERS > 1, None]
    norms = log_moments[POWERS > 1][:, paid] / z
    shares = [np.exp((norms + (1 - 1 / z) * x).min(axis=0).clip(max=0)) for x in log_chances]
    ceilings = cash * np.exp(log_chances) + np.array(shares) @ forwards[paid]
    return np.asarray(np.maximum(ceilings, TINY * (cash + forwards.sum())))
