"""The integrand of a price under a user's model.

Without smoothing, a point is one path. With NS it is a line of paths, which differ in the final
value x of one Brownian motion. `integration.lines` finds the payoff's roots in x, and takes the
mean between them, as it does for a `Payoff`.
"""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats, Integers
from engine.assembly.python_payoff import black_box, smoothed_black_box
from engine.assembly.simulated.direction import terms_of
from engine.bounds.request import Request
from engine.integration.integrand import Function, Integrand
from engine.integration.lines.quadrature import REACH, LineBlock
from engine.integration.lines.sizing import LineRule, pilot_points, sized_rule
from engine.smoothing.problem import Problem

_REACH = REACH + 0.5  # for the growth of the prices, which is not known


class Payments:
    """What a problem's contract pays on simulated paths, from today's spots or from moved ones.

    With a `rotation`, each payment is a mean along that matrix's first column.
    """

    def __init__(self, problem: Problem, rotation: Floats | None) -> None:
        self.problem, self.rotation, self.discounts = problem, rotation, problem.discounts
        self.simulator = problem.paths.simulator()
        self.variables = self.simulator.variables - (rotation is not None)
        self.cost = self.simulator.cost + 3.0 * len(problem.weights)  # of one path

    def _moved(self, ratios: Floats | None) -> tuple[Problem, Floats]:
        problem, spots = self.problem, self.problem.paths.model.spots
        if ratios is None:
            return problem, spots
        contract = problem.contract.on_spots(ratios[problem.contract.assets])
        return replace(problem, contract=contract), spots * ratios

    def raw(self, z: Floats, ratios: Floats | None = None) -> Floats:
        """By strike and point. `ratios` multiply the spots."""
        simulator, (problem, spots), paid = self.simulator, self._moved(ratios), []
        for part in simulator.blocks(z.shape[1]):
            terms = terms_of(problem, simulator.call(simulator.increments(z[:, part]), spots))
            paid.append(problem.contract.payments(terms, self.discounts))
        return np.hstack(paid)

    def lines(self, z: Floats, ratios: Floats | None = None) -> LineBlock:
        """One through each point, for a contract with one strike."""
        assert self.rotation is not None
        simulator, (problem, spots) = self.simulator, self._moved(ratios)
        others = len(self.rotation) - 1
        still = simulator.increments(np.vstack([self.rotation[:, 1:] @ z[:others], z[others:]]))
        drift = simulator.drift(self.rotation[:, 0])[..., None]

        def terms(chosen: Integers, x: Floats) -> Floats:
            chosen, x, parts = np.broadcast_to(chosen, x.shape).ravel(), x.ravel(), []
            for part in simulator.blocks(len(x)):
                increments = still.take(chosen[part], axis=2)
                increments += drift * x[part]
                parts.append(terms_of(problem, simulator.call(increments, spots)))
            return np.hstack(parts)

        contract, discounts = problem.contract, self.discounts
        return LineBlock(
            lambda chosen, x: contract.payments(terms(chosen, x), discounts).reshape(x.shape),
            lambda chosen, x: contract.gaps(terms(chosen, x)).reshape(*x.shape, -1),
            np.full(z.shape[1], _REACH),
        )

    def rule(self, request: Request, ratios: Floats | None = None) -> LineRule:
        """That for its `lines`."""
        z = pilot_points(self.variables).T
        return sized_rule(self.lines(z, ratios), len(self.problem.weights), request)

    def integrand(self, values: Function, outputs: int, paths: float) -> Integrand:
        """For a function of the variables that simulates so many paths for each point."""
        found = black_box(self.problem, values, self.variables, paths * self.cost, outputs)
        return replace(found, paths=paths, least_block=self.simulator.least_block)


def price_integrand(problem: Problem, rotation: Floats | None, request: Request) -> Integrand:
    """With a `rotation` it is smoothed, by a quadrature that is sized for the request."""
    payments, strikes = Payments(problem, rotation), problem.contract.strikes
    if rotation is None:
        return payments.integrand(lambda z, _: payments.raw(z), len(strikes), 1)
    each = [Payments(problem.at(strike), rotation) for strike in strikes[:, None]]
    rules = [one.rule(request) for one in each]

    def values(z: Floats, _: Floats) -> Floats:
        found = np.array([rule(one.lines(z)) for one, rule in zip(each, rules, strict=True)])
        return np.vstack([found[:, 0], found[:, 0] + found[:, 1]])

    found = payments.integrand(values, len(strikes), sum(rule.calls for rule in rules))
    return smoothed_black_box(found, np.array([rule.missed for rule in rules]))
