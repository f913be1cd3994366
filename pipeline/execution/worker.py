"""What a Dask task does: compute a batch's cells under a time limit, and send their records."""

import ctypes
import faulthandler
import multiprocessing
import os
import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from uuid import uuid4

from distributed import get_worker
from distributed.utils import sync

from pipeline.base import provenance
from pipeline.execution.computation import Computation
from pipeline.execution.settings import WhileAnyThread, computing

GRACE = 10.0  # seconds past the time limit after which a frozen worker is ended
CODE = provenance.worker_code()  # read now, since the files may be replaced under a live worker
PROCESS = uuid4().hex


def _interrupt(thread: threading.Thread) -> None:
    """This ends Python code and the engine at once, and other compiled code when it returns."""
    number, stop = ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit)
    ctypes.pythonapi.PyThreadState_SetAsyncExc(number, stop)


@cache
def _nowhere() -> int:
    return os.open(os.devnull, os.O_WRONLY)


def _end_if_frozen(seconds: float) -> None:
    """Code that hangs while it holds the GIL can be stopped only from outside Python."""
    faulthandler.dump_traceback_later(min(seconds, 1e9), exit=True, file=_nowhere())


@contextmanager
def _worker_settings() -> Iterator[None]:
    process = multiprocessing.current_process()
    # Dask's workers are daemons, which Python forbids to start a user's processes.
    daemon, process.daemon = process.daemon, False
    try:
        yield
    finally:
        process.daemon = daemon
        faulthandler.cancel_dump_traceback_later()


_on_a_worker = WhileAnyThread(_worker_settings)


def _run(
    computation: Computation, time_limit: float, is_wanted: Callable[[], bool], may_end: bool
) -> bool:
    """Return whether a cell that was given up is still running."""
    thread = threading.Thread(target=computation.run, daemon=True)

    def keep_alive() -> None:
        if may_end:
            _end_if_frozen(time_limit + GRACE)

    with computing, _on_a_worker:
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
        except OSError as error:
            raise ConnectionError(f"the scheduler cannot be reached: {error}") from None

    send(None)
    jobs, hand_back, time_limit, fail_fast = pickle.loads(batch)
    if is_wanted():
        computation = Computation(jobs, hand_back, fail_fast)
        # A cluster of threads lives in the user's own process.
        stuck = _run(computation, time_limit, is_wanted, client_process != PROCESS)
        send(pickle.dumps(replace(computation.reply(), stuck=stuck), protocol=5))
