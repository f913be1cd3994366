"""Start workers on this machine."""

import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec
from multiprocessing import resource_tracker

import dask
from distributed import Client, LocalCluster

LOOPBACK = "127.0.0.1:0"


@contextmanager
def _spawning() -> Iterator[None]:
    """Keep workers from running the caller's script again, and their settings from the caller."""
    main, before = sys.modules["__main__"], dict(os.environ)
    spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
        names = dask.config.get("distributed.nanny.pre-spawn-environ")
        for name in {*names, "PYTHONHASHSEED", "__DASK_PARENT_PID"} - before.keys():
            os.environ.pop(name, None)


@contextmanager
def holding_interrupts() -> Iterator[None]:
    """What is born in here sees neither Ctrl-C nor a hang-up. The client stops it in good order."""
    with ExitStack() as stack:
        if hasattr(signal, "pthread_sigmask"):
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
            resource_tracker.ensure_running()  # starting it later would unblock SIGINT
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        yield


def start_processes(workers: int, stack: ExitStack) -> Client:
    stack.enter_context(_spawning())
    with holding_interrupts():
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            scheduler_port=0,
            memory_limit=0,
            silence_logs=logging.CRITICAL,
            scheduler_kwargs={"dashboard": False},
            dashboard_address=LOOPBACK,
        )
        stack.enter_context(cluster)
    return Client(cluster, set_as_default=False)
