"""The density of a Gaussian walk on Gauss-Legendre panels that end where the payoff jumps."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Floats
from engine.routes.recursions.normal_steps import LastStep, convolve, final_values, step_work
from engine.routes.recursions.tangents import Tangents

_PANEL = 3.0  # in deviations of a step
# Nodes on a panel. Each gains about three digits on the one before.
ORDERS = (6, 8, 11, 14, 18, 24)

_Step = Callable[[Floats, float, Floats, Floats], Floats]  # of masses, and a row of each in `Walk`
_rule = cache(np.polynomial.legendre.leggauss)


class Walk(NamedTuple):
    """A row for each step. The density is kept within `reach` deviations of its mean, 0."""

    steps: Floats  # their deviations
    firsts: Floats  # these three are those of `Tangents`, but with a column for each Greek
    seconds: Floats
    coupled_gamma: int
    reach: float

    def merged(self, starts: ArrayLike) -> "Walk":
        """The walk whose steps begin with these of its own, and which ends as it does."""
        steps, firsts, seconds = (
            np.add.reduceat(x, np.asarray(starts))
            for x in (self.steps**2, self.firsts, self.seconds)
        )
        if self.coupled_gamma:
            seconds[:, self.coupled_gamma] = firsts[:, 0] ** 2
        return self._replace(steps=np.sqrt(steps), firsts=firsts, seconds=seconds)

    def _take_step(self, operator: _Step, masses: Floats, k: int) -> Floats:
        """Gamma gains twice this step's move, applied to the delta of the steps before."""
        found = operator(masses, self.steps[k], self.firsts[k], self.seconds[k])
        if self.coupled_gamma and self.firsts[k, 0]:
            delta, move = np.vstack([masses[1], 0 * masses[1]]), 2 * self.firsts[k, :1]
            found[1 + self.coupled_gamma] += operator(delta, self.steps[k], move, 0 * move)[1]
        return found

    def values(
        self, last: LastStep, y: Floats, masses: Floats, k: int, low: float, high: float
    ) -> Floats:
        """The `final_values` of a payment after step k, which must end between `low` and `high`."""

        def paid(own: Floats, step: float, firsts: Floats, seconds: Floats) -> Floats:
            return final_values(last, y, own, step, firsts, seconds, low, high)

        return self._take_step(paid, masses, k)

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

        def convolved(own: Floats, step: float, firsts: Floats, seconds: Floats) -> Floats:
            return convolve(y, own, nodes, step, reach, firsts, seconds)

        density = self._take_step(convolved, masses, k)
        return nodes, density[:, : len(nodes)] * np.tile(w * half, count)

    def size(self, order: float) -> tuple[float, float]:
        """The most work and nodes of carrying one density to the last date but one."""
        steps, deviations = self.steps, np.sqrt(np.cumsum(self.steps**2))
        widths = _PANEL * np.minimum(steps[1:], steps[:-1])
        nodes = order * 2 * self.reach * deviations[:-1] / widths
        within_reach = np.append(1, nodes[:-1] * steps[1:-1] / deviations[:-2])
        entries = float((nodes * within_reach).sum())
        return step_work(entries, nodes.max(initial=0), self.firsts.shape[1]), nodes.sum()


def walk_of(steps: Floats, tangents: Tangents, reach: float, orientation: float = 1.0) -> Walk:
    """Of the log price less its mean, times the `orientation`."""
    firsts, seconds = orientation * tangents.firsts.T.copy(), tangents.seconds.T.copy()
    return Walk(steps, firsts, seconds, tangents.coupled_gamma, reach)
