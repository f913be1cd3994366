"""SG and aSG: sparse grids. On a smooth integrand their error falls faster than any sampler's.

This module drives the compiled refinement: it supplies memory, rules and threads as they are
needed, and regains control often enough for Ctrl-C.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from engine.bounds.estimate import Estimate, Stop
from engine.bounds.request import Request
from engine.bounds.sparse_grid import MARGIN, GridEvidence, GridTrust, refinement_targets
from engine.integration.integrand import Integrand
from engine.integration.program import Program
from engine.integration.record_replay import Recorder
from engine.integration.sparse import index_set as at
from engine.integration.sparse import refinement as kernel
from engine.integration.sparse.differences import differences
from engine.integration.sparse.grid import Grid
from engine.integration.sparse.tensor import evaluate_share, grid_workspace
from engine.kernels.binding import Stage

MOST_OTHER_LAWS = 1  # the kernel has one family of rules beside the normal one
MAX_BYTES = 400e6  # a grid that needs more is out of budget
_INDEX_BYTES = 136  # of an `IndexSet`, for each index and beside its outputs
_PAUSE = 5e7  # work between two chances for Ctrl-C
ACTIVE_VARIABLES = 4  # about how many are not 0 at a node, for the work that it counts as
_SHARED_ROUND = 3e6  # work in a round from which waking other threads pays
LARGE_WORK = 4.8e6  # from which rounds grow with the grid, whatever the threads
_LARGE_FUNCTION = 256.0  # evaluations from which a Python function gets large rounds
_MOST_NUMBERS = 2**24  # in the points of one call of such a function
NO_REPLAY, NO_REFERENCE = np.empty(0, np.int32), at.empty_index_set(1, 1, 1)


class SparseGrid:
    """A `robust` grid has auto's rules. A `bounded` one stops on the bound, not the indicator."""

    def __init__(
        self, integrand: Integrand, request: Request, robust: bool, reuse: Grid | None = None
    ) -> None:
        laws, outputs = integrand.laws, len(integrand.groups)
        if len(laws) > MOST_OTHER_LAWS:
            raise ValueError("a sparse grid takes only one variable that is not normal")
        self.integrand, self.request = integrand, request
        # Only `auto` searches a user's function, so on that a reused grid keeps its indicator.
        self.bounded = robust or (reuse is not None and not integrand.black_box)
        self.robust = reuse.rules_for(integrand) if reuse else robust
        self.replay = reuse.order if reuse else NO_REPLAY
        self.law = laws[0] if laws else None
        # How many rules of each family are packed at first. `refine` adds more as they are needed.
        self.levels = [6 if self.robust else 9, 5]
        rows = 8 if outputs > 99 else 512 if integrand.variables < 12 or outputs > 2 else 4096
        self.indices = at.empty_index_set(rows, 4 * rows, outputs)
        self.totals = np.zeros((kernel.TOTALS, outputs))
        self.totals[kernel.SCALE].fill(1.0)
        self.trust = GridTrust(
            self.bounded,
            integrand.variables,
            len(laws),
            integrand.roughness,
            integrand.work(ACTIVE_VARIABLES),
            integrand.guard,
        )
        self.least = self.trust.least  # evaluations before the kernel may stop
        self.pool: ThreadPoolExecutor | None = None

    def _grow(self, sums: int) -> bool:
        """Make room for more indices, and for this many sums. Say whether `MAX_BYTES` allows it."""
        old, outputs = self.indices, len(self.integrand.groups)
        rows, room = len(old.sizes), len(old.sums)
        while rows < old.counts[at.INDICES] + self.integrand.variables:
            rows *= 4 if rows < 2**16 else 2
        room = max(room, 2 * sums if sums > room else 4 * rows // outputs)
        if rows * _INDEX_BYTES + (rows + room) * 8 * outputs > MAX_BYTES:
            return False
        self.indices = at.enlarged(old, rows, room)
        return True

    def _shares(self, count: int) -> list[tuple[int, int]]:
        """The waiting indices, in up to this many runs of about equally many nodes."""
        first, stop = self.indices.counts[[at.ABSORBED, at.INDICES]].tolist()
        nodes = self.indices.facts[first:stop, at.NODES].cumsum()
        cuts = first + nodes.searchsorted(nodes[-1] * np.arange(1, count) / count)
        return [(a, b) for a, b in pairwise([first, *cuts.tolist(), stop]) if a < b]

    def _evaluate(self, share: tuple[int, int]) -> None:
        """Evaluate a run of new indices. A Python function takes two passes over the nodes."""
        integrand, state = self.integrand, (self.rules, self.indices, *share)
        if isinstance(integrand.code, Stage):
            program = integrand.program
            evaluate_share(program, grid_workspace(program), *state, self.totals[kernel.CENTRE])
            return
        recorder = Recorder(
            integrand, int(self.indices.facts[slice(*share), at.NODES].sum()), dense=False
        )
        workspace = grid_workspace(recorder.program)
        evaluate_share(recorder.program, workspace, *state, self.totals[kernel.CENTRE].copy())
        recorder.replay(recorder.evaluate())
        evaluate_share(recorder.program, workspace, *state, self.totals[kernel.CENTRE])

    def _evaluate_round(self) -> None:
        """Evaluate a round that the kernel has handed over, in threads or by a Python function."""
        threads = self.request.threads
        if not isinstance(self.integrand.code, Stage):
            numbers = self.indices.counts.item(at.WAITING) * self.integrand.variables
            for share in self._shares(1 + numbers // _MOST_NUMBERS):
                self._evaluate(share)
            return
        self.pool = self.pool or ThreadPoolExecutor(threads - 1)
        own, *others = self._shares(threads)
        futures = [self.pool.submit(self._evaluate, share) for share in others]
        self._evaluate(own)
        for future in futures:
            future.result()

    def _settings(self, work: float, points: float, degree: int) -> kernel.RefinementSettings:
        """What the kernel is to aim for, and what it may spend."""
        integrand = self.integrand
        request = self.request
        cost = self.integrand.work(ACTIVE_VARIABLES)
        rtol, atol = (0.0, 0.0) if request.points else (request.rtol, request.atol)
        if self.bounded and not request.points:
            rtol, atol = refinement_targets(rtol, atol, MARGIN, self.trust.safety)
        # The rounds must not depend on the threads. The paper's rule keeps to one index a round.
        large_from, hand_over = _LARGE_FUNCTION, 1.0
        if isinstance(integrand.code, Stage):
            large_from = LARGE_WORK / cost if self.bounded or degree >= 0 else math.inf
            hand_over = _SHARED_ROUND / cost if request.threads > 1 else math.inf
        return kernel.RefinementSettings(
            rtol, atol, integrand.groups, integrand.floors, self.bounded, degree, self.replay,
            self.least, float(points), float(work), _PAUSE, cost, large_from, hand_over,
        )  # fmt: skip

    def refine(self, work: float, points: float, degree: int = -1) -> int:
        """Run the kernel until it has a reason to stop that more memory or rules cannot remove."""
        integrand, settings = self.integrand, self._settings(work, points, degree)
        if isinstance(integrand.code, Stage):
            program = integrand.program
        else:
            program = Program(0, 0, integrand.variables, len(integrand.laws), 0, 0)
        workspace = grid_workspace(program)
        try:
            while True:
                self.request.go_on()
                self.rules = differences(
                    self.robust, self.law, tuple(self.levels), integrand.common_law
                )
                state = self.rules, self.indices, NO_REFERENCE, self.totals, settings
                kernel.refine.bind(kernel.Refinement(program, workspace, *state)).run()
                reason, need = self.indices.counts[at.REASON :].tolist()
                if reason == kernel.NEEDS_VALUES:
                    self._evaluate_round()
                elif reason == kernel.NEEDS_LEVELS:
                    self.levels[need] += self.levels[need] // 2 if self.levels[need] > 15 else 1
                elif reason == kernel.NEEDS_ROOM:
                    if not self._grow(need):
                        return kernel.EXHAUSTED
                elif reason == kernel.PAUSED and np.isfinite(self.totals[kernel.VALUE]).all():
                    settings = settings._replace(
                        pause_at=self.indices.counts.item(at.WORK) + _PAUSE
                    )
                else:
                    return int(reason)
        finally:
            if self.pool:
                self.pool.shutdown()
                self.pool = None

    def estimate(self, reason: int) -> Estimate:
        """Judge the grid as it stands. `reason` is why the kernel returned."""
        integrand, indices = self.integrand, self.indices
        counts = indices.counts.tolist()
        values = self.totals[kernel.VALUE].copy()
        tolerances = integrand.tolerances(self.request, values)
        evidence = GridEvidence(
            values,
            self.totals[kernel.INDICATOR],
            self.totals[kernel.BOUND],
            counts[at.EVALUATIONS],
            refined=counts[at.OLD] > 0,
            varied=counts[at.VARIED] > 0,
        )
        errors = self.trust.errors(evidence)
        stop = self.trust.stop(
            evidence.evaluations, reason == kernel.MET, reason == kernel.EXHAUSTED
        )
        if self.bounded:
            values, errors, vague = integrand.with_bounds(values, errors)
            if vague and reason == kernel.MET:
                stop = Stop.BUDGET
        elif integrand.diagnostics and integrand.black_box:  # the inner quadrature has an error too
            values, errors = integrand.guard.floor(values, errors)
        elif integrand.diagnostics:
            values, errors = values[: -integrand.diagnostics], errors[: -integrand.diagnostics]
        size = counts[at.INDICES]
        grid = Grid(
            integrand.variables,
            indices.order[: counts[at.OLD]],
            indices.entries[:size],
            indices.facts[:size, at.USED],
            self.rules,
            self.robust,
            integrand.common_law,
        )
        return Estimate(
            values,
            errors,
            tolerances,
            Stop.FIXED if self.request.points else stop,
            counts[at.POINTS],
            counts[at.EVALUATIONS],
            counts[at.WORK],
            grid=grid,
            bounded=self.bounded,
            smooth=integrand.smooth or not integrand.variables,
        )

    def advance(self, work: float, points: float) -> Estimate:
        """As `Run.advance`."""
        while True:
            reason = self.refine(work, points)
            estimate = self.estimate(reason)
            if reason != kernel.MET or estimate.stop is not Stop.BUDGET or estimate.met:
                return estimate
            # The kernel cannot see what is still missing.
            self.force_doubling()

    def force_doubling(self) -> None:
        """As `Racer.force_doubling`."""
        self.least = max(self.trust.least, 2 * self.indices.counts.item(at.EVALUATIONS))


class TotalDegree:
    """Whole levels only. The indicator sums the differences of the highest level."""

    def __init__(self, grid: SparseGrid, level: int | None) -> None:
        self.grid, self.level = grid, level

    def advance(self, work: float, points: float) -> Estimate:
        """Fill the given level, or else one after another. An unfinished one does not count."""
        degree = self.level or 0
        reason = self.grid.refine(work, points, degree)
        estimate = self.grid.estimate(reason)
        if self.level is not None:
            # A level beyond the finest rule is as whole as it can be.
            ended = reason == kernel.EXHAUSTED and not estimate.grid.active.any()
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
