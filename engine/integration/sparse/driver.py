"""SG and aSG: sparse grids. On a smooth integrand their error falls faster than any sampler's.

This module drives the compiled refinement: it supplies memory, rules and threads as they are
needed, and regains control often enough for Ctrl-C.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import pairwise

import numpy as np

from engine.arrays import Floats
from engine.integration.integrand import Integrand
from engine.integration.program import Program
from engine.integration.result import Estimate, Request, Stop
from engine.integration.sparse import index_set as at
from engine.integration.sparse import refinement as kernel
from engine.integration.sparse.grid import Grid
from engine.integration.sparse.rules import differences
from engine.integration.sparse.tensor import desk_for, evaluate_share
from engine.integration.tape import Tape
from engine.kernels.binding import Stage

MAX_BYTES = 400e6  # a grid that needs more is out of budget
_PAUSE = 5e7  # work between two chances for Ctrl-C
# These were set on the awkward markets of the coverage benchmark.
_SEARCH_WORK, _LEAST_SEARCH = 2e6, 2048
GENTLE, _ROUGHEST = 0.5, 8.0  # beyond a gentle roughness, the bound grows with it up to this factor
_FINEST = 4e-15  # a relative error that rounding hides
_SHARED_ROUND = 3e5  # work in a round from which waking other threads pays
_LARGE_FUNCTION = 256  # evaluations from which a Python function gets large rounds
_MOST_NUMBERS = 2**24  # in the points of one call of such a function
_NO_REPLAY = np.empty(0, np.int32)


def least_evaluations(variables: int) -> int:
    """Before a bound is trusted on a gentle integrand: enough for its drift to show something."""
    return 24 if variables < 2 else 64 if variables < 3 else 192


def _search_size(integrand: Integrand) -> float:
    """The most evaluations that go into looking for what the first nodes may have missed."""
    return max(_SEARCH_WORK / integrand.work(4), _LEAST_SEARCH)


def _trusted_size(integrand: Integrand) -> int:
    variables = integrand.variables
    # A gamma variable's first rules are coarse, and it interacts with every other variable.
    least = (
        128 * min(variables, 4) ** 2 if integrand.gammas.shapes else least_evaluations(variables)
    )
    # The rougher the integrand, the more can lie between the nodes.
    wanted = least * (1 + 16 * min(integrand.roughness, 4) ** 2)
    return int(max(least, min(wanted, _search_size(integrand))))


class SparseGrid:
    """A `sturdy` grid has auto's rules. A `bounded` one stops on the bound, not the indicator."""

    def __init__(
        self, integrand: Integrand, request: Request, sturdy: bool, reuse: Grid | None = None
    ) -> None:
        shapes, outputs = integrand.gammas.shapes, len(integrand.groups)
        assert len(shapes) <= 1, "there are rules for one gamma variable"
        self.integrand, self.request = integrand, request
        self.bounded = sturdy or reuse is not None
        self.sturdy = reuse.rules_for(integrand.variables, bool(shapes)) if reuse else sturdy
        self.replay = reuse.order if reuse else _NO_REPLAY
        self.shape = shapes[0] if shapes else None
        self.levels = [6 if self.sturdy else 9, 5]
        self.indices = at.empty_index_set(*((512, 2048) if outputs < 99 else (8, 8)), outputs)
        self.totals = np.zeros((kernel.TOTALS, outputs))
        self.totals[kernel.SCALE].fill(1.0)
        self.least = _trusted_size(integrand) if self.bounded else 0
        self.trusted, rough = self.least, self.bounded and integrand.roughness > GENTLE
        self.safety = min(1 + integrand.roughness, _ROUGHEST) if rough else 1.0
        self.pool: ThreadPoolExecutor | None = None

    def _grow(self, sums: int) -> bool:
        old, outputs = self.indices, len(self.integrand.groups)
        rows, room = len(old.sizes), len(old.sums)
        while rows < old.counts[at.INDICES] + self.integrand.variables:
            rows *= 4 if rows < 2**16 else 2
        room = max(room, 2 * sums if sums > room else 4 * rows // outputs)
        if rows * 136 + (rows + room) * 8 * outputs > MAX_BYTES:
            return False
        self.indices = at.enlarged(old, rows, room)
        return True

    def _shares(self, count: int) -> list[tuple[int, int]]:
        """The waiting indices, in up to this many runs of about equally many nodes."""
        first, stop = self.indices.counts[[at.SETTLED, at.INDICES]].tolist()
        nodes = self.indices.facts[first:stop, at.NODES].cumsum()
        cuts = first + nodes.searchsorted(nodes[-1] * np.arange(1, count) / count)
        return [(a, b) for a, b in pairwise([first, *cuts.tolist(), stop]) if a < b]

    def _evaluate(self, share: tuple[int, int]) -> None:
        integrand, state = self.integrand, (self.rules, self.indices, *share)
        if isinstance(integrand.code, Stage):
            program = integrand.program
            evaluate_share(program, desk_for(program), *state, self.totals[kernel.CENTRE])
            return
        tape = Tape(integrand, int(self.indices.facts[slice(*share), at.NODES].sum()), dense=False)
        desk = desk_for(tape.program)
        evaluate_share(tape.program, desk, *state, self.totals[kernel.CENTRE].copy())
        tape.rewind(tape.evaluate())
        evaluate_share(tape.program, desk, *state, self.totals[kernel.CENTRE])

    def _evaluate_round(self, stack: ExitStack) -> None:
        threads = self.request.threads
        if not isinstance(self.integrand.code, Stage):
            numbers = self.indices.counts.item(at.WAITING) * self.integrand.variables
            for share in self._shares(1 + numbers // _MOST_NUMBERS):
                self._evaluate(share)
            return
        if self.pool is None:
            self.pool = stack.enter_context(ThreadPoolExecutor(threads - 1))
            stack.callback(setattr, self, "pool", None)
        own, *others = self._shares(threads)
        futures = [self.pool.submit(self._evaluate, share) for share in others]
        self._evaluate(own)
        for future in futures:
            future.result()

    def _rounds(self, cost: float) -> tuple[Program, float, float]:
        """The program for the kernel, and the last two fields of its policy."""
        integrand = self.integrand
        if not isinstance(integrand.code, Stage):
            return Program(0, 0, integrand.variables, len(integrand.gammas.shapes), 0, 0), (
                _LARGE_FUNCTION
            ), 1.0  # fmt: skip
        # The rounds must not depend on the threads. The paper's rule keeps to one index a round.
        shared = _SHARED_ROUND / cost
        large_from = 16 * shared if self.bounded else math.inf
        return integrand.program, large_from, shared if self.request.threads > 1 else math.inf

    def refine(self, work: float, points: float, degree: int = -1) -> int:
        """Run the kernel until it has a reason to stop that more memory or rules cannot remove."""
        request, cost = self.request, self.integrand.work(4)
        # The margin leaves room for the rounding error, which is added afterwards.
        rtol, atol = (0.0, 0.0) if request.points else (request.rtol, request.atol)
        if self.bounded and not request.points:
            rtol, atol = max(0.9 * rtol / self.safety, _FINEST), 0.9 * atol / self.safety
        program, large_from, hand_over = self._rounds(cost)
        desk = desk_for(program)
        with ExitStack() as stack:
            while True:
                self.rules = differences(self.sturdy, self.shape, tuple(self.levels))
                if self.shape:
                    self.rules = self.rules._replace(gamma_scale=self.integrand.gammas.scale)
                policy = kernel.Policy(
                    rtol, atol, self.integrand.groups, self.bounded, degree, self.replay,
                    self.least, float(points), float(work),
                    self.indices.counts.item(at.WORK) + _PAUSE, cost, float(large_from), hand_over,
                )  # fmt: skip
                reason, need = kernel.refine(
                    program, desk, self.rules, self.indices, self.totals, policy
                )
                if reason == kernel.NEEDS_VALUES:
                    self._evaluate_round(stack)
                elif reason == kernel.NEEDS_LEVELS:
                    self.levels[need] += self.levels[need] // 2 if self.levels[need] > 15 else 1
                elif reason == kernel.NEEDS_ROOM:
                    if not self._grow(need):
                        return kernel.EXHAUSTED
                elif reason != kernel.PAUSED or not np.isfinite(self.totals[kernel.VALUE]).all():
                    return reason

    def _trusted_from(self, values: Floats) -> int:
        """How many evaluations the bound needs."""
        # A rare event can come about in several ways, far apart, and the first nodes see only one.
        if self.integrand.guard.rarity(values):
            affordable = int(_search_size(self.integrand))
            self.trusted = max(self.trusted, min(100 * self.integrand.variables**3, affordable))
        return self.trusted

    def _stop(self, reason: int, evaluations: int) -> Stop:
        if self.request.points:
            return Stop.FIXED
        settled = reason == kernel.MET and evaluations >= self.trusted
        if settled or not self.integrand.variables:
            return self.integrand.guard.limit
        return Stop.EXHAUSTED if reason == kernel.EXHAUSTED else Stop.BUDGET

    def estimate(self, reason: int) -> Estimate:
        integrand, indices = self.integrand, self.indices
        counts = indices.counts.tolist()
        values = self.totals[kernel.VALUE].copy()
        errors = self.totals[kernel.BOUND if self.bounded else kernel.INDICATOR] * self.safety
        if not integrand.variables:
            errors[:] = 0
        elif not counts[at.SEEN] and (counts[at.OLD] or not values.any()):
            errors[:] = np.inf
        elif self.bounded and counts[at.EVALUATIONS] < self._trusted_from(values):
            errors = np.maximum(errors, np.abs(values))
        if self.bounded:
            values, errors = integrand.vouched(values, errors, silent=False)
        elif integrand.witnesses:
            values, errors = values[: -integrand.witnesses], errors[: -integrand.witnesses]
        size = counts[at.INDICES]
        grid = Grid(
            integrand.variables,
            indices.order[: counts[at.OLD]],
            indices.entries[:size],
            indices.facts[:size, at.USED],
            self.rules,
            self.sturdy,
        )
        return Estimate(
            values,
            errors,
            self.request.tolerances(values, integrand.reported_groups),
            self._stop(reason, counts[at.EVALUATIONS]),
            counts[at.POINTS],
            counts[at.EVALUATIONS],
            counts[at.WORK],
            grid=grid,
            bounded=self.bounded,
            smooth=integrand.smooth or not integrand.variables,
        )

    def advance(self, work: float, points: float) -> Estimate:
        while True:
            reason = self.refine(work, points)
            estimate = self.estimate(reason)
            if reason != kernel.MET or estimate.stop is not Stop.BUDGET or estimate.met:
                return estimate
            # The kernel cannot see what is still missing.
            self.insist()

    def insist(self) -> None:
        self.least = max(self.trusted, 2 * self.indices.counts.item(at.EVALUATIONS))


class TotalDegree:
    """Whole levels only. The indicator sums the differences of the highest level."""

    def __init__(self, grid: SparseGrid, level: int | None) -> None:
        self.grid, self.level = grid, level

    def advance(self, work: float, points: float) -> Estimate:
        degree = self.level or 0
        reason = self.grid.refine(work, points, degree)
        estimate = self.grid.estimate(reason)
        if self.level is not None:
            # A level beyond the finest rule is as whole as it can be.
            ended = reason == kernel.EXHAUSTED and not estimate.grid.active.any()  # type: ignore[union-attr]
            if reason == kernel.DEGREE_DONE or ended:
                estimate.stop = Stop.FIXED
            elif estimate.stop is Stop.FIXED:
                estimate.stop = Stop.BUDGET
            return estimate
        while reason == kernel.DEGREE_DONE and (estimate.status != "converged" or not degree):
            degree += 1
            reason = self.grid.refine(work, points, degree)
            if reason == kernel.DEGREE_DONE:
                estimate = self.grid.estimate(reason)
        if reason == kernel.EXHAUSTED and estimate.stop is Stop.BUDGET:
            estimate.stop = Stop.EXHAUSTED
        estimate.evaluations = int(self.grid.indices.counts[at.EVALUATIONS])
        return estimate
