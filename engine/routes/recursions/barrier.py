"""A barrier on one log-normal asset, by recursive quadrature.

The density of the paths that have not touched the barrier is carried from date to date: each step
convolves it with a normal density, and cuts it off at the barrier. The last step is a Black-Scholes
formula. The density lives on Gauss-Legendre panels that end at the barrier, so no rule meets a
jump. A knock-in adds up the plain option's value on the paths that touch. Nothing is subtracted, so
a barrier that is hardly ever touched keeps its digits too.
"""

import math
from typing import cast

import numpy as np

from engine.arrays import Floats
from engine.assembly.limits import payoff_sizes
from engine.bounds.estimate import Estimate
from engine.bounds.recursion import REACH, barrier_floors
from engine.bounds.rounding import LAST_DEVIATION
from engine.models.sensitivities import Sensitivities
from engine.payoffs.barriers.contract import DiscreteBarrier
from engine.routes.recursions.normal_steps import (
    LastStep,
    step_deviations,
)
from engine.routes.recursions.panels import ORDERS, walk_of
from engine.routes.recursions.rules import Recursion
from engine.routes.route import Query, Route
from engine.smoothing.problem import Problem


class _BarrierRecursion(Recursion):
    """The walk is the log price less its mean, with the sign that puts the barrier below it."""

    rules, couples_steps = ORDERS, True

    def __init__(
        self, problem: Problem, sensitivities: Sensitivities | None, steps: Floats
    ) -> None:
        super().__init__(problem, sensitivities)
        contract, weights = cast(DiscreteBarrier, problem.contract), problem.weights
        orientation = contract.side * math.copysign(1, weights[-1])
        self.last = LastStep(float(weights[-1]), orientation, contract.strikes, contract.digital)
        self.deviations, self.knock_in = np.sqrt(problem.paths.log_variances), contract.knock_in
        self.barriers = orientation * np.log(contract.level / weights[: contract.watched])
        self.walk = walk_of(steps, self.tangents, self._reach(), orientation)

    def _reach(self) -> float:
        """It covers the likeliest paths that pay."""
        distances = self.barriers / self.deviations[: len(self.barriers)]
        ratios, whole = self.last.strikes / self.last.weight, self.deviations.item(-1)
        to_strike = np.abs(np.log(ratios[ratios > 0])).max(initial=0) / whole
        # A path may have to clear the barrier, or to go there and back, and then reach the strike.
        detour = max(distances.max(), 0) + 2 * np.abs(distances).min() * self.knock_in
        return float(min(REACH + detour + to_strike + whole, LAST_DEVIATION))

    def _touched(self, y: Floats, masses: Floats, k: int, far: float, order: int) -> Floats:
        """What the paths are worth that first touch on date k."""
        hit, weights = self.walk.carry(y, masses, k, (-far, self.barriers[k]), order)
        return self.walk.merged([k + 1]).values(self.last, hit, weights, 0, -np.inf, np.inf)

    def run(self, rule: float) -> tuple[Floats, int]:
        walk, rows, dates = self.walk, 1 + len(self.tangents.names), len(self.deviations)
        y, masses, nodes = np.zeros(1), np.eye(rows, 1), 1
        total = np.zeros((rows, len(self.last.strikes)))
        for k in range(dates - 1):
            far = walk.reach * self.deviations[k]
            if self.knock_in:
                total += self._touched(y, masses, k, far, int(rule))
            y, masses = walk.carry(y, masses, k, (max(self.barriers[k], -far), far), int(rule))
            nodes += len(y)
            if not len(y):
                return total, nodes
        level = self.barriers[-1] if len(self.barriers) == dates else -np.inf
        ends = (-np.inf, level) if self.knock_in else (level, np.inf)
        return total + walk.values(self.last, y, masses, -1, *ends), nodes

    def size(self, rule: float) -> tuple[float, float]:
        return self.walk.size(rule)

    def floors(self, prices: Floats) -> Floats:
        return barrier_floors(prices, self.walk.steps, self.walk.reach, payoff_sizes(self.problem))

    def gains(self) -> Floats:
        return self.tangents.gains(self.walk.steps)


def applies(query: Query) -> bool:
    """A call with `points` asks for sampling."""
    contract, paths = query.problem.contract, query.problem.paths
    one_asset = type(contract) is DiscreteBarrier and len(contract.assets) == 1
    return one_asset and paths.gaussian and not query.request.points


def estimate(query: Query, sensitivities: Sensitivities | None = None) -> Estimate | None:
    """Decline if a step has no variance, or the budget allows no two rules."""
    steps = step_deviations(query.problem.paths.log_variances)
    if not len(steps):
        return None
    return _BarrierRecursion(query.problem, sensitivities, steps).estimate(query.request)


ROUTE = Route(applies, prices=estimate, greeks=estimate)
