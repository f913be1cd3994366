"""Refine Johnson's formula, and the rule on a clock around it, until a tolerance is met.

The error has three parts: that of the orthants' rule, that of the clock's, and rounding. Each step
refines whichever of the first two is larger, and it ends once rounding is the largest.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.bounds.estimate import Estimate, Stop
from engine.bounds.orthants import trapezoid_errors, worst_refinable
from engine.bounds.request import Request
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


class _Refinement:
    """`level` counts along `ORDERS`, and `step` is that of the clock's rule."""

    def __init__(self, rainbow: Rainbow, output_map: OutputMap, request: Request) -> None:
        self.rainbow, self.output_map, self.request = rainbow, output_map, request
        self.work, self.points = 0.0, 0
        self.choose_time_change(_COARSEST_STEP)
        slight = [k for k in range(1, _FINEST_START + 1) if self.cost(k)[0] <= _SLIGHT]
        self.level = max(slight, default=1)

    def choose_time_change(self, step: float) -> None:
        """Take the clock's rule with this step. The formula must then start again."""
        shape, growths = self.rainbow.shape, self.rainbow.growths
        self.step = step
        self.clock_rule = gamma_time_change(shape, growths, step) if shape else CALENDAR
        self.formula: JohnsonFormula | None = None

    def cost(self, level: int) -> tuple[float, int]:
        """The work and the points of one rule. A point serves all the orthants and strikes."""
        size, nodes, order = len(self.rainbow.bases), len(self.clock_rule.logs), ORDERS[level]
        work = orthants.work(nodes * len(self.rainbow.strikes) * (size + 1), size, order)
        if self.output_map.derivatives > 1:
            work += orthants.work(nodes * size * (size + 1) // 2, size - 1, order)
        return work, nodes * orthants.points(size, order)

    def pay(self, most_work: float, most_points: float) -> bool:
        """Count the next step in, if it fits. A new formula needs the coarser rule too."""
        costs = [self.cost(k) for k in range(self.level - (not self.formula), self.level + 1)]
        work, points = map(sum, zip((self.work, self.points), *costs, strict=True))
        order = ORDERS[self.level]
        call = orthants.work(1, len(self.rainbow.bases), order) / order
        if work > most_work or points > most_points or call > _LONGEST_CALL:
            return False
        self.work, self.points = work, int(points)
        return True

    def step_on(self) -> Estimate:
        """Apply the next rule, and choose the one after it."""
        clock_rule, output_map = self.clock_rule, self.output_map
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
        errors = inner + outer + floors
        tolerances = self.request.tolerances(values, output_map.groups)
        estimate = Estimate(values, errors, tolerances, Stop.BUDGET, self.points, self.points)
        estimate.work, estimate.method = self.work, "orthants"
        if estimate.met:
            return estimate
        if (worst := worst_refinable(estimate, inner + outer, floors)) is None:
            estimate.stop = Stop.ROUNDING
        elif outer[worst] > inner[worst] and self.step > _FINEST_STEP:
            self.choose_time_change(self.step / 2)
        elif outer[worst] <= inner[worst] and self.level + 1 < len(ORDERS):
            self.level += 1
        else:
            estimate.stop = Stop.EXHAUSTED
        return estimate


def by_orthants(
    rainbow: Rainbow, output_map: OutputMap, request: Request, work: float, points: float
) -> Estimate | None:
    """The best estimate within this work and these points, if they allow any."""
    if len(rainbow.bases) > MOST_ASSETS:
        return None
    refinement, estimate = _Refinement(rainbow, output_map, request), None
    while refinement.pay(work, points):
        estimate = refinement.step_on()
        if estimate.met or estimate.stop is not Stop.BUDGET:
            break
    return estimate
