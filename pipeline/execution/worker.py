"""What a Dask task does: compute a batch's cells under a time limit, and return their records."""

import ctypes
import faulthandler
import os
import pickle
import sys
import threading
import traceback
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain
from time import perf_counter
from uuid import uuid4

from distributed import get_worker
from threadpoolctl import ThreadpoolController

import engine
from pipeline.base import provenance
from pipeline.base.errors import Decline
from pipeline.execution.cell import Outcome, price_cell
from pipeline.execution.clock import Stopwatch
from pipeline.execution.extras import KINDS
from pipeline.execution.tasks import Job, Series
from pipeline.plan.cells import MEASURES, Status
from pipeline.storage.records import Record

_HAND_BACK = 2.0  # seconds after which a batch returns what it has, so that it gets stored
GRACE = 10.0  # seconds past the time limit after which a frozen worker is ended
CODE = provenance.worker_code()  # read now, since the files may be replaced under a live worker
PROCESS = uuid4().hex


@dataclass
class Reply:
    records: list[Record]
    left: list[Job]
    seconds: float
    stuck: str | None  # the worker's address, if a cell that ran too long could not be stopped


def failure(reason: str) -> Outcome:
    return {"status": Status.failed, "reason": reason}


def record(job: Job, outcomes: list[Outcome], machine: str) -> Record:
    """The record of a job's first cells."""
    common = {"problem": job.problem.key, "machine": machine}
    if not isinstance(job, Series):
        return {"extra": job.key, **common} | {
            k: v for k, v in outcomes[0].items() if k != "status"
        }
    reasons = {
        k: (str(int(one["status"])), one["reason"])
        for k, one in enumerate(outcomes)
        if "reason" in one
    }
    usual = dict(reasons.values())
    others = {str(k): reason for k, (code, reason) in reasons.items() if reason != usual[code]}
    more = [outcome.get("more", {}) for outcome in outcomes]
    columns = {key: [one.get(key) for one in more] for key in dict.fromkeys(chain(*more))}
    return {
        **common,
        "method": job.method_key,
        "level": job.level,
        "seed": job.seed,
        "repeats": job.repeats[: len(outcomes)],
        "status": [int(outcome["status"]) for outcome in outcomes],
        "reasons": usual,
        **({"other_reasons": others} if others else {}),
        **({"more": columns} if columns else {}),
    } | {name: [outcome.get(name) for outcome in outcomes] for name in MEASURES}


def _attempt(job: Job, repeat: int, watch: Stopwatch) -> Outcome:
    try:
        watch.start()
        if isinstance(job, Series):
            return price_cell(job, repeat, watch)
        return {"status": Status.done, "data": KINDS[job.kind](job.problem, **job.settings)}
    except Decline as reason:
        return {"status": Status.declined, "reason": str(reason) or "no reason given"}
    except BaseException as error:  # a user's method may even call sys.exit
        file = job.method.file if isinstance(job, Series) else None
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
        place = f" ({file}, line {lines[-1]})" if lines else ""
        return failure(f"{type(error).__name__}: {error!s:.500}{place}")


class _Computation(threading.Thread):
    """Works through the cells in a thread that can be abandoned."""

    def __init__(self, jobs: list[Job], fail_fast: bool) -> None:
        super().__init__(daemon=True)
        self.jobs, self.fail_fast = jobs, fail_fast
        self.outcomes: list[list[Outcome]] = []
        self.began, self.watch = perf_counter(), Stopwatch()
        self.lock, self.abandoned = threading.Lock(), False

    def run(self) -> None:
        for job in self.jobs:
            for k, repeat in enumerate(job.repeats if isinstance(job, Series) else [0]):
                if not self._keep(_attempt(job, repeat, self.watch), k == 0):
                    return

    def _keep(self, outcome: Outcome, new_job: bool) -> bool:
        with self.lock:
            if self.abandoned:
                return False
            if new_job:
                self.outcomes.append([])
            self.outcomes[-1].append(outcome)
            self.watch.start()
        failed = self.fail_fast and outcome["status"] == Status.failed
        return not failed and perf_counter() - self.began < _HAND_BACK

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
                ignored = engine.ConvergenceWarning  # the status records it
                self.undo.enter_context(warnings.catch_warnings(action="ignore", category=ignored))
                self.nowhere = self.undo.enter_context(open(os.devnull, "w"))  # noqa: SIM115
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


def _divide(jobs: list[Job], outcomes: list[list[Outcome]]) -> tuple[list[Record], list[Job]]:
    records = [record(*pair, provenance.machine()) for pair in zip(jobs, outcomes, strict=False)]
    left = jobs[len(outcomes) :]
    last = jobs[len(outcomes) - 1]
    if outcomes and isinstance(last, Series) and (rest := last.repeats[len(outcomes[-1]) :]):
        left.insert(0, replace(last, repeats=rest))
    return records, left


def compute(batch: bytes, time_limit: float, fail_fast: bool, client_process: str) -> bytes:
    jobs, worker = pickle.loads(batch), get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    computation = _Computation(jobs, fail_fast)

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
                return pickle.dumps(Reply([], jobs, 0.0, None), protocol=5)
        computation.join(1)
    records, left = _divide(jobs, computation.outcomes)
    if computation.abandoned and left:
        overdue, left = _divide(left, [[failure(f"ran past the time limit of {time_limit:g} s")]])
        records += overdue
    stuck = worker.address if computation.is_alive() else None
    return pickle.dumps(Reply(records, left, perf_counter() - computation.began, stuck), protocol=5)
