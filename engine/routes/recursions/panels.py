"""The density of a Gaussian walk on Gauss-Legendre panels that end where the payoff jumps."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.routes.recursions.normal_steps import convolve, step_work

_PANEL = 3.0  # in deviations of a step
# Nodes on a panel. Each gains about three digits on the one before.
ORDERS = (6, 8, 11, 14, 18, 24)

_rule = cache(np.polynomial.legendre.leggauss)


class Walk(NamedTuple):
    """A row for each step. The density is kept within `reach` deviations of its mean, 0."""

    steps: Floats  # their deviations
    firsts: Floats  # these two are those of `Tangents`, with a column for each Greek
    seconds: Floats
    reach: float

    def step(self, k: int) -> tuple[float, Floats, Floats]:
        """As `final_values` takes it."""
        return self.steps[k], self.firsts[k], self.seconds[k]

    def carry(
        self, y: Floats, masses: Floats, k: int, span: tuple[float, float], order: int
    ) -> tuple[Floats, Floats]:
        """The nodes of an interval on date k, and the mass that its step carries to each."""
        step, reach = self.steps[k], self.reach
        low, high = max(span[0], y[0] - reach * step), min(span[1], y[-1] + reach * step)
        if high <= low:
            return y[:0], np.empty((len(masses), 0))
        count = math.ceil((high - low) / (_PANEL * min(step, self.steps[k + 1])))
        half, (x, w) = (high - low) / count / 2, _rule(order)
        nodes = (low + half * (2 * np.arange(count)[:, None] + 1 + x)).ravel()
        density = convolve(y, masses, nodes, step, reach, self.firsts[k], self.seconds[k])
        return nodes, density[:, : len(nodes)] * np.tile(w * half, count)

    def size(self, order: float) -> tuple[float, float]:
        """The most work and nodes of carrying one density to the last date but one."""
        steps, deviations = self.steps, np.sqrt(np.cumsum(self.steps**2))
        widths = _PANEL * np.minimum(steps[1:], steps[:-1])
        nodes = order * 2 * self.reach * deviations[:-1] / widths
        within_reach = np.append(1, nodes[:-1] * steps[1:-1] / deviations[:-2])
        entries = float((nodes * within_reach).sum())
        return step_work(entries, nodes.max(initial=0), self.firsts.shape[1]), nodes.sum()
