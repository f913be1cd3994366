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

from distributed import Client, Future, KilledWorker

from pipeline.errors import RunError
from pipeline.execution.cluster import check_code, threads
from pipeline.execution.tasks import Job, cost, size, split
from pipeline.execution.worker import Reply, compute, failure, record
from pipeline.plan import Status
from pipeline.storage.records import Journal, Record

WINDOW = 3  # tasks for each worker thread, and as many again, that the scheduler holds at most
_DEATHS = 3  # a cell is blamed at this many, the last of them with nothing else running
_LOST = "the connection to the scheduler was lost"


@dataclass
class _Batch:
    jobs: list[Job]
    deaths: int = 0


@dataclass
class Effort:
    """How the workers' time was spent."""

    computing: float = 0.0
    offered: float = 0.0
    tasks: int = 0


class Dispatcher:
    def __init__(
        self,
        client: Client,
        journal: Journal,
        time_limit: float,
        fail_fast: bool,
        patience: float,
        advance: Callable[[int, float], None],
    ) -> None:
        self.client, self.journal, self.advance = client, journal, advance
        self.time_limit, self.fail_fast, self.patience = time_limit, fail_fast, patience
        self.flying: dict[Future, _Batch] = {}
        self.landed: SimpleQueue[Future] = SimpleQueue()
        self.returned: deque[_Batch] = deque()
        self.suspects: deque[_Batch] = deque()
        self.effort, self.stopped = Effort(), False
        self.threads = threads(client)
        self.counted = self.last_worker = time.monotonic()

    def _submit(self, batch: _Batch) -> None:
        self.effort.tasks += 1
        future = self.client.submit(
            compute,
            pickle.dumps(batch.jobs),  # as bytes, Dask does not search the jobs for futures,
            self.time_limit,
            self.fail_fast,
            key=f"basketlab-{uuid4().hex}",
            priority=-self.effort.tasks,
        )
        self.flying[future] = batch
        future.add_done_callback(self.landed.put)

    def _refill(self, fresh: Iterator[list[Job]]) -> None:
        while len(self.flying) < WINDOW * (self.threads + 1):
            if any(batch.deaths for batch in self.flying.values()):
                return
            if self.returned:
                self._submit(self.returned.popleft())
            elif jobs := next(fresh, None):
                self._submit(_Batch(jobs))
            elif self.suspects and not self.flying:
                self._submit(self.suspects.popleft())
            else:
                return

    def _store(self, records: list[Record]) -> None:
        self.journal.write(records)
        failed = any("reason" in one or Status.failed in one.get("status", ()) for one in records)
        self.stopped = self.fail_fast and failed

    def _blame(self, jobs: list[Job], reason: str) -> None:
        self._store([record(job, [failure(reason)] * size(job), "unknown") for job in jobs])
        self.advance(sum(map(size, jobs)), sum(map(cost, jobs)))

    def _after_death(self, batch: _Batch) -> None:
        """A death may be another task's doing, so a batch runs alone first, and then in parts."""
        deaths, cells = batch.deaths + 1, sum(map(size, batch.jobs))
        if cells == 1 and deaths >= _DEATHS:
            reason = "it keeps killing its worker: a crash, too much memory, or a frozen process"
            self._blame(batch.jobs, reason)
        else:
            parts = split(batch.jobs, 32) if batch.deaths else [batch.jobs]
            self.suspects.extendleft(_Batch(part, deaths) for part in reversed(parts))

    def _collect(self, future: Future) -> None:
        batch = self.flying.pop(future)
        try:
            reply: Reply = future.result(timeout=self.patience)
        except KilledWorker:
            self._after_death(batch)
        except (CancelledError, OSError) as error:
            if self.client.status != "running" or "scheduler" in str(error):
                raise RunError(_LOST) from None
            self._after_death(batch)
        except Exception as error:
            self._blame(batch.jobs, f"the worker could not run it: {error!r:.500}")
        else:
            check_code(reply.engine_code, "a worker that joined later")
            self._store(reply.records)
            self.effort.computing += reply.seconds
            jobs, left = batch.jobs, reply.left
            self.advance(
                sum(map(size, jobs)) - sum(map(size, left)),
                sum(map(cost, jobs)) - sum(map(cost, left)),
            )
            if left:
                self.returned.extend(map(_Batch, split(left, 2)))
        finally:
            future.release()

    def _count_workers(self) -> None:
        now = time.monotonic()
        self.effort.offered += self.threads * (now - self.counted)
        self.counted = now
        try:
            found = self.client.sync(self.client.scheduler.ncores, callback_timeout=self.patience)
        except Exception:  # what Dask raises depends on how far it has come in closing down
            raise RunError(_LOST) from None
        self.threads = sum(found.values())
        if self.threads:
            self.last_worker = now
        elif now - self.last_worker > self.patience:
            raise RunError(f"the cluster has had no worker for {self.patience:g} s")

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
