"""A barrier on one log-normal asset, by recursive quadrature.

The density of the paths that have not touched the barrier is carried from date to date: each step
convolves it with a normal density, and cuts it off at the barrier. The last step is a Black-Scholes
formula. The density lives on Gauss-Legendre panels that end at the barrier, so no rule meets a
jump. A knock-in adds up the plain option's value on the paths that touch. Nothing is subtracted, so
a barrier that is hardly ever touched keeps its digits too.

The whole recursion is repeated with more nodes on each panel, and `bounds.recursion` judges the
difference.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import cast

import numpy as np

from engine.arrays import Floats
from engine.bounds.estimate import Estimate
from engine.bounds.recursion import REACH, recursion_evidence
from engine.bounds.refinement import RuleEvidence
from engine.bounds.request import separate
from engine.bounds.rounding import LAST_DEVIATION
from engine.integration.finer_rules import FinerRules, refine
from engine.payoffs.barriers.contract import DiscreteBarrier
from engine.routes.route import Query, Route
from engine.smoothing.problem import Problem

_PANEL = 3.0  # in deviations of a step
# Nodes on a panel. Each gains about three digits on the one before.
_ORDERS = (6, 8, 11, 14, 18, 24)
_ENTRY_WORK = 10.0  # for one entry of a transition matrix
_MOST_ENTRIES = 2e7  # of one date's, which takes 500 MB

_rule = cache(np.polynomial.legendre.leggauss)


@dataclass
class _Walk:
    """The log price less its mean, with the sign that makes the barrier one from below."""

    contract: DiscreteBarrier
    weight: float  # the last term is weight * exp(turn * y)
    orientation: float
    variances: Floats  # up to each date
    barriers: Floats  # on each watched date
    reach: float

    def value(self, y: Floats, variance: float, low: float, high: float) -> Floats:
        """For each y and strike: the mean payoff after this much more variance, if it ends within
        (low, high)."""
        from scipy.special import ndtr

        def mass(a: Floats, b: Floats) -> Floats:
            return np.asarray(np.where(a > 0, ndtr(-a) - ndtr(-b), ndtr(b) - ndtr(a)))

        strikes, step, y = self.contract.strikes, math.sqrt(variance), y[:, None]
        edge = self.orientation * np.log(np.maximum(strikes / self.weight, 1e-300))
        rising = self.orientation * self.weight > 0
        start = np.maximum(edge, low) if rising else np.full(len(edge), low)
        end = np.maximum(np.full(len(edge), high) if rising else np.minimum(edge, high), start)
        a, b, shift = (start - y) / step, (end - y) / step, self.orientation * step
        if self.contract.digital:
            return mass(a, b)
        forward = self.weight * np.exp(self.orientation * y + variance / 2)
        return np.asarray(forward * mass(a - shift, b - shift) - strikes * mass(a, b))

    def convolve(
        self,
        y: Floats,
        masses: Floats,
        step: float,
        span: tuple[float, float],
        panel: float,
        order: int,
    ) -> tuple[Floats, Floats]:
        """The nodes of an interval, and the mass that one step carries to each."""
        low, high = max(span[0], y[0] - self.reach * step), min(span[1], y[-1] + self.reach * step)
        if high <= low:
            return y[:0], y[:0]
        count, (x, w) = math.ceil((high - low) / panel), _rule(order)
        half = (high - low) / count / 2
        nodes = (low + half * (2 * np.arange(count)[:, None] + 1 + x)).ravel()
        first, last = (y.searchsorted(nodes + side * self.reach * step) for side in (-1, 1))
        width = max(int((last - first).max()), 1)
        near = np.minimum(first, len(y) - width)[:, None] + np.arange(width)
        heights = np.exp(-0.5 * ((y[near] - nodes[:, None]) / step) ** 2)
        density = np.einsum("ij,ij->i", heights, masses[near]) / (step * math.sqrt(2 * math.pi))
        return nodes, density * np.tile(w * half, count)

    def price(self, order: int) -> tuple[Floats, int]:
        """Undiscounted, with the count of nodes."""
        knock_in, variances = self.contract.knock_in, self.variances
        steps = np.sqrt(np.diff(variances, prepend=0))
        y, masses, total, nodes = np.zeros(1), np.ones(1), np.zeros(len(self.contract.strikes)), 1
        for k in range(len(steps) - 1):
            panel, far = _PANEL * min(steps[k : k + 2]), self.reach * math.sqrt(variances[k])
            if knock_in:
                hit, weights = self.convolve(
                    y, masses, steps[k], (-far, self.barriers[k]), panel, order
                )
                total += weights @ self.value(hit, variances[-1] - variances[k], -np.inf, np.inf)
            span = max(self.barriers[k], -far), far
            y, masses = self.convolve(y, masses, steps[k], span, panel, order)
            nodes += len(y)
            if not len(y):
                return total, nodes
        last = self.barriers[-1] if len(self.barriers) == len(steps) else -1e6
        ends = (-np.inf, last) if knock_in else (last, np.inf)
        return total + masses @ self.value(y, steps[-1] ** 2, *ends), nodes


def _walk(problem: Problem, contract: DiscreteBarrier) -> _Walk:
    """The problem as a random walk, with a reach that covers the likeliest paths that pay."""
    weights, variances = problem.weights, problem.paths.covariance.diagonal()
    orientation, deviations = contract.side * math.copysign(1, weights[-1]), np.sqrt(variances)
    barriers = orientation * np.log(contract.level / weights[: contract.watched])
    distances = barriers / deviations[: contract.watched]
    ratios = contract.strikes / weights[-1]
    to_strike = np.abs(np.log(ratios[ratios > 0])).max(initial=0) / deviations[-1]
    # A path may have to clear the barrier, or to go there and back, and then reach the strike.
    detour = max(distances.max(), 0) + 2 * np.abs(distances).min() * contract.knock_in
    reach = min(REACH + detour + to_strike + deviations[-1], LAST_DEVIATION)
    return _Walk(contract, float(weights[-1]), orientation, variances, barriers, reach)


class _Recursions(FinerRules):
    """The whole recursion, with each of `_ORDERS` in turn."""

    name = "recursion"

    def __init__(self, problem: Problem, steps: Floats) -> None:
        self.problem, self.steps = problem, steps
        self.walk = walk = _walk(problem, cast(DiscreteBarrier, problem.contract))
        deviations, widths = np.sqrt(walk.variances), _PANEL * np.minimum(steps[1:], steps[:-1])
        # For each date and each node of a panel: the nodes, and the transition matrix's entries
        self.panels = panels = 2 * walk.reach * deviations[:-1] / widths
        self.entries = panels * np.append(1, panels[:-1] * steps[1:-1] / deviations[:-2])
        self.orders: Sequence[int] = _ORDERS[:2]  # those to apply next
        self.values: list[Floats] = []

    def cost(self) -> tuple[float, float]:
        too_large = self.orders[-1] ** 2 * self.entries.max(initial=0) > _MOST_ENTRIES
        work = _ENTRY_WORK * sum(order**2 for order in self.orders) * self.entries.sum()
        return math.inf if too_large else work, sum(self.orders) * self.panels.sum()

    def apply(self) -> RuleEvidence:
        self.work += self.cost()[0]
        for order in self.orders:
            values, nodes = self.walk.price(order)
            self.values.append(self.problem.discount * values)
            self.points += nodes
        size = self.problem.discount * (self.problem.gross + np.abs(self.walk.contract.strikes) + 1)
        return recursion_evidence(
            self.values[-1], self.values[-2], self.steps, self.walk.reach, size
        )

    def choose_finer(self, output: int) -> bool:
        self.orders = _ORDERS[len(self.values) :][:1]
        return bool(self.orders)


def applies(query: Query) -> bool:
    """A call with `points` asks for sampling."""
    contract, paths = query.problem.contract, query.problem.paths
    one_asset = type(contract) is DiscreteBarrier and len(contract.assets) == 1
    return one_asset and paths.gaussian and not query.request.points


def prices(query: Query) -> Estimate | None:
    """Decline if a step has no variance, or the budget allows no two rules."""
    problem, _, request = query
    steps = np.sqrt(np.maximum(np.diff(problem.covariance.diagonal(), prepend=0), 0))
    if not steps.all():
        return None
    groups = separate(len(problem.contract.strikes))
    return refine(_Recursions(problem, steps), request, groups, request.work, request.most_points)


ROUTE = Route(applies, prices=prices)
