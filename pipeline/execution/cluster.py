"""Reach workers: start them here or through a batch queue, or use a cluster that exists."""

import json
import logging
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import dask
from dask.system import CPU_COUNT
from distributed import Client, Security
from distributed.utils import silence_logging_cmgr

from pipeline.base.errors import InputError
from pipeline.execution.jobs import start_jobs
from pipeline.execution.local import start_processes
from pipeline.execution.pool import Pool
from pipeline.execution.target import Target

_OWN_SCHEDULER = {
    # A task that was on a worker when it died comes back at once, and the dispatcher judges it.
    "distributed.scheduler.allowed-failures": 0,
    # A method that holds the GIL sends no heartbeat. The dispatcher's deadlines allow for that.
    "distributed.scheduler.worker-ttl": None,
    "distributed.worker.profile.enabled": False,
    # This replaces Dask's default, whose MALLOC_TRIM_THRESHOLD_ slows code that allocates.
    "distributed.nanny.pre-spawn-environ": {
        f"{library}_NUM_THREADS": 1 for library in ("OMP", "MKL", "OPENBLAS", "NUMBA")
    },
}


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


@contextmanager
def connected(target: Target, folder: Path) -> Iterator[Pool]:
    """At least one fit worker. Only what this function starts is stopped again."""
    ours, hint = not (target.client or target.scheduler), "start one, or raise --wait"
    fleet = None
    with ExitStack() as stack:
        if target.client:
            client = target.client
        elif target.scheduler:
            # Dask logs tracebacks when it loses a scheduler; the run says so in a sentence.
            stack.enter_context(silence_logging_cmgr(logging.CRITICAL))
            client = stack.enter_context(_existing(target, target.scheduler))
        else:
            stack.enter_context(dask.config.set(_OWN_SCHEDULER))
            if target.queue:
                client, fleet = start_jobs(target.queue, folder, target.patience, stack)
                stack.enter_context(client)
                hint = "read the jobs' logs, or raise --wait"
            else:
                client = stack.enter_context(start_processes(target.workers or CPU_COUNT, stack))
        pool = Pool(client, target.patience, ours, fleet.scale if fleet else None)
        stack.callback(pool.close)
        pool.wait(hint)
        yield pool
