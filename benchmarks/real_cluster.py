"""A cluster of many real worker processes on this machine, and a study whose cells only sleep.

The workers are forked from one process that has done the imports, so dozens start in a second.
"""

import asyncio
import json
import logging
import multiprocessing
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, NamedTuple

import dask
import distributed

_LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
# Dask's watch on each process would otherwise take much of two cores.
_QUIET = {
    "distributed.admin.tick.interval": "2s",
    "distributed.admin.system-monitor.interval": "60s",
    "distributed.worker.profile.enabled": False,
}
_METHOD = """
import ctypes, os, time

def price(option, model, points, seed, seconds, gil, log):
    def note(event):
        with open(log, "a") as file:
            print(event, os.getpid(), seed, time.time(), file=file)

    # A function of PyDLL holds the GIL, as those of QuantLib do.
    sleep = (ctypes.PyDLL if gil else ctypes.CDLL)(None).usleep
    note("start")
    while os.path.exists(log + ".gate"):
        sleep(50_000)
    sleep(int(1e6 * seconds))
    note("end")
    return seed / 2**31
"""


def until(condition: Callable[[], Any], seconds: float = 180) -> Any:
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError("waited in vain")
        time.sleep(0.05)
    return found


def _serve(role: str, folder: Path) -> None:
    async def serve() -> None:
        file = str(folder / "scheduler.json")
        more = {"port": 0} if role == "Scheduler" else {"nthreads": 1, "memory_limit": 0}
        async with getattr(distributed, role)(scheduler_file=file, **more, **_LOOPBACK) as server:
            await server.finished()

    logging.disable()
    dask.config.set(_QUIET | {"temporary-directory": str(folder)})
    asyncio.run(serve())


class Cluster:
    """A scheduler with Dask's default settings, and workers of one thread."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._processes = folder, list[BaseProcess]()
        self._context = multiprocessing.get_context("forkserver")
        modules = "pipeline.execution.worker", "pipeline.execution.study.backlog", __name__
        self._context.set_forkserver_preload(list(modules))

    def start(self, role: str) -> BaseProcess:
        self._processes.append(self._context.Process(target=_serve, args=(role, self.folder)))
        self._processes[-1].start()
        return self._processes[-1]

    def connect(self) -> None:
        self.start("Scheduler")
        file = self.folder / "scheduler.json"
        until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.client = distributed.Client(self.address, set_as_default=False)
        self.workers: list[BaseProcess] = []

    def replace_workers(self, count: int) -> None:
        """As when a queue's jobs reach their wall time, and the next ones start."""
        for worker in self.workers:
            worker.kill()
        until(lambda: not self.client.nthreads())
        self.workers = [self.start("Worker") for _ in range(count)]
        self.client.wait_for_workers(count, timeout=180)

    def close(self) -> None:
        if hasattr(self, "client"):
            self.client.close()
        for process in self._processes:
            process.kill()
            process.join()


@contextmanager
def real_cluster(folder: Path, workers: int) -> Iterator[Cluster]:
    cluster = Cluster(folder)
    try:
        cluster.connect()
        cluster.replace_workers(workers)
        yield cluster
    finally:
        cluster.close()


class Call(NamedTuple):
    process: int
    cell: int  # its seed
    time: float


@dataclass
class SleepingStudy:
    folder: Path
    cells: int
    seconds: float  # for each
    holds_gil: bool = False

    def __post_init__(self) -> None:
        self.folder.mkdir()
        self._log = self.folder / "calls"
        self.gate = self.folder / "calls.gate"  # while this file exists, no cell ends
        self._log.touch()
        (self.folder / "sleep.py").write_text(_METHOD)

    def run(self, client: distributed.Client) -> Any:
        import pipeline

        settings = {"seconds": self.seconds, "gil": self.holds_gil, "log": str(self._log)}
        sizes = {"dimensions": [1], "points": [64], "repeats": self.cells}
        experiment = {"methods": ["sleep"], "moneyness": {"ATM": 1}, "figures": [], "tables": []}
        study = {
            "methods": {"sleep": {"file": self.folder / "sleep.py", "settings": settings}},
            "experiments": {"a": sizes | experiment},
        }
        return pipeline.run(study, self.folder / "out", client=client)["a"]

    def calls(self, event: str) -> list[Call]:
        """Those that have come to their "start", or to their "end"."""
        lines = map(str.split, self._log.read_text().split("\n")[:-1])
        return [Call(int(a), int(b), float(c)) for word, a, b, c in lines if word == event]
