"""The one loop of all formulas that refine: apply ever finer rules until the tolerance is met.

A formula says what its next rule costs, applies it, and reports how far its values moved. The loop
keeps the budget and decides why it stops, and `bounds.refinement` gives the error.
"""

import math
from abc import ABC, abstractmethod

from engine.arrays import Integers
from engine.bounds.estimate import Estimate, Stop, within
from engine.bounds.refinement import RuleEvidence, worst_refinable
from engine.bounds.request import Request
from engine.bounds.rivals import outruns_sampling


class FinerRules(ABC):
    """A formula, with the rule that it would apply next. The first also needs a coarser one."""

    name: str  # for `Result.method`
    work: float = 0.0  # these two are what `apply` has spent so far
    points: int = 0

    @abstractmethod
    def cost(self) -> tuple[float, float]:
        """The most work and points that `apply` would take. Infinite work rules it out."""

    @abstractmethod
    def apply(self) -> RuleEvidence:
        """Apply the rule, and compare it with the one before."""

    @abstractmethod
    def choose_finer(self, output: int) -> bool:
        """Move on to the rule that would help this output most. Say whether there is one."""


def refine(
    rules: FinerRules,
    request: Request,
    groups: Integers,
    work: float = math.inf,
    points: float = math.inf,
    reserve: float = 0,
) -> Estimate | None:
    """The best estimate within this work and these points, if they allow any.

    `reserve` of the points are left for a sampler, unless the formula is already far ahead of one.
    """
    rule, stop, most = None, Stop.BUDGET, points - reserve
    while True:
        more_work, more_points = rules.cost()
        if more_work == math.inf:
            stop = Stop.EXHAUSTED
            break
        if rules.work + more_work > work or rules.points + more_points > most:
            break
        rule = rules.apply()
        tolerances = request.tolerances(rule.values, groups)
        if within(rule.errors, tolerances):
            break
        if reserve and outruns_sampling(rule.values, rule.errors, points):
            most = points
        worst = worst_refinable(rule, tolerances)
        if worst is None or not rules.choose_finer(worst):
            stop = Stop.ROUNDING if worst is None else Stop.EXHAUSTED
            break
    if rule is None:
        return None
    sizes = rules.points, rules.points, rules.work
    return Estimate(rule.values, rule.errors, tolerances, stop, *sizes, rules.name)
