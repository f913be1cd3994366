"""Reach workers: start them here or through a batch queue, or use a cluster that exists."""

import json
import logging
import os
import signal
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from multiprocessing import resource_tracker
from pathlib import Path

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Security

from pipeline.errors import InputError
from pipeline.execution.pool import Pool
from pipeline.spec.schema import Cluster
from pipeline.terminal import say

_QUEUES = {"htcondor": "HTCondorCluster", "moab": "MoabCluster"}
_OWN_SCHEDULER = {
    # A task that was on a worker when it died comes back at once, and the dispatcher judges it.
    "distributed.scheduler.allowed-failures": 0,
    "distributed.scheduler.worker-saturation": 1.0,
    "distributed.worker.profile.enabled": False,
    # This replaces Dask's default, whose MALLOC_TRIM_THRESHOLD_ slows code that allocates.
    "distributed.nanny.pre-spawn-environ": {
        f"{library}_NUM_THREADS": 1 for library in ("OMP", "MKL", "OPENBLAS", "NUMBA")
    },
}
# A job's nanny has Dask's default, which these values undo: they are where glibc's own settle.
_PROLOGUE = "export MALLOC_TRIM_THRESHOLD_=67108864 MALLOC_MMAP_THRESHOLD_=33554432"
_LOOPBACK = "127.0.0.1:0"


@dataclass
class Target:
    """Where to run. Without a client, an address or a queue, that is this machine."""

    client: Client | None = None
    workers: int | None = None
    scheduler: str | None = None  # an address, or a scheduler file
    tls: tuple[str | None, str | None, str | None] = (None, None, None)
    queue: Cluster | None = None
    wait: float | None = None

    @property
    def patience(self) -> float:
        """How many seconds to go without any worker."""
        return self.wait or (self.queue.wait if self.queue else 60.0)


def _address_in(file: Path, patience: float) -> str:
    deadline = time.monotonic() + patience
    while True:  # a scheduler that is starting writes it late
        with suppress(OSError, ValueError, KeyError, TypeError):
            return str(json.loads(file.read_bytes())["address"])
        if time.monotonic() > deadline:
            fault = "holds no scheduler's address" if file.exists() else "there is no such file"
            raise InputError(f"{file}: {fault}; give what `dask scheduler --scheduler-file` wrote")
        time.sleep(0.2)


def _existing(target: Target, address: str) -> Client:
    authority, certificate, key = target.tls
    for path in filter(None, target.tls):
        if not Path(path).is_file():
            raise InputError(f"{path}: there is no such TLS file")
    if os.path.isfile(address) or address.endswith(".json"):
        address = _address_in(Path(address), target.patience)
    elif ":" not in address:
        raise InputError(f"--scheduler is {address!r}; give tcp://host:port or a scheduler file")
    try:
        security = None  # Dask's configuration may name the files instead
        if any(target.tls):
            security = Security(
                tls_ca_file=authority,
                tls_client_cert=certificate,
                tls_client_key=key,
                require_encryption=True,
            )
        timeout = min(target.patience, 20)
        return Client(address, security=security, timeout=timeout, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, KeyError, AssertionError) as error:
        raise InputError(
            f"cannot reach the scheduler at {address} ({error}); check the address, and for tls:// "
            "give --tls-ca-file, --tls-cert and --tls-key"
        ) from None


def _queued(queue: Cluster, folder: Path, stack: ExitStack) -> Client:
    try:
        import dask_jobqueue
    except ImportError:
        raise InputError(
            "cluster needs dask-jobqueue; install basketlab's `cluster` extra"
        ) from None
    kind = getattr(dask_jobqueue, _QUEUES.get(queue.kind, f"{queue.kind.upper()}Cluster"))
    options = {"python": sys.executable, "log_directory": str(folder / "logs")} | queue.options
    options.setdefault("processes", options.get("cores"))
    scheduler = {"dashboard": False, "dashboard_address": _LOOPBACK}
    scheduler |= options.pop("scheduler_options", {})
    if queue.host or not ("interface" in options or "interface" in scheduler):
        scheduler.setdefault("host", queue.host or socket.gethostname())
    for name, ours in (
        ("job_script_prologue", [_PROLOGUE]),
        ("worker_extra_args", ["--no-dashboard", "--dashboard-address", _LOOPBACK]),
    ):
        configured = dask.config.get(f"jobqueue.{queue.kind}.{name}", None) or []
        if not isinstance(theirs := options.get(name, configured), list):
            raise InputError(f"cluster.options.{name} must be a list of strings")
        options[name] = ours + theirs
    try:
        cluster = stack.enter_context(kind(scheduler_options=scheduler, **options))
        cluster.scale(jobs=1 if queue.adaptive else queue.jobs)
        cluster.sync(cluster._correct_state)  # surfaces a refused submission now, not after `wait`
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        cause = error.__cause__ or error
        raise InputError(f"cluster: cannot submit jobs to {queue.kind}: {cause}") from None
    if queue.adaptive:
        # The scheduler sees only the window, so every task in it has to count as a reason to grow.
        cluster.adapt(minimum_jobs=1, maximum_jobs=queue.jobs, target_duration="10ms")
    say(f"Waiting for {queue.kind} to start a job; the jobs log to {options['log_directory']}.")
    return Client(cluster, set_as_default=False)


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
def _holding_interrupts() -> Iterator[None]:
    """Threads and processes born in here never see Ctrl-C. The client stops them in good order."""
    with ExitStack() as stack:
        if hasattr(signal, "pthread_sigmask"):
            resource_tracker.ensure_running()  # starting it would lift the mask
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def _local(workers: int, stack: ExitStack) -> Client:
    stack.enter_context(_spawning())
    with _holding_interrupts():
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            scheduler_port=0,
            memory_limit=0,
            silence_logs=logging.CRITICAL,
            scheduler_kwargs={"dashboard": False},
            dashboard_address=_LOOPBACK,
        )
        stack.enter_context(cluster)
    return Client(cluster, set_as_default=False)


@contextmanager
def connected(target: Target, folder: Path, time_limit: float) -> Iterator[Pool]:
    """At least one fit worker. Only what this function starts is stopped again."""
    ours, hint = not (target.client or target.scheduler), "start one, or raise --wait"
    with ExitStack() as stack:
        if target.client:
            client = target.client
        elif target.scheduler:
            client = stack.enter_context(_existing(target, target.scheduler))
        else:
            # A method that holds the GIL sends no heartbeat, and may do so up to its time limit.
            silence = {"distributed.scheduler.worker-ttl": time_limit + 300}
            stack.enter_context(dask.config.set(_OWN_SCHEDULER | silence))
            if target.queue:
                client = stack.enter_context(_queued(target.queue, folder, stack))
                hint = "read the jobs' logs, or raise --wait"
            else:
                client = stack.enter_context(_local(target.workers or CPU_COUNT, stack))
        pool = Pool(client, target.patience, ours)
        pool.wait(hint)
        pool.check()
        yield pool
