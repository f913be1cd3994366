"""A recursion as a `FinerRules`: it is repeated whole on ever finer meshes.

`bounds.recursion` judges the differences between them. The Greeks come from the same passes.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from engine.arrays import Floats
from engine.assembly.derivatives import linear_greeks
from engine.bounds.estimate import Estimate
from engine.bounds.recursion import with_known_part
from engine.bounds.refinement import RuleEvidence
from engine.bounds.request import Request, separate
from engine.integration.finer_rules import FinerRules, refine
from engine.models.sensitivities import Sensitivities
from engine.routes.recursions.tangents import tangents_of
from engine.smoothing.problem import Problem


class Recursion(FinerRules):
    """Gives the prices of a problem, or with `sensitivities` its Greeks.

    `by_parity` makes it work on the problem's partner, and add the difference between the two.
    """

    name = "recursion"
    compared: ClassVar[int] = 2  # how many rules an error needs
    couples_steps: ClassVar[bool] = False  # whether it can give a `Tangents.coupled_gamma`
    rules: Sequence[float]  # each as a number that `size` and `run` understand, the coarsest first

    def __init__(
        self, problem: Problem, sensitivities: Sensitivities | None, by_parity: bool = False
    ) -> None:
        partner = problem.partner() if by_parity else None
        self.problem, self.sensitivities = partner or problem, sensitivities
        self.tangents = tangents_of(self.problem, sensitivities)
        # The last so many are asked for. A delta may come before them.
        self.outputs = sum(sensitivities.sizes) if sensitivities else len(problem.contract.strikes)
        self.found: list[Floats] = []  # the outputs by each rule so far
        self.sign, self.known = 1.0, np.zeros(1)
        if partner:
            self.sign = -1.0 if problem.contract.digital else 1.0
            self.known = (
                problem.discount * problem.contract.parity_difference(problem.forwards).values
            )
            if sensitivities:
                self.known = linear_greeks(problem, sensitivities)[:-1]

    @abstractmethod
    def size(self, rule: float) -> tuple[float, float]:
        """The most work and nodes of one pass. Infinite work rules it out."""

    @abstractmethod
    def run(self, rule: float) -> tuple[Floats, int]:
        """One pass: the undiscounted price and its tangents by strike, and the count of nodes."""

    @abstractmethod
    def floors(self, prices: Floats) -> Floats:
        """The errors of these discounted prices that no finer rule would lessen."""

    @abstractmethod
    def gains(self) -> Floats:
        """The `Tangents.gains`, which turn the price's floor into those of the Greeks."""

    def changes(self) -> Floats:
        """The errors that a finer rule would lessen."""
        return np.asarray(np.abs(self.found[-1] - self.found[-2]))

    @property
    def _due(self) -> Sequence[float]:
        return self.rules[len(self.found) : max(len(self.found) + 1, self.compared)]

    def cost(self) -> tuple[float, float]:
        work, nodes = zip(*map(self.size, self._due), strict=True)
        return sum(work), sum(nodes)

    def apply(self) -> RuleEvidence:
        for rule in self._due:
            self.work += self.size(rule)[0]
            table, nodes = self.run(rule)
            self.points += nodes
            table *= self.problem.discount
            outputs = prices = table[0]
            if self.sensitivities:
                outputs = (table[1:, 0] + self.tangents.levels * prices[0])[-self.outputs :]
            self.found.append(outputs)
        floors = self.floors(prices) * (
            self.gains()[-self.outputs :] if self.sensitivities else 1.0
        )
        return with_known_part(self.sign * self.found[-1], self.changes(), floors, self.known)

    def choose_finer(self, output: int) -> bool:
        return bool(self._due)

    def estimate(self, request: Request) -> Estimate | None:
        """None if the budget allows too few rules to compare, or it cannot give this gamma."""
        if self.tangents.coupled_gamma and not self.couples_steps:
            return None
        return refine(self, request, separate(self.outputs), request.work, request.most_points)
