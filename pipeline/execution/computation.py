"""Compute a batch's cells one after another, in whatever process and thread this is."""

import threading
from dataclasses import dataclass, field
from time import perf_counter, thread_time

from pipeline.base import provenance
from pipeline.execution.clock import Stopwatch
from pipeline.execution.outcomes import attempt, failure
from pipeline.execution.tasks import Job, Outcome
from pipeline.plan.cells import Status
from pipeline.storage.records import Record


@dataclass
class Reply:
    """Each list has an entry for each of the first jobs. The last of them may be unfinished."""

    records: list[Record] = field(default_factory=list)
    cells: list[int] = field(default_factory=list)
    work: list[float] = field(default_factory=list)  # those cells' seconds on a core of their own
    failed: int = 0
    seconds: float = 0.0
    repeating: float = 0.0  # the part of those that went into repeated calls
    stuck: bool = False  # whether a cell that ran too long could not be stopped


def _work(outcome: Outcome, elapsed: float, on_core: float) -> float:
    """The seconds that a cell like this one takes on a core of its own."""
    # A cell that hardly had the core was waiting, for another program perhaps, and not crowded out.
    seconds = on_core if on_core > elapsed / 20 else elapsed
    return min(seconds, float(outcome.get("work", seconds)))


class Computation:
    """It stops after the cell in hand once `hand_back` seconds have passed."""

    def __init__(self, jobs: list[Job], hand_back: float, fail_fast: bool = False) -> None:
        self.jobs, self.hand_back, self.fail_fast = jobs, hand_back, fail_fast
        self.began, self.watch = perf_counter(), Stopwatch()
        self._outcomes: list[list[Outcome]] = []
        self._work: list[float] = []
        self._lock, self._ended = threading.RLock(), False

    def run(self) -> None:
        for job in self.jobs:
            for cell in range(job.size):
                start, on_core = perf_counter(), thread_time()
                outcome = attempt(job, cell, self.watch)
                self._keep(outcome, _work(outcome, perf_counter() - start, thread_time() - on_core))
                if self._ended:
                    return

    def _keep(self, outcome: Outcome, work: float) -> None:
        with self._lock:
            if self._ended:
                return
            outcomes = self._outcomes
            if not outcomes or len(outcomes[-1]) == self.jobs[len(outcomes) - 1].size:
                outcomes.append([])
                self._work.append(0.0)
            self._work[-1] += work
            outcomes[-1].append(outcome)
            self.watch.start()
            self._ended = (
                (len(outcomes), len(outcomes[-1])) == (len(self.jobs), self.jobs[-1].size)
                or (self.fail_fast and outcome["status"] == Status.failed)
                or perf_counter() - self.began >= self.hand_back
            )

    def gives_up_after(self, seconds: float) -> bool:
        """From another thread: fail the cell in hand and end, if its call has taken this long."""
        with self._lock:
            if self._ended or self.watch.read()[0] < seconds:
                return False
            self._keep(failure(f"ran past the time limit of {seconds:g} s"), seconds)
            self._ended = True
            return True

    def reply(self) -> Reply:
        outcomes, machine = self._outcomes, provenance.machine()
        return Reply(
            [job.record(found, machine) for job, found in zip(self.jobs, outcomes, strict=False)],
            list(map(len, outcomes)),
            self._work,
            sum(one["status"] == Status.failed for found in outcomes for one in found),
            perf_counter() - self.began,
            sum(one.get("repeating", 0.0) for found in outcomes for one in found),
        )
