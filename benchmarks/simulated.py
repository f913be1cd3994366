"""The real dispatcher, with its batching and its records, on workers that are only simulated."""

import heapq
import pickle
import random
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

from pipeline.execution.batches import Batches
from pipeline.execution.collector import Collector
from pipeline.execution.computation import Reply
from pipeline.execution.dispatch import Dispatcher
from pipeline.execution.pool import Census, Key, Pool
from pipeline.execution.progress import Progress
from pipeline.execution.study.backlog import Backlog
from pipeline.execution.study.store import StudyStore
from pipeline.execution.tasks import Job
from pipeline.plan.cells import MEASURES, Cells, Status
from pipeline.storage.records import Journal, Results


@dataclass(eq=False)
class _Future:
    answer: bytes

    def result(self, timeout: float) -> bytes:
        return self.answer

    def release(self) -> None:
        pass


@dataclass
class SimulatedPool:
    """Its clock moves on by what the client spends: the time of the dispatcher's own code, as it
    runs here, and Dask's time for each task. A free thread takes the oldest waiting task.
    """

    threads: int
    cell_seconds: Callable[[Job], float]
    task_seconds: float  # Dask's, in the client and the scheduler; a worker waits as long again
    load: Callable[[float], float] = lambda now: 1.0  # by how much the workers are slowed
    timer: Callable[[], float] = time.process_time
    clock: float = 0.0
    client_seconds: float = 0.0
    forecasts: list[tuple[float, float, float | None]] = field(default_factory=list)
    patience, scale = 60.0, None

    def __post_init__(self) -> None:
        self._free, self._mark = [0.0] * self.threads, self.timer()
        self._landings: list[tuple[float, int, _Future]] = []
        self._noise = random.Random(0)

    def _spend(self, seconds: float = 0.0) -> None:
        seconds -= self._mark
        self._mark = self.timer()
        self.clock += seconds + self._mark
        self.client_seconds += seconds + self._mark

    def now(self) -> float:
        self._spend()
        return self.clock

    def census(self) -> Census:
        self._spend(self.task_seconds)  # its two questions cost less than a task does
        return Census(self.threads)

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

    def submit(self, task: Any, batch: bytes, key: Key) -> _Future:
        self._spend(self.task_seconds)
        start = max(self.clock, heapq.heappop(self._free)) + self.task_seconds
        jobs, hand_back = pickle.loads(batch)
        reply = self._compute(jobs, hand_back, self.load(start))
        future = _Future(pickle.dumps(reply, protocol=5))
        heapq.heappush(self._free, start + reply.seconds)
        heapq.heappush(self._landings, (start + reply.seconds, key[1], future))
        self._mark = self.timer()  # that was the worker's time
        return future

    def landed(self, seconds: float) -> _Future | None:
        self._spend()
        self.clock = max(self.clock, min(self._landings[0][0], self.clock + seconds))
        return heapq.heappop(self._landings)[2] if self._landings[0][0] <= self.clock else None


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
    if left := Backlog(results, plan).count:
        raise RuntimeError(f"{left:,} tasks were not computed")
    return effort.computing / (pool.threads * pool.clock)
