"""What a Dask task does: compute a batch's cells under a time limit, and return their records."""

import ctypes
import faulthandler
import multiprocessing
import os
import pickle
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import lru_cache
from time import perf_counter, thread_time
from uuid import uuid4

from distributed import get_worker
from threadpoolctl import ThreadpoolController

import engine
from pipeline.base import provenance
from pipeline.execution.cell import Outcome
from pipeline.execution.clock import Stopwatch
from pipeline.execution.outcomes import attempt, failure, record
from pipeline.execution.tasks import Job, Series, size
from pipeline.plan.cells import Status
from pipeline.storage.records import Record

GRACE = 10.0  # seconds past the time limit after which a frozen worker is ended
CODE = provenance.worker_code()  # read now, since the files may be replaced under a live worker
PROCESS = uuid4().hex


@dataclass
class Reply:
    records: list[Record]  # one for each of the first jobs; the last may lack some repeats
    work: list[float]  # for each record, its cells' seconds on a core of their own
    seconds: float
    stuck: str | None  # the worker's address, if a cell that ran too long could not be stopped


def _work(outcome: Outcome, elapsed: float, on_core: float) -> float:
    """The seconds that a cell like this one takes on a core of its own."""
    # A cell that hardly had the core was waiting, for another program perhaps, and not crowded out.
    seconds = on_core if on_core > elapsed / 20 else elapsed
    # A call is made at most twice. Anything beyond is a worker's warm-up, which does not recur.
    return min(seconds, 2 * float(outcome.get("seconds", seconds)) + 1e-3)


class _Computation(threading.Thread):
    """Works through the cells in a thread that can be abandoned."""

    def __init__(self, jobs: list[Job], fail_fast: bool, hand_back: float) -> None:
        super().__init__(daemon=True)
        self.jobs, self.fail_fast, self.hand_back = jobs, fail_fast, hand_back
        self.work: list[float] = []
        self.outcomes: list[list[Outcome]] = []
        self.began, self.watch = perf_counter(), Stopwatch()
        self.lock, self.abandoned = threading.Lock(), False

    def run(self) -> None:
        for job in self.jobs:
            for k, repeat in enumerate(job.repeats if isinstance(job, Series) else [0]):
                start, on_core = perf_counter(), thread_time()
                outcome = attempt(job, repeat, self.watch)
                work = _work(outcome, perf_counter() - start, thread_time() - on_core)
                if not self._keep(outcome, work, k == 0):
                    return

    def _keep(self, outcome: Outcome, work: float, new_job: bool) -> bool:
        with self.lock:
            if self.abandoned:
                return False
            if new_job:
                self.outcomes.append([])
                self.work.append(0.0)
            self.work[-1] += work
            self.outcomes[-1].append(outcome)
            self.watch.start()
        failed = self.fail_fast and outcome["status"] == Status.failed
        return not failed and perf_counter() - self.began < self.hand_back

    def abandon_after(self, seconds: float) -> None:
        """Give up if the present call has taken this long, compilation aside."""
        with self.lock:
            if self.watch.read()[0] < seconds or not self.is_alive():
                return
            self.abandoned = True
            # This ends Python code and the engine at once, and other compiled code when it returns.
            thread, stop = ctypes.c_ulong(self.ident or 0), ctypes.py_object(SystemExit)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, stop)


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """The search is slow, so it is repeated only after an import, which may bring a library."""
    return ThreadpoolController()


class _Process:
    """Settings of the whole process, which last while any of its threads has a batch."""

    def __init__(self) -> None:
        self.lock, self.batches, self.undo = threading.Lock(), 0, ExitStack()

    @contextmanager
    def prepared(self) -> Iterator[None]:
        with self.lock:
            if not self.batches:
                # One BLAS thread keeps times true, and values the same on every cluster.
                self.undo.enter_context(_thread_pools(len(sys.modules)).limit(limits=1))
                self.undo.enter_context(warnings.catch_warnings())
                # A cell's status records the first, and its error shows the second.
                for category in (engine.ConvergenceWarning, engine.AccuracyWarning):
                    warnings.simplefilter("ignore", category)
                self.nowhere = self.undo.enter_context(open(os.devnull, "w"))  # noqa: SIM115
                # Dask's workers are daemons, which Python forbids to start a user's processes.
                process = multiprocessing.current_process()
                self.undo.callback(setattr, process, "daemon", process.daemon)
                process.daemon = False
                self.undo.callback(faulthandler.cancel_dump_traceback_later)
            self.batches += 1
        try:
            yield
        finally:
            with self.lock:
                self.batches -= 1
                if not self.batches:
                    self.undo.close()

    def end_if_frozen(self, seconds: float) -> None:
        """Code that hangs while it holds the GIL can be stopped only from outside Python."""
        faulthandler.dump_traceback_later(min(seconds, 1e9), exit=True, file=self.nowhere)


_process = _Process()


def compute(batch: bytes, time_limit: float, fail_fast: bool, client_process: str) -> bytes:
    """The batch holds the jobs, and the seconds after which to return what is done of them."""
    (jobs, hand_back), worker = pickle.loads(batch), get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    computation = _Computation(jobs, fail_fast, hand_back)

    def keep_alive() -> None:
        if client_process != PROCESS:  # a cluster of threads lives in the user's own process
            _process.end_if_frozen(time_limit + GRACE)

    with _process.prepared():
        keep_alive()
        computation.start()
        while computation.is_alive() and not computation.abandoned:
            keep_alive()
            computation.join(min(time_limit / 4, 0.5))
            # Once a run has stopped, its cells must not keep a shared cluster busy.
            unwanted = not task or task.state == "cancelled" or worker.status.name == "closing"
            computation.abandon_after(0 if unwanted else time_limit)
            if unwanted and computation.abandoned:
                return pickle.dumps(Reply([], [], 0.0, None), protocol=5)
        computation.join(1)
    outcomes, work = computation.outcomes, computation.work
    if computation.abandoned and sum(map(len, outcomes)) < sum(map(size, jobs)):
        if not outcomes or len(outcomes[-1]) == size(jobs[len(outcomes) - 1]):
            outcomes.append([])
            work.append(0.0)
        outcomes[-1].append(failure(f"ran past the time limit of {time_limit:g} s"))
        work[-1] += time_limit
    records = [record(*pair, provenance.machine()) for pair in zip(jobs, outcomes, strict=False)]
    stuck = worker.address if computation.is_alive() else None
    return pickle.dumps(Reply(records, work, perf_counter() - computation.began, stuck), protocol=5)
