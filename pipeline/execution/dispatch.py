"""Feed batches to the cluster through a bounded window, and store what comes back."""

import pickle
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from uuid import uuid4

from distributed import Future, KilledWorker

from pipeline.base.errors import RunError
from pipeline.execution.pool import LOST, Pool
from pipeline.execution.tasks import Job, cost, size, split
from pipeline.execution.worker import CODE, PROCESS, Reply, failure, record
from pipeline.plan.cells import Status
from pipeline.storage.records import Journal, Record

WINDOW = 3  # the scheduler holds at most this many tasks for each worker thread, and this many more
_KILLER = "it keeps killing its worker: a crash, too much memory, or a frozen process"


@dataclass
class _Batch:
    jobs: list[Job]
    deaths: int = 0
    alone: bool = False


@dataclass
class Effort:
    """How the workers' time was spent."""

    computing: float = 0.0
    offered: float = 0.0
    tasks: int = 0


def _task(time_limit: float, fail_fast: bool) -> Callable[[bytes], bytes | None]:
    # Nested, and with bytes in and out, so that the scheduler has nothing of ours to import.
    def task(batch: bytes) -> bytes | None:
        try:
            from pipeline.execution import worker
        except Exception:
            return None
        fit = code == worker.CODE
        return worker.compute(batch, time_limit, fail_fast, process) if fit else None

    code, process = CODE, PROCESS
    return task


class Dispatcher:
    def __init__(
        self,
        pool: Pool,
        journal: Journal,
        time_limit: float,
        fail_fast: bool,
        advance: Callable[[int, float], None],
    ) -> None:
        self.pool, self.journal, self.advance, self.fail_fast = pool, journal, advance, fail_fast
        self.task, self.name = _task(time_limit, fail_fast), f"basketlab-{uuid4().hex}"
        self.flying: dict[Future, _Batch] = {}
        self.landed: SimpleQueue[Future] = SimpleQueue()
        self.returned: deque[_Batch] = deque()
        self.suspects: deque[_Batch] = deque()
        self.effort, self.stopped = Effort(), False
        self.threads = pool.threads()
        self.counted = self.last_worker = time.monotonic()

    def _submit(self, batch: _Batch) -> None:
        self.effort.tasks += 1
        # Keys of one group wait at the scheduler for a free thread, not behind a long task.
        key = self.name, self.effort.tasks
        jobs = pickle.dumps(batch.jobs, protocol=5)  # older ones make arrays writable again
        try:
            future = self.pool.client.submit(self.task, jobs, key=key, priority=-self.effort.tasks)
        except Exception:
            self.pool.threads()  # raises the better error if the scheduler has gone
            raise
        self.flying[future] = batch
        future.add_done_callback(self.landed.put)

    def _next(self, fresh: Iterator[list[Job]]) -> _Batch | None:
        if any(batch.alone for batch in self.flying.values()):
            return None
        # Trying a suspect idles the whole cluster, so it waits, unless its failure ends the run.
        if not (self.suspects and self.fail_fast):
            if self.returned:
                return self.returned.popleft()
            if jobs := next(fresh, None):
                return _Batch(jobs)
        return self.suspects.popleft() if self.suspects and not self.flying else None

    def _refill(self, fresh: Iterator[list[Job]]) -> None:
        while len(self.flying) < WINDOW * (self.threads + 1) and (batch := self._next(fresh)):
            self._submit(batch)

    def _store(self, records: list[Record]) -> None:
        self.journal.write(records)
        failed = any("reason" in one or Status.failed in one.get("status", ()) for one in records)
        self.stopped = self.fail_fast and failed

    def _blame(self, jobs: list[Job], reason: str) -> None:
        self._store([record(job, [failure(reason)] * size(job), "unknown") for job in jobs])
        self.advance(sum(map(size, jobs)), sum(map(cost, jobs)))

    def _after_death(self, batch: _Batch) -> None:
        """A death may be a neighbour's doing, or the machine's. A cell is blamed only alone."""
        if batch.alone:
            self._blame(batch.jobs, _KILLER)
        elif batch.deaths and sum(map(size, batch.jobs)) == 1:
            self.suspects.append(_Batch(batch.jobs, batch.deaths + 1, alone=True))
        else:
            parts = reversed(split(batch.jobs, 32))
            self.returned.extendleft(_Batch(part, batch.deaths + 1) for part in parts)

    def _accept(self, jobs: list[Job], reply: Reply) -> None:
        self._store(reply.records)
        self.effort.computing += reply.seconds
        self.advance(
            sum(map(size, jobs)) - sum(map(size, reply.left)),
            sum(map(cost, jobs)) - sum(map(cost, reply.left)),
        )
        if reply.left:  # the guess was too low, so the rest is shared out
            self.returned.extend(map(_Batch, split(reply.left, max(self.threads, 1))))
        if reply.stuck and not self.stopped:
            self.pool.restart(reply.stuck)

    def _collect(self, future: Future) -> None:
        batch = self.flying.pop(future)
        try:
            answer = future.result(timeout=self.pool.patience)
        except KilledWorker:
            self._after_death(batch)
        except (CancelledError, OSError):
            self.pool.threads()
            if future.cancelled():
                raise RunError(f"{LOST}, or the cluster was restarted") from None
            self.returned.append(batch)  # the worker left with the result
        except Exception as error:
            self.pool.check()
            self._blame(batch.jobs, f"the worker could not run it: {error!r:.500}")
        else:
            if answer is None:
                self.pool.check()
                self.returned.append(batch)  # the unfit worker has left again
            else:
                self._accept(batch.jobs, pickle.loads(answer))
        finally:
            future.release()

    def _count_workers(self) -> None:
        now = time.monotonic()
        self.effort.offered += self.threads * (now - self.counted)
        self.counted, self.threads = now, self.pool.threads()
        if self.threads:
            self.last_worker = now
        elif now - self.last_worker > self.pool.patience:
            raise RunError(f"the cluster has had no worker for {self.pool.patience:g} s")

    def run(self, fresh: Iterator[list[Job]]) -> Effort:
        try:
            self._refill(fresh)
            while self.flying:
                with suppress(Empty):
                    self._collect(self.landed.get(timeout=0.5))
                if self.stopped:
                    break
                if time.monotonic() > self.counted + 1:
                    self._count_workers()
                self._refill(fresh)
        finally:
            for future in self.flying:
                future.release()
        self.effort.offered += self.threads * (time.monotonic() - self.counted)
        return self.effort
