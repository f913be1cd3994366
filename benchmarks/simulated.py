"""The real dispatcher, with its batching and its records, on workers that are only simulated."""

import heapq
import math
import pickle
import random
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

from pipeline.execution.batches import Batches
from pipeline.execution.collector import Collector
from pipeline.execution.computation import Reply
from pipeline.execution.dispatch import Dispatcher
from pipeline.execution.pool import Event, Message, Pool
from pipeline.execution.progress import Progress
from pipeline.execution.study.backlog import Backlog
from pipeline.execution.study.store import StudyStore
from pipeline.execution.tasks import Job
from pipeline.execution.workers import Worker
from pipeline.plan.cells import MEASURES, Cells, Status
from pipeline.storage.records import Journal, Results

_CENSUS_SECONDS = 5e-5  # for each worker, to pack and unpack what the scheduler knows of it


@dataclass
class SimulatedPool:
    """Its clock moves on by what the client spends: the time of the dispatcher's own code, as it
    runs here, and Dask's time for each task. Each worker has one thread.
    """

    threads: int
    cell_seconds: Callable[[Job], float]
    task_seconds: float  # Dask's, in the client and the scheduler; a worker waits as long again
    load: Callable[[float], float] = lambda now: 1.0  # by how much the workers are slowed
    timer: Callable[[], float] = time.process_time
    clock: float = 0.0
    client_seconds: float = 0.0
    forecasts: list[tuple[float, float, float | None]] = field(default_factory=list)
    patience, scale, ours = 60.0, None, False

    def __post_init__(self) -> None:
        self.workers = {str(k): Worker(str(k), 1, 0.0, fit=True) for k in range(self.threads)}
        self._free, self._mark = dict.fromkeys(self.workers.values(), 0.0), self.timer()
        self._messages: list[tuple[float, int, Message]] = []
        self._noise = random.Random(0)

    def _spend(self, seconds: float = 0.0) -> None:
        seconds -= self._mark
        self._mark = self.timer()
        self.clock += seconds + self._mark
        self.client_seconds += seconds + self._mark

    def now(self) -> float:
        self._spend()
        return self.clock

    def census(self) -> None:
        self._spend(self.task_seconds / 4 + _CENSUS_SECONDS * self.threads)

    def _compute(self, jobs: list[Job], hand_back: float, load: float) -> Reply:
        reply = Reply()
        outcome = dict.fromkeys(MEASURES, self._noise.random()) | {"status": Status.done}
        for job in jobs:
            each = self.cell_seconds(job) * self._noise.uniform(0.8, 1.2)
            cells = min(job.size, 1 + int((hand_back - reply.seconds) / (each * load)))
            reply.records.append(job.record([outcome | {"data": {}}] * cells, "simulated"))
            reply.cells.append(cells)
            reply.work.append(cells * each)
            reply.seconds += cells * each * load
            if reply.seconds >= hand_back:
                break
        return reply

    def submit(self, batch: bytes, number: int, worker: Worker) -> None:
        self._spend(self.task_seconds)
        start = max(self.clock, self._free[worker]) + self.task_seconds
        jobs, hand_back, *_ = pickle.loads(batch)
        reply = self._compute(jobs, hand_back, self.load(start))
        self._free[worker] = start + reply.seconds
        replied = Message(number, Event.replied, pickle.dumps(reply, protocol=5))
        heapq.heappush(self._messages, (start, 2 * number, Message(number, Event.started)))
        heapq.heappush(self._messages, (start + reply.seconds, 2 * number + 1, replied))
        self._mark = self.timer()  # that was the worker's time

    def withdraw(self, number: int) -> None:
        """A task that is moved still takes its time here, though a real one would not."""

    def message(self, seconds: float) -> Message | None:
        self._spend()
        due = self._messages[0][0] if self._messages else math.inf
        self.clock = max(self.clock, min(due, self.clock + seconds))
        return heapq.heappop(self._messages)[2] if due <= self.clock else None


def simulate(plan: Mapping[str, Cells], pool: SimulatedPool) -> float:
    """Fill the plan's cells. Return the share of the threads' time for which they computed."""

    def show(share: float, words: str, left: float | None) -> None:
        pool.forecasts.append((pool.clock, share, left))

    results = Results(dict(plan))
    backlog = Backlog(results, plan)
    progress = Progress(Batches(backlog.groups, backlog.extras.values()), show, "tasks")
    with tempfile.TemporaryDirectory() as name, closing(Journal(Path(name), 0)) as journal:
        collector = Collector(progress, StudyStore(journal, results))
        effort = Dispatcher(cast(Pool, pool), collector, 3600).run()
    if any(results.tally(cells)[Status.pending] for cells in plan.values()):
        raise RuntimeError("some tasks were not computed")
    return effort.computing / (pool.threads * pool.clock)
