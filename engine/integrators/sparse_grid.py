"""SG and aSG: sparse grids. On a smooth integrand their error falls faster than any sampler's.

This module drives the compiled refinement: it supplies memory and rules as they are needed, and
regains control often enough for Ctrl-C.
"""

import numpy as np

from engine.arrays import Floats
from engine.integrators import index_set as at
from engine.integrators import refinement as kernel
from engine.integrators.grid import Grid
from engine.integrators.rules import differences
from engine.method import Method
from engine.result import Estimate, Request, within
from engine.smoothed import Integrand

MAX_BYTES = 400e6  # a grid that needs more is out of budget
_PAUSE = 5e7
_SEARCH_WORK = 2e6
_FINEST = 4e-15  # a relative error that rounding hides
_NO_REPLAY = np.empty(0, np.int32)


def is_rare(integrand: Integrand, values: Floats) -> bool:
    """Whether these are prices, and one is as small as some 2.5 deviations out of the money."""
    problem = integrand.problem
    if len(integrand.outputs.extras):
        return False
    limit = 5e-3 if problem.digital else 2e-4 * sum(map(abs, problem.forwards.tolist()))
    return bool(min(values.tolist()) < limit * problem.discount)


class SparseGrid:
    """A `sturdy` grid has auto's rules. A `bounded` one stops on the bound, not the indicator."""

    def __init__(
        self, integrand: Integrand, request: Request, sturdy: bool, reuse: Grid | None = None
    ) -> None:
        problem, clock = integrand.problem, integrand.problem.clock
        if problem.clocks > 1:
            raise ValueError(
                "sparse grids cannot price a Variance-Gamma Asian, whose clock has to be sampled: "
                "use auto or RQMC+NS"
            )
        self.bounded = sturdy or reuse is not None
        self.sturdy = reuse.rules_for(integrand.variables, problem.clocks > 0) if reuse else sturdy
        self.integrand, self.request = integrand.watched() if self.bounded else integrand, request
        self.replay = reuse.order if reuse else _NO_REPLAY
        self.shape = float(clock.steps[0] / clock.nu) if clock and problem.clocks else None
        self.levels = [6 if self.sturdy else 9, 5]
        self.groups = groups = integrand.outputs.groups
        if self.integrand.watch:
            self.groups = np.append(groups, groups[-1] + 1)
        self.indices = at.empty_index_set(
            *((512, 2048) if len(groups) < 99 else (8, 8)), len(self.groups)
        )
        self.totals = np.zeros((kernel.TOTALS, len(self.groups)))
        self.totals[kernel.SCALE].fill(1.0)
        # The clock's first rules are coarse, and it interacts with every other variable.
        least = 24 if self.shape is None else 128 * min(integrand.variables, 4) ** 2
        self.least = least if self.bounded else 0

    def _grow(self, sums: int) -> bool:
        old = self.indices
        rows, room = len(old.sizes), len(old.sums)
        while rows < old.counts[at.INDICES] + self.integrand.variables:
            rows *= 4 if rows < 2**16 else 2
        room = max(room, 2 * sums if sums > room else 4 * rows // len(self.groups))
        if rows * 120 + (rows + room) * 8 * len(self.groups) > MAX_BYTES:
            return False
        self.indices = at.enlarged(old, rows, room)
        return True

    def refine(self, work: float, points: float, degree: int = -1) -> int:
        """Run the kernel until it has a reason to stop that more memory or rules cannot remove."""
        request, cost = self.request, self.integrand.cost(4)
        # The margin leaves room for the rounding error, which is added afterwards.
        rtol, atol = (0.0, 0.0) if request.points else (request.rtol, request.atol)
        if self.bounded and not request.points:
            rtol, atol = max(0.9 * rtol, _FINEST), 0.9 * atol
        while True:
            self.rules = differences(self.sturdy, self.shape, tuple(self.levels))
            pause_at = self.indices.counts.item(at.WORK) + _PAUSE
            policy = kernel.Policy(
                rtol, atol, self.groups, self.bounded, degree, self.replay, self.least,
                float(points), float(work), pause_at, cost,
            )  # fmt: skip
            reason, need = kernel.refine(
                self.integrand.program, self.rules, self.indices, self.totals, policy
            )
            if reason == kernel.NEEDS_LEVELS:
                self.levels[need] += max(1, self.levels[need] // 2 if self.levels[need] > 15 else 1)
            elif reason == kernel.NEEDS_ROOM:
                if not self._grow(need):
                    return kernel.EXHAUSTED
            elif reason != kernel.PAUSED or not np.isfinite(self.totals[kernel.VALUE]).all():
                return reason

    def _trusted_from(self, values: Floats) -> int:
        """How many evaluations the bound needs."""
        # A rare payoff can come about in several ways, far apart, and the first nodes see only one.
        if is_rare(self.integrand, values):
            affordable = int(_SEARCH_WORK / self.integrand.cost(4))
            self.least = max(self.least, min(100 * self.integrand.variables**3, affordable))
        return self.least

    def estimate(self, reason: int) -> Estimate:
        integrand, indices = self.integrand, self.indices
        counts = indices.counts.tolist()
        values = self.totals[kernel.VALUE].copy()
        errors = self.totals[kernel.BOUND if self.bounded else kernel.INDICATOR].copy()
        if not integrand.variables:
            errors[:] = 0
        elif not counts[at.SEEN] and (counts[at.OLD] or not values.any()):
            errors[:] = np.inf
        elif self.bounded and counts[at.EVALUATIONS] < self._trusted_from(values):
            errors = np.maximum(errors, np.abs(values))
        if self.bounded:
            values, errors = integrand.with_floor(values, errors)
        tolerances = self.request.tolerances(values, integrand.outputs.groups)
        if self.request.points:
            status = "fixed"
        elif within(errors, tolerances):
            status = "converged"
        else:
            settled = reason == kernel.MET and counts[at.EVALUATIONS] >= self.least
            exact = not integrand.variables or (settled and not integrand.watch)
            status = "rounding" if exact else "out_of_budget"
        size = counts[at.INDICES]
        grid = Grid(
            integrand.variables,
            indices.order[: counts[at.OLD]],
            indices.entries[:size],
            indices.facts[:size, at.USED],
            self.rules,
            integrand.program.nu if self.shape else 0.0,
            self.sturdy,
        )
        done = counts[at.POINTS], counts[at.EVALUATIONS], counts[at.WORK]
        return Estimate(values, errors, tolerances, status, *done, grid=grid)

    def advance(self, work: float, points: float) -> Estimate:
        while True:
            reason = self.refine(work, points)
            estimate = self.estimate(reason)
            if reason != kernel.MET or estimate.status != "out_of_budget":
                return estimate
            # The kernel cannot see what is still missing.
            self.least = max(self.least, 2 * estimate.evaluations)


class _TotalDegree:
    """Whole levels only. The indicator sums the differences of the highest level."""

    def __init__(self, grid: SparseGrid, level: int | None) -> None:
        self.grid, self.level = grid, level

    def advance(self, work: float, points: float) -> Estimate:
        degree = self.level or 0
        reason = self.grid.refine(work, points, degree)
        estimate = self.grid.estimate(reason)
        if self.level is not None:
            whole = reason == kernel.DEGREE_DONE or not self.grid.integrand.variables
            estimate.status = "fixed" if whole else "out_of_budget"
            return estimate
        while reason == kernel.DEGREE_DONE and (estimate.status != "converged" or not degree):
            degree += 1
            reason = self.grid.refine(work, points, degree)
            if reason == kernel.DEGREE_DONE:
                estimate = self.grid.estimate(reason)
        estimate.evaluations = int(self.grid.indices.counts[at.EVALUATIONS])
        return estimate


def adaptive(integrand: Integrand, method: Method, request: Request) -> SparseGrid:
    return SparseGrid(integrand, request, sturdy=False, reuse=method.grid)


def total_degree(integrand: Integrand, method: Method, request: Request) -> _TotalDegree:
    return _TotalDegree(SparseGrid(integrand, request, sturdy=False), method.level)
