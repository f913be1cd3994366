"""Start workers through a batch queue, and keep as many jobs there as the work needs."""

import asyncio
import logging
import math
import signal
import sys
import time
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from distributed import Client
from distributed.utils import silence_logging_cmgr

from pipeline.base.errors import InputError, RunError
from pipeline.base.terminal import warn
from pipeline.execution.local import holding_interrupts
from pipeline.execution.scripts import job_options
from pipeline.spec.schema import Cluster

_QUEUES = {"htcondor": "HTCondorCluster", "moab": "MoabCluster"}
_REFUSALS = (OSError, ValueError, TypeError, RuntimeError)
_RESTART_SECONDS = 15.0  # a job that is without workers for longer is not just restarting them
SURPLUS_SECONDS = 20.0  # a place in the queue is not given up for a shorter lull
RETRY_SECONDS = 60.0  # after a refusal, as for a limit on a user's jobs
ROUNDS_IN_VAIN = 3  # so many times may all jobs end without a result, before the run gives up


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


def _reason(error: Exception) -> str:
    """What the queue's command said, on either stream."""
    text = str(error.__cause__ or error)
    said, _, complaint = text.rpartition("stdout:")[2].partition("stderr:")
    return complaint.strip() or said.strip() or " ".join(text.split())


@dataclass
class _Job:
    handle: Any
    seen: float | None = None  # when it last had a worker


class Fleet:
    """The jobs of one run. Dask's own scaling counts workers, and so loses track of whole jobs."""

    def __init__(self, cluster: Any, queue: Cluster, patience: float) -> None:
        self.cluster, self.queue = cluster, queue
        self.grace = min(_RESTART_SECONDS, patience / 4)  # which leaves time for the next to start
        self.jobs: dict[str, _Job] = {}
        self.cores, self.closed = 1, False
        self.submitted = self.results = self.ended_in_vain = 0
        self.needed = self.refused = -math.inf  # when all jobs were last needed, and one refused
        self.lock = asyncio.Lock()  # so that Ctrl-C waits for the number of a job in submission

    async def submit(self, count: int) -> None:
        spec, scheduler = self.cluster.new_spec, self.cluster.scheduler
        address = scheduler.contact_address or scheduler.address
        for _ in range(count):
            async with self.lock:
                if self.closed:
                    return
                name = f"job{self.submitted + 1}"
                handle = await spec["cls"](address, name=name, **spec["options"])
                self.jobs[name], self.cores = _Job(handle), handle.worker_cores
                self.submitted += 1

    async def _cancel(self, names: list[str]) -> None:
        handles = [self.jobs.pop(name).handle for name in names]
        await asyncio.gather(*(handle.close() for handle in handles), return_exceptions=True)

    async def close(self) -> None:
        self.closed = True
        async with self.lock:
            await self._cancel(list(self.jobs))

    async def adapt(self, threads: float, results: int, now: float) -> None:
        busy: dict[str, bool] = defaultdict(bool)  # of the jobs that have workers
        for worker in self.cluster.scheduler.workers.values():
            busy[str(worker.name).partition("-")[0]] |= bool(worker.processing)
        for name in busy.keys() & self.jobs.keys():
            self.jobs[name].seen = now
        ended = [n for n, job in self.jobs.items() if job.seen and now - job.seen > self.grace]
        self.ended_in_vain = (self.ended_in_vain if results == self.results else 0) + len(ended)
        self.results = results
        if self.ended_in_vain >= ROUNDS_IN_VAIN * self.queue.jobs:
            raise RunError(
                "the jobs keep ending before a cell does; raise their walltime or memory"
            )
        wanted = min(max(math.ceil(threads / self.cores), 1), self.queue.jobs)
        live = [name for name in reversed(self.jobs) if name not in ended]
        if wanted >= len(live):
            self.needed = now
        elif now - self.needed > SURPLUS_SECONDS:
            # Those that still wait in the queue go first, and none that is computing.
            idle = sorted((name for name in live if not busy.get(name)), key=busy.__contains__)
            ended += idle[: len(live) - wanted]
        async with self.lock:
            await self._cancel([name for name in ended if name in self.jobs])
        if now - self.refused > RETRY_SECONDS:
            try:
                await self.submit(wanted - len(self.jobs))
            except _REFUSALS as error:
                if self.refused == -math.inf:
                    warn(f"Warning: {self.queue.kind} refuses a further job: {_reason(error)}")
                self.refused = now

    def scale(self, threads: float, results: int) -> None:
        """There is work for this many threads, and so many tasks have given a result."""
        if self.queue.adaptive:
            self.cluster.sync(self.adapt, threads, results, time.monotonic())


def start_jobs(
    queue: Cluster, folder: Path, patience: float, stack: ExitStack
) -> tuple[Client, Fleet]:
    kind = _cluster_class(queue.kind)
    folder.mkdir(parents=True, exist_ok=True)
    options = job_options(queue, folder, kind.job_cls)
    # The cluster's own silence ends too soon to cover the connections that its closing breaks.
    stack.enter_context(silence_logging_cmgr(logging.ERROR))
    try:
        with holding_interrupts():
            cluster = kind(**options)
            stack.callback(cluster.close)
            fleet = Fleet(cluster, queue, patience)
            stack.callback(cluster.sync, fleet.close)
        cluster.sync(fleet.submit, 1 if queue.adaptive else queue.jobs)
    except InputError:
        raise
    except _REFUSALS as error:
        raise InputError(f"cluster: cannot submit jobs to {queue.kind}: {_reason(error)}") from None
    warn(f"Waiting for {queue.kind} to start a job; the jobs log to {options['log_directory']}.")
    return Client(cluster, set_as_default=False), fleet
