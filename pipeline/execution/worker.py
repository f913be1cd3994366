"""What a Dask task does: compute a batch's cells under a time limit, and return their records."""

import ctypes
import faulthandler
import os
import pickle
import threading
import traceback
import warnings
from dataclasses import dataclass, replace
from functools import cache
from time import perf_counter

from threadpoolctl import ThreadpoolController

import engine
from pipeline import provenance
from pipeline.errors import Decline
from pipeline.execution.cell import Outcome, price_cell
from pipeline.execution.extras import KINDS
from pipeline.execution.tasks import Job, Series
from pipeline.plan import MEASURES, Status
from pipeline.storage.records import Record

_HAND_BACK = 2.0  # seconds after which a batch returns what it has, so that it gets stored
_GRACE = 10.0  # seconds past twice the limit after which a frozen worker is ended


@dataclass
class Reply:
    records: list[Record]
    left: list[Job]
    seconds: float
    engine_code: str


def failure(reason: str) -> Outcome:
    return {"status": Status.failed, "reason": reason}


def record(job: Job, outcomes: list[Outcome], machine: str) -> Record:
    """The record of a job's first cells."""
    common = {"problem": job.problem.key, "machine": machine}
    if not isinstance(job, Series):
        return {"extra": job.key, **common} | {
            k: v for k, v in outcomes[0].items() if k != "status"
        }
    return {
        **common,
        "method": job.method_key,
        "level": job.level,
        "seed": job.seed,
        "repeats": job.repeats[: len(outcomes)],
        "status": [int(outcome["status"]) for outcome in outcomes],
        "reasons": {str(int(one["status"])): one["reason"] for one in outcomes if "reason" in one},
    } | {name: [outcome.get(name) for outcome in outcomes] for name in MEASURES}


def _attempt(job: Job, repeat: int) -> Outcome:
    try:
        if isinstance(job, Series):
            return price_cell(job, repeat)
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
        self.began = self.cell_began = perf_counter()
        self.lock, self.abandoned = threading.Lock(), False

    def run(self) -> None:
        for job in self.jobs:
            for k, repeat in enumerate(job.repeats if isinstance(job, Series) else [0]):
                if not self._keep(_attempt(job, repeat), k == 0):
                    return

    def _keep(self, outcome: Outcome, new_job: bool) -> bool:
        with self.lock:
            if self.abandoned:
                return False
            if new_job:
                self.outcomes.append([])
            self.outcomes[-1].append(outcome)
            self.cell_began = perf_counter()
        failed = self.fail_fast and outcome["status"] == Status.failed
        return not failed and self.cell_began - self.began < _HAND_BACK

    def abandon(self) -> None:
        with self.lock:
            self.abandoned = True
        # This ends Python code and the engine at once, and other compiled code when it returns.
        thread, stop = ctypes.c_ulong(self.ident or 0), ctypes.py_object(SystemExit)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, stop)


@cache
def _thread_pools() -> ThreadpoolController:
    warnings.simplefilter("ignore", engine.ConvergenceWarning)  # the status records it
    return ThreadpoolController()


def _divide(jobs: list[Job], outcomes: list[list[Outcome]]) -> tuple[list[Record], list[Job]]:
    records = [record(*pair, provenance.machine()) for pair in zip(jobs, outcomes, strict=False)]
    left = jobs[len(outcomes) :]
    last = jobs[len(outcomes) - 1]
    if outcomes and isinstance(last, Series) and (rest := last.repeats[len(outcomes[-1]) :]):
        left.insert(0, replace(last, repeats=rest))
    return records, left


def compute(batch: bytes, time_limit: float, fail_fast: bool) -> Reply:
    jobs = pickle.loads(batch)
    computation = _Computation(jobs, fail_fast)
    # One BLAS thread keeps times true, and values the same on every cluster.
    with _thread_pools().limit(limits=1), open(os.devnull, "w") as nowhere:
        # Code that hangs while it holds the GIL can be stopped only from outside the interpreter.
        faulthandler.dump_traceback_later(2 * time_limit + _GRACE, exit=True, file=nowhere)
        try:
            computation.start()
            while computation.is_alive() and not computation.abandoned:
                if (remaining := computation.cell_began + time_limit - perf_counter()) > 0:
                    computation.join(remaining)
                else:
                    computation.abandon()
        finally:
            faulthandler.cancel_dump_traceback_later()
    records, left = _divide(jobs, computation.outcomes)
    if computation.abandoned and left:
        overdue, left = _divide(left, [[failure(f"ran past the time limit of {time_limit:g} s")]])
        records += overdue
    return Reply(records, left, perf_counter() - computation.began, provenance.engine_code())
