"""Refine Johnson's formula, and the rule on a clock around it, until a tolerance is met.

The error has three parts: that of the orthants' rule, that of the clock's, and rounding. Each step
refines whichever of the first two is larger, and it ends once rounding is the largest.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.bounds.estimate import Estimate
from engine.bounds.orthants import trapezoid_errors
from engine.bounds.refinement import RuleEvidence
from engine.bounds.request import Request
from engine.bounds.rivals import sampler_reserve
from engine.integration.finer_rules import FinerRules, refine
from engine.integration.orthants import exact as orthants
from engine.integration.orthants.exact import ERROR, FLOOR, ORDERS, VALUE
from engine.routes.johnson.clock import CALENDAR, TimeChangeRule, gamma_time_change
from engine.routes.johnson.formula import JohnsonFormula, Rainbow

MOST_ASSETS = 11  # with one more, the two coarsest rules take over a minute
_SLIGHT = 1e5  # so much work is less than Python spends on a further rule
_FINEST_START = ORDERS.index(28)  # which gives full accuracy unless a correlation is extreme
_COARSEST_STEP, _FINEST_STEP = 0.5, 2.0**-8  # on the clock; the last has thousands of nodes
_LONGEST_CALL = 2e9  # work that cannot be interrupted


class OutputMap(NamedTuple):
    """How the wanted outputs follow from means of the formula's."""

    derivatives: int
    groups: Integers
    outputs: Callable[[Floats, bool], Floats]  # from the means, or with True from their errors
    # What the formula is multiplied by: a row for each mean, and a column for each time change
    factors: Callable[[TimeChangeRule], Floats] = lambda clock_rule: np.ones(
        (1, len(clock_rule.logs))
    )


class _Refinement(FinerRules):
    """`level` counts along `ORDERS`, and `step` is that of the clock's rule."""

    name = "orthants"

    def __init__(self, rainbow: Rainbow, output_map: OutputMap) -> None:
        self.rainbow, self.output_map = rainbow, output_map
        self.choose_time_change(_COARSEST_STEP)
        slight = [k for k in range(1, _FINEST_START + 1) if self.rule_cost(k)[0] <= _SLIGHT]
        self.level = max(slight, default=1)

    def choose_time_change(self, step: float) -> None:
        """Take the clock's rule with this step. The formula must then start again."""
        shape, growths = self.rainbow.shape, self.rainbow.growths
        self.step = step
        self.clock_rule = gamma_time_change(shape, growths, step) if shape else CALENDAR
        self.formula: JohnsonFormula | None = None

    def rule_cost(self, level: int) -> tuple[float, int]:
        """The work and the points of one rule. A point serves all the orthants and strikes."""
        size, nodes, order = len(self.rainbow.bases), len(self.clock_rule.logs), ORDERS[level]
        work = orthants.work(nodes * len(self.rainbow.strikes) * (size + 1), size, order)
        if self.output_map.derivatives > 1:
            work += orthants.work(nodes * size * (size + 1) // 2, size - 1, order)
        return work, nodes * orthants.points(size, order)

    def cost(self) -> tuple[float, float]:
        """A new formula needs the coarser rule too."""
        levels, order = range(self.level - (not self.formula), self.level + 1), ORDERS[self.level]
        work, points = map(sum, zip(*map(self.rule_cost, levels), strict=True))
        too_long = orthants.work(1, len(self.rainbow.bases), order) / order > _LONGEST_CALL
        return math.inf if too_long else work, points

    def apply(self) -> RuleEvidence:
        clock_rule, output_map, (work, points) = self.clock_rule, self.output_map, self.cost()
        self.work, self.points = self.work + work, self.points + int(points)
        if not self.formula:
            self.formula = JohnsonFormula(
                self.rainbow,
                clock_rule.time_changes,
                clock_rule.log_weights,
                output_map.derivatives,
            )
            self.formula.start(ORDERS[self.level - 1])
        found, factors = self.formula.refine(ORDERS[self.level]), output_map.factors(clock_rule)
        values = output_map.outputs(factors @ found[VALUE], False)
        inner, floors = (
            output_map.outputs(np.abs(factors) @ found[k], True) for k in (ERROR, FLOOR)
        )
        outer = np.zeros(len(values))
        if self.rainbow.shape:
            aliases = [trapezoid_errors(row[:, None] * found[VALUE]) for row in factors]
            outer = output_map.outputs(np.array(aliases), True)
        self.clock_at_fault = outer > inner
        return RuleEvidence(values, inner + outer, floors)

    def choose_finer(self, output: int) -> bool:
        if not self.clock_at_fault[output]:
            self.level += 1
            return self.level < len(ORDERS)
        self.choose_time_change(self.step / 2)
        return self.step >= _FINEST_STEP


def by_orthants(
    rainbow: Rainbow, output_map: OutputMap, request: Request, work: float, points: float
) -> Estimate | None:
    """The best estimate within this work and these points, if they allow any."""
    if len(rainbow.bases) > MOST_ASSETS:
        return None
    rules = _Refinement(rainbow, output_map)
    return refine(rules, request, output_map.groups, work, points, sampler_reserve(points))
