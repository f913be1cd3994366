"""Feed batches to the cluster through a bounded window, and store what comes back."""

import pickle
from collections import deque
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass
from uuid import uuid4

from distributed import Future, KilledWorker

from pipeline.base.errors import RunError
from pipeline.base.terminal import warn
from pipeline.execution.batches import batch_seconds
from pipeline.execution.collector import Collector
from pipeline.execution.computation import Reply
from pipeline.execution.pool import LOST, Pool
from pipeline.execution.tasks import Job, count_cells, split
from pipeline.execution.worker import CODE, PROCESS

WINDOW = 3  # the scheduler holds at most this many tasks for each worker thread, and this many more
# A batch that runs this many times as long as the longest should returns what it has.
_HAND_BACK = 1.5
_WORTH_A_THREAD = 60.0  # seconds of waiting work for which an adaptive queue is asked for one more
_SILENCE = 15.0  # seconds without a worker that are worth a word; a restart takes less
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
    def __init__(self, pool: Pool, collector: Collector, time_limit: float) -> None:
        self.pool, self.collector, self.fail_fast = pool, collector, collector.fail_fast
        self.progress, self.batches = collector.progress, collector.progress.batches
        self.task, self.name = _task(time_limit, self.fail_fast), f"basketlab-{uuid4().hex}"
        self.flying: dict[Future, _Batch] = {}
        self.returned: deque[_Batch] = deque()
        self.suspects: deque[_Batch] = deque()
        self.effort, self.replies = Effort(), 0
        self.threads = pool.census().threads
        self.counted = self.last_worker = pool.now()

    def _submit(self, batch: _Batch) -> None:
        self.effort.tasks += 1
        hand_back = _HAND_BACK * batch_seconds(self.threads, float("inf"))
        # Older protocols make arrays writable again.
        packed = pickle.dumps((batch.jobs, hand_back), protocol=5)
        # Keys of one group wait at the scheduler for a free thread, not behind a long task.
        self.flying[self.pool.submit(self.task, packed, (self.name, self.effort.tasks))] = batch

    def _next(self) -> _Batch | None:
        if self.flying and next(iter(self.flying.values())).alone:
            return None
        # Trying a suspect idles the whole cluster, so it waits, unless its failure ends the run.
        if not (self.suspects and self.fail_fast):
            if self.returned:
                return self.returned.popleft()
            if jobs := self.batches.take(self.threads):
                return _Batch(jobs)
        return self.suspects.popleft() if self.suspects and not self.flying else None

    def _refill(self) -> None:
        while len(self.flying) < WINDOW * (self.threads + 1) and (batch := self._next()):
            self._submit(batch)

    def _after_death(self, batch: _Batch) -> None:
        """A death may be a neighbour's doing, or the machine's. A cell is blamed only alone."""
        if batch.alone:
            self.collector.blame(batch.jobs, _KILLER)
        elif batch.deaths and count_cells(batch.jobs) == 1:
            self.suspects.append(_Batch(batch.jobs, batch.deaths + 1, alone=True))
        else:
            # On a large cluster a first death is mostly a job's end, which takes many batches.
            parts = 32 if batch.deaths or self.threads < 32 else 2
            pieces = reversed(split(batch.jobs, parts))
            self.returned.extendleft(_Batch(piece, batch.deaths + 1) for piece in pieces)

    def _accept(self, jobs: list[Job], reply: Reply) -> None:
        self.collector.accept(jobs, reply)
        self.effort.computing += reply.seconds
        self.replies += bool(reply.records)
        if reply.stuck and not self.collector.stopped:
            self.pool.restart(reply.stuck)

    def _collect(self, future: Future) -> None:
        batch = self.flying.pop(future)
        try:
            answer = future.result(timeout=self.pool.patience)
        except KilledWorker:
            self._after_death(batch)
        except (CancelledError, OSError):
            self.pool.census()
            if future.cancelled():
                raise RunError(f"{LOST}, or the cluster was restarted") from None
            self.returned.append(batch)  # the worker left with the result
        except Exception as error:
            self.pool.check()
            self.collector.blame(batch.jobs, f"the worker could not run it: {error!r:.500}")
        else:
            if answer is None:
                self.pool.check()
                self.returned.append(batch)  # the unfit worker has left again
            else:
                self._accept(batch.jobs, pickle.loads(answer))
        finally:
            future.release()

    def _take_stock(self) -> None:
        found, now = self.pool.census(), self.pool.now()
        self.effort.offered += self.threads * (now - self.counted)
        self.progress.passed(now - self.counted, self.threads)
        if found.threads:
            self.last_worker = now
        elif now - self.last_worker > (patience := self.pool.patience):
            raise RunError(
                found.lack(patience) or f"the cluster has had no worker for {patience:g} s"
            )
        elif self.counted <= self.last_worker + _SILENCE < now:
            warn(f"No worker is left; the run waits {patience:g} s for one.")
        self.counted, self.threads = now, found.threads
        for future in [one for one in self.flying if found.stranded and one.key in found.stranded]:
            self.returned.appendleft(self.flying.pop(future))
            future.release()
        if self.pool.scale:
            wanted = len(self.flying) + self.batches.seconds_waiting / _WORTH_A_THREAD
            self.pool.scale(wanted + len(self.returned), self.replies)

    def run(self) -> Effort:
        try:
            self._refill()
            while self.flying:
                if (future := self.pool.landed(0.5)) in self.flying:
                    self._collect(future)
                if self.collector.stopped:
                    break
                if self.pool.now() > self.counted + 1:
                    self._take_stock()
                self._refill()
        finally:
            for future in self.flying:
                future.release()
        self.effort.offered += self.threads * (self.pool.now() - self.counted)
        self.progress.passed(self.pool.now() - self.counted, self.threads)
        return self.effort
