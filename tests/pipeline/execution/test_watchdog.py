"""The dispatcher's deadlines, on simulated workers, so that an hour passes in a moment."""

import heapq
import math

import pytest

from benchmarks.simulated import SimulatedPool, simulate
from pipeline import RunError
from pipeline.commands.runner import prepare
from pipeline.execution.pool import Event, Message
from pipeline.execution.study.cell import Series
from pipeline.execution.workers import SILENCE
from pipeline.plan.cells import Status


class TroubledPool(SimulatedPool):
    """`trouble(worker, now)` says what becomes of a task that starts: "freeze", "gil" or an end."""

    def __init__(self, threads, seconds, trouble):
        super().__init__(threads, lambda job: seconds * isinstance(job, Series) + 1e-3, 0.008)
        self.timer, self._mark, self.trouble = lambda: 0.0, 0.0, trouble
        self.silent = {}

    def submit(self, batch, number, worker):
        start, before = max(self.clock, self._free[worker]), list(self._messages)
        super().submit(batch, number, worker)
        trouble = self.trouble(worker.address, start)
        if trouble in ("freeze", "gil"):
            end = self._free[worker] = math.inf if trouble == "freeze" else self._free[worker]
            self.silent[worker] = min(self.silent.get(worker, [start])[0], start), end
        if trouble and trouble != "gil":
            self._messages = [*before, (start, 2 * number, Message(number, Event.started))]
            ending = math.inf if trouble == "freeze" else start + 1
            self._messages.append((ending, 2 * number + 1, Message(number, trouble)))
            heapq.heapify(self._messages)

    def census(self):
        for worker, (start, end) in self.silent.items():
            worker.silence = self.clock - start if start < self.clock < end else 0.0

    def lack(self):
        return "no worker has answered"


def run(lab, threads, seconds, trouble, **keys):
    lab.write(points=[8], **{"repeats": 40} | keys)
    plan, pool = prepare(lab.study, ())[1], TroubledPool(threads, seconds, trouble)
    simulate(plan, pool)
    return pool, plan["a"]


@pytest.mark.parametrize("method", ["own", "MC"])
def test_a_frozen_workers_cells_go_to_others_long_before_the_time_limit(lab, capsys, method):
    def trouble(worker, now):
        return "freeze" if worker == "1" and now > 3 else None

    pool, _ = run(lab, 4, 1.0, trouble, methods=[method])
    assert SILENCE < pool.clock < 2 * SILENCE
    assert capsys.readouterr().err.count("the worker 1 has not answered") == 1


def test_long_cells_that_hold_the_gil_are_waited_for_though_workers_are_idle(lab, capsys):
    pool, _ = run(lab, 8, 1000.0, lambda *_: "gil", repeats=3)
    assert pool.clock < 1010 and sum(end > 500 for end in pool._free.values()) == 3
    assert capsys.readouterr().err.count("a call holds the GIL, or it is frozen") == 3


def test_a_run_whose_only_worker_is_frozen_stops(lab):
    with pytest.raises(RunError, match="no worker has answered"):
        run(lab, 1, 1.0, lambda _, now: "freeze" if now > 3 else None, methods=["MC"])


@pytest.mark.parametrize(("ending", "times"), [(Event.died, 3), (Event.dropped, 20)])
def test_neither_three_deaths_nor_any_orderly_departures_fail_a_cell(lab, ending, times):
    endings = iter([None] + [ending] * times)  # the reference goes first
    _, cells = run(lab, 1, 0.5, lambda *_: next(endings, None), repeats=1)
    assert not cells.status.any() and next(endings, None) is None


def test_cells_that_freeze_every_worker_fail_in_the_end(lab):
    calls = iter([None])  # the reference goes first
    _, cells = run(lab, 8, 1.0, lambda *_: next(calls, "freeze"), repeats=1)
    assert cells.status.ravel().tolist() == [Status.failed]
