"""Start workers through a batch queue."""

import signal
import socket
import sys
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import dask
from distributed import Client

from pipeline.base.errors import InputError
from pipeline.base.terminal import say
from pipeline.execution.local import LOOPBACK, holding_interrupts
from pipeline.spec.schema import Cluster

_QUEUES = {"htcondor": "HTCondorCluster", "moab": "MoabCluster"}
# A job's nanny has Dask's default, which these values undo: they are where glibc's own settle.
_PROLOGUE = "export MALLOC_TRIM_THRESHOLD_=67108864 MALLOC_MMAP_THRESHOLD_=33554432"


def _cluster_class(kind: str) -> Any:
    if "dask_jobqueue" not in sys.modules:
        on_interrupt = signal.getsignal(signal.SIGINT)
        try:
            import_module("dask_jobqueue")
        except ImportError:
            raise InputError(
                "cluster needs dask-jobqueue; install basketlab's `cluster` extra"
            ) from None
        signal.signal(signal.SIGINT, on_interrupt)  # the import makes Ctrl-C exit with status 0
    return getattr(sys.modules["dask_jobqueue"], _QUEUES.get(kind, f"{kind.upper()}Cluster"))


def start_jobs(queue: Cluster, folder: Path, stack: ExitStack) -> Client:
    kind, shared = _cluster_class(queue.kind), folder.resolve()
    options = {
        "python": sys.executable,
        "log_directory": str(shared / "logs"),
        "shared_temp_directory": str(shared),  # for the keys of `security = true`
    } | queue.options
    options.setdefault("processes", options.get("cores"))
    scheduler = {"dashboard": False, "dashboard_address": LOOPBACK}
    scheduler |= options.pop("scheduler_options", {})
    if queue.host or not ("interface" in options or "interface" in scheduler):
        scheduler.setdefault("host", queue.host or socket.gethostname())
    flags = ["--no-dashboard", "--dashboard-address", LOOPBACK]
    if scheduler.get("host") in ("127.0.0.1", "localhost"):
        flags += ["--host", "127.0.0.1"]  # a worker would otherwise listen on every interface
    for name, ours in (("job_script_prologue", [_PROLOGUE]), ("worker_extra_args", flags)):
        configured = dask.config.get(f"jobqueue.{queue.kind}.{name}", None) or []
        if not isinstance(theirs := options.get(name, configured), list):
            raise InputError(f"cluster.options.{name} must be a list of strings")
        options[name] = ours + theirs

    def close() -> None:
        with suppress(AssertionError):  # Dask asserts a status that a refused job never gets
            cluster.close()

    async def submit() -> None:
        cluster.scale(jobs=1 if queue.adaptive else queue.jobs)
        await cluster._correct_state_internal()  # left to Dask, a refusal would only be logged

    try:
        with holding_interrupts():
            cluster = kind(scheduler_options=scheduler, **options)
            stack.callback(close)
        cluster.sync(submit)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        cause = str(error.__cause__ or error).rpartition("stderr:")[2].strip()
        raise InputError(f"cluster: cannot submit jobs to {queue.kind}: {cause}") from None
    if queue.adaptive:
        # The scheduler sees only the window, so every task in it has to count as a reason to grow.
        cluster.adapt(minimum_jobs=1, maximum_jobs=queue.jobs, target_duration="10ms")
    say(f"Waiting for {queue.kind} to start a job; the jobs log to {options['log_directory']}.")
    return Client(cluster, set_as_default=False)
