"""What a Dask task does: compute a batch's cells under a time limit, and send their records."""

import ctypes
import faulthandler
import multiprocessing
import os
import pickle
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import lru_cache
from uuid import uuid4

from distributed import get_worker
from distributed.utils import sync
from threadpoolctl import ThreadpoolController

import engine
from pipeline.base import provenance
from pipeline.execution.computation import Computation

GRACE = 10.0  # seconds past the time limit after which a frozen worker is ended
CODE = provenance.worker_code()  # read now, since the files may be replaced under a live worker
PROCESS = uuid4().hex


def _interrupt(thread: threading.Thread) -> None:
    """This ends Python code and the engine at once, and other compiled code when it returns."""
    number, stop = ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit)
    ctypes.pythonapi.PyThreadState_SetAsyncExc(number, stop)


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


def _run(
    computation: Computation, time_limit: float, is_wanted: Callable[[], bool], may_end: bool
) -> bool:
    """Return whether a cell that was given up is still running."""
    thread = threading.Thread(target=computation.run, daemon=True)

    def keep_alive() -> None:
        if may_end:
            _process.end_if_frozen(time_limit + GRACE)

    with _process.prepared():
        keep_alive()
        thread.start()
        while thread.is_alive():
            keep_alive()
            thread.join(min(time_limit / 4, 0.5))
            # Once a run has stopped, its cells must not keep a shared cluster busy.
            if computation.gives_up_after(time_limit if is_wanted() else 0):
                _interrupt(thread)
                thread.join(1)
                break
    return thread.is_alive()


def compute(batch: bytes, queue: str, number: int, client_process: str) -> None:
    """Put word of the start into the scheduler's queue of this name, and then the reply."""
    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())

    def is_wanted() -> bool:
        return bool(task) and task.state != "cancelled" and worker.status.name != "closing"

    def send(reply: bytes | None) -> None:
        # It waits for the scheduler, since a call that holds the GIL would keep the message here.
        try:
            if is_wanted():
                sync(worker.loop, worker.scheduler.queue_put, name=queue, data=(number, reply))
        except KeyError:  # the run has ended meanwhile
            pass

    send(None)
    jobs, hand_back, time_limit, fail_fast = pickle.loads(batch)
    if is_wanted():
        computation = Computation(jobs, hand_back, fail_fast)
        # A cluster of threads lives in the user's own process.
        stuck = _run(computation, time_limit, is_wanted, client_process != PROCESS)
        send(pickle.dumps(replace(computation.reply(), stuck=stuck), protocol=5))
