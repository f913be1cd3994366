"""Reach workers: start them here or through a batch queue, or use a cluster that exists."""

import logging
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Security

from pipeline.errors import InputError
from pipeline.provenance import engine_code
from pipeline.spec.schema import Cluster

_QUEUES = {"htcondor": "HTCondorCluster", "moab": "MoabCluster"}
_OWN_SCHEDULER = {
    # A task that was on a worker when it died comes back at once, and is then tried on its own.
    "distributed.scheduler.allowed-failures": 0,
    "distributed.scheduler.worker-saturation": 1.0,
    "distributed.worker.profile.enabled": False,
    # This replaces Dask's default, whose MALLOC_TRIM_THRESHOLD_ slows code that allocates.
    "distributed.nanny.pre-spawn-environ": {
        f"{library}_NUM_THREADS": 1 for library in ("OMP", "MKL", "OPENBLAS", "NUMBA")
    },
}
_NO_DASHBOARD = {"dashboard_address": "127.0.0.1:0"}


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


def _existing(target: Target, address: str) -> Client:
    authority, certificate, key = target.tls
    for path in filter(None, target.tls):
        if not Path(path).is_file():
            raise InputError(f"{path}: there is no such TLS file")
    settings = {"timeout": min(target.patience, 20), "set_as_default": False}
    if any(target.tls):
        settings["security"] = Security(
            tls_ca_file=authority,
            tls_client_cert=certificate,
            tls_client_key=key,
            require_encryption=True,
        )
    if Path(address).is_file() or address.endswith(".json"):
        deadline = time.monotonic() + target.patience
        while not Path(address).is_file():  # a scheduler that is starting writes it late
            if time.monotonic() > deadline:
                raise InputError(f"{address}: there is no such scheduler file")
            time.sleep(0.2)
        settings["scheduler_file"] = address
    elif ":" in address:
        settings["address"] = address
    else:
        raise InputError(f"--scheduler is {address!r}; give tcp://host:port or a scheduler file")
    try:
        return Client(**settings)
    except (OSError, ValueError, TypeError, RuntimeError, KeyError) as error:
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
    scheduler = _NO_DASHBOARD | options.pop("scheduler_options", {})
    if queue.host or not ("interface" in options or "interface" in scheduler):
        scheduler.setdefault("host", queue.host or socket.gethostname())
    try:
        cluster = stack.enter_context(kind(scheduler_options=scheduler, **options))
        if queue.adaptive:
            cluster.adapt(minimum_jobs=1, maximum_jobs=queue.jobs)
        else:
            cluster.scale(jobs=queue.jobs)
        cluster.sync(cluster._correct_state)  # surfaces a refused submission now, not after `wait`
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"cluster: cannot submit jobs to {queue.kind}: {error}") from None
    return Client(cluster, set_as_default=False)


def threads(client: Client) -> int:
    return sum(client.nthreads().values())


def _check_workers(client: Client, patience: float) -> None:
    def their_code() -> str:  # nested, so that it is sent whole to workers that lack the project
        try:
            from pipeline.execution.worker import provenance

            return provenance.engine_code()
        except Exception as error:
            return f"no basketlab ({error})"

    deadline = time.monotonic() + patience
    while not threads(client):
        if time.monotonic() > deadline:
            raise InputError(
                f"no worker has joined within {patience:g} s; start one, or raise --wait"
            )
        time.sleep(0.1)
    try:
        codes = client.run(their_code, on_error="ignore", callback_timeout=max(patience, 60))
    except TimeoutError:
        raise InputError("the workers do not answer; check their logs, or raise --wait") from None
    for address, code in codes.items():
        check_code(code, f"the worker {address}")


def check_code(code: str, who: str) -> None:
    if code != engine_code():
        raise InputError(
            f"{who} has other engine code: {code} against {engine_code()} here; install the same "
            "basketlab on every worker, and restart them"
        )


@contextmanager
def connected(target: Target, folder: Path) -> Iterator[Client]:
    """A client with at least one fit worker. Only what this function starts is stopped again."""
    with ExitStack() as stack:
        if target.client:
            client = target.client
        elif target.scheduler:
            client = stack.enter_context(_existing(target, target.scheduler))
        else:
            stack.enter_context(dask.config.set(_OWN_SCHEDULER))
            if target.queue:
                client = stack.enter_context(_queued(target.queue, folder, stack))
            else:
                cluster = LocalCluster(
                    n_workers=target.workers or CPU_COUNT,
                    threads_per_worker=1,
                    processes=True,
                    host="127.0.0.1",
                    scheduler_port=0,
                    memory_limit=0,
                    silence_logs=logging.CRITICAL,
                    scheduler_kwargs={"dashboard": False},
                    **_NO_DASHBOARD,
                )
                stack.enter_context(cluster)
                client = stack.enter_context(Client(cluster, set_as_default=False))
        _check_workers(client, target.patience)
        yield client
