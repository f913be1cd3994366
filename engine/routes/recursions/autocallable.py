"""An autocallable note on one log-normal asset, by recursive quadrature.

Three densities are carried from date to date, as for a barrier. One is that of the paths on which
the note is alive, and gives the calls and the coupons. One weighs those paths by the coupons that
they are owed, which is all that memory needs. The last is that of the live paths that are not
knocked in: the holder is short a put on all live paths but those.
"""

from typing import cast

import numpy as np

from engine.arrays import Floats
from engine.assembly.limits import payoff_sizes
from engine.bounds.estimate import Estimate
from engine.bounds.recursion import REACH, barrier_floors
from engine.models.sensitivities import Sensitivities
from engine.payoffs.autocallables.contract import Note
from engine.routes.recursions.normal_steps import LastStep, step_deviations
from engine.routes.recursions.panels import ORDERS, walk_of
from engine.routes.recursions.rules import Recursion
from engine.routes.route import Query, Route
from engine.smoothing.problem import Problem

_CERTAIN = LastStep(1.0, 1.0, np.zeros(1), digital=True)  # pays 1 wherever the step may end


class _NoteRecursion(Recursion):
    """The walk is the log price less its mean, and so are the levels."""

    rules, couples_steps = ORDERS, True

    def __init__(
        self, problem: Problem, sensitivities: Sensitivities | None, steps: Floats
    ) -> None:
        super().__init__(problem, sensitivities)
        self.data = data = cast(Note, problem.contract).data
        deviations, means = np.sqrt(problem.paths.log_variances), np.log(problem.weights)
        self.walk = walk_of(steps, self.tangents, REACH + deviations.item(-1))
        self.observed = self.walk.merged(np.append(0, data.observed[:-1] + 1))
        self.far = self.walk.reach * deviations
        self.triggers, self.coupons = data.log_levels[:-1].reshape(2, -1) - means[data.observed]
        # Between these two, by date, the note is neither knocked in nor called.
        self.safe = np.full((2, len(steps)), [[-np.inf], [np.inf]])
        self.safe[0, data.watched] = data.log_levels[-1] - means[data.watched]
        self.safe[1, data.observed] = self.triggers
        self.put = LastStep(-problem.weights.item(-1), 1.0, -np.ones(1), digital=False)

    def _live(self, order: int) -> tuple[Floats, Floats, int]:
        """The cash flows by row and observation, with a full repayment; the put; and the nodes."""
        data, walk, count = self.data, self.observed, len(self.triggers)
        y, alive, nodes = np.zeros(1), np.eye(1 + len(self.tangents.names), 1), 1
        owed, flows = data.missed * alive, np.zeros((len(alive), count))
        for k, (trigger, barrier) in enumerate(zip(self.triggers, self.coupons, strict=True)):
            due, far, last = alive + owed, self.far[data.observed[k]], k == count - 1
            repaid = walk.values(_CERTAIN, y, alive, k, -np.inf if last else trigger, np.inf)
            coupons = walk.values(_CERTAIN, y, due, k, barrier, np.inf)
            flows[:, k : k + 1] = repaid + data.coupon * coupons
            if last:
                return flows, walk.values(self.put, y, alive, k, -np.inf, trigger), nodes
            unpaid, paid = (
                (-far, min(barrier, trigger, far)),
                (max(barrier, -far), min(trigger, far)),
            )
            (low, below), (high, above) = (
                walk.carry(y, alive, k, x, order) for x in (unpaid, paid)
            )
            missed = walk.carry(y, due, k, unpaid, order)[1] if data.memory else 0 * below
            y, alive = np.append(low, high), np.hstack([below, above])
            owed, nodes = np.hstack([missed, 0 * above]), nodes + len(y)
            if not len(y):
                break
        return flows, 0 * flows[:, :1], nodes

    def _protected(self, order: int) -> tuple[Floats, int]:
        """The put on the live paths that are not knocked in, and the nodes."""
        y, masses, nodes = np.zeros(1), np.eye(1 + len(self.tangents.names), 1), 0
        lows, highs = np.maximum(self.safe[0], -self.far), np.minimum(self.safe[1], self.far)
        for k in range(len(self.far) - 1):
            y, masses = self.walk.carry(y, masses, k, (lows[k], highs[k]), order)
            nodes += len(y)
            if not len(y):
                break
        return self.walk.values(self.put, y, masses, -1, *self.safe[:, -1]), nodes

    def run(self, rule: float) -> tuple[Floats, int]:
        data, names = self.data, self.tangents.names
        flows, put, nodes = self._live(int(rule))
        table = flows @ data.growth[:, None] - put
        if not data.knocked_in:
            spared, more = self._protected(int(rule))
            table, nodes = table + spared, nodes + more
        table[0] += data.cash
        if "rho" in names:
            table[1 + names.index("rho")] += flows[0] @ data.early + data.early_cash
        return table, nodes

    def size(self, rule: float) -> tuple[float, float]:
        (work, nodes), (more_work, more) = self.observed.size(rule), self.walk.size(rule)
        return 2 * work + more_work, nodes + more

    def floors(self, prices: Floats) -> Floats:
        """The put is subtracted, so rounding is relative to the most that the note pays."""
        sizes = payoff_sizes(self.problem)
        return barrier_floors(sizes, self.walk.steps, self.walk.reach, sizes)

    def gains(self) -> Floats:
        return self.tangents.gains(self.walk.steps)


def applies(query: Query) -> bool:
    """A call with `points` asks for sampling."""
    contract, paths = query.problem.contract, query.problem.paths
    one_asset = type(contract) is Note and len(contract.assets) == 1
    return one_asset and paths.gaussian and not query.request.points


def estimate(query: Query, sensitivities: Sensitivities | None = None) -> Estimate | None:
    """Decline if a step has no variance, or the budget allows no two rules."""
    steps = step_deviations(query.problem.paths.log_variances)
    if not len(steps):
        return None
    return _NoteRecursion(query.problem, sensitivities, steps).estimate(query.request)


ROUTE = Route(applies, prices=estimate, greeks=estimate)
