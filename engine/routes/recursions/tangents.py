"""The Greeks of one asset, as changes to the law of each step of its log price.

Let V' and V'' be the price's derivatives as one step's density is moved along the axis. A drift
moves it, and by the heat equation a variance adds V'' / 2. So each Greek is a multiple of the price
plus a sum over the steps of a V' + c V''. A recursion carries one derivative of its density, a
*tangent*, for each Greek.

With cash dividends between the dates, a spot moves several steps. Gamma then also has a term for
each pair of them, which a recursion builds from delta's tangent.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.models.sensitivities import Sensitivities
from engine.smoothing.problem import Problem


class Tangents(NamedTuple):
    """A row for each Greek, and a column for each step. Prices have no rows."""

    names: tuple[str, ...]
    levels: Floats  # the multiples of the price
    firsts: Floats  # a
    seconds: Floats  # c
    coupled_gamma: int = 0  # gamma's row, if it has terms for pairs of steps. Row 0 is then delta

    def gains(self, deviations: Floats | float) -> Floats:
        """About how large the terms of each Greek are beside the price, on steps this wide."""
        terms = np.abs(self.firsts) / deviations + np.abs(self.seconds) / deviations**2
        return np.asarray(np.abs(self.levels) + terms.sum(axis=1))


def tangents_of(problem: Problem, sensitivities: Sensitivities | None) -> Tangents:
    """On a clock, vega and theta lack the parts that depend on that clock's law."""
    contract, wanted = problem.contract, sensitivities.which if sensitivities else ()
    names = tuple(name for name in wanted if name != "correlation")  # one asset has none
    coupled = bool(sensitivities and "gamma" in names and sensitivities.has_ex_dates)
    if coupled and "delta" not in names:
        names = ("delta", *names)
    levels, (firsts, seconds) = np.zeros(len(names)), np.zeros((2, len(names), len(contract.dates)))
    if not sensitivities:
        return Tangents(names, levels, firsts, seconds)
    # A fixing today moves the strike with the spot, by this share. The price is homogeneous in
    # terms and strike, of this degree, so that comes to a longer move of the terms alone.
    share = contract.today.item() and contract.today.item() / contract.strikes.item()
    degree, spot = float(not contract.digital), sensitivities.spots.item()
    # With cash dividends the spot moves each step by the change in its forward's elasticity.
    moves = np.diff(sensitivities.elasticities[:, 0], prepend=0)
    first = moves[0] + share
    for row, name in enumerate(names):
        if name == "delta":
            levels[row], firsts[row] = -degree * share / spot, moves / spot
            firsts[row, 0] = first / spot
        elif name == "gamma":
            firsts[row] = -np.diff(sensitivities.elasticities[:, 0] ** 2, prepend=0) / spot**2
            seconds[row] = (moves / spot) ** 2
            firsts[row, 0] = first * (share - moves[0] - 2 * degree * share) / spot**2
            seconds[row, 0] = (first / spot) ** 2
        elif name == "vega":
            seconds[row] = 0.0 if sensitivities.clock else sensitivities.mixing[:, 0, 0]
            firsts[row] = sensitivities.vega_drift[:, 0] - seconds[row]
        elif name == "theta":
            levels[row], seconds[row, 0] = sensitivities.short_rate, sensitivities.decay.item()
            firsts[row] = -sensitivities.growth.item() * moves - seconds[row]
        else:
            levels[row] = -sensitivities.paid
            firsts[row] = sensitivities.rate_drift[:, 0]
    return Tangents(names, levels, firsts, seconds, names.index("gamma") if coupled else 0)
