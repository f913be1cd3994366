"""The workers behind a client: how many there are, and whether they are fit for the job."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, Future

from pipeline.base.errors import InputError, RunError
from pipeline.base.provenance import worker_code
from pipeline.base.terminal import warn

LOST = "the connection to the scheduler was lost"
_ANSWER_SECONDS = 60.0  # a busy scheduler or a worker's first import may need this long
_BUSY_SECONDS = 2.0  # a worker that takes longer to answer is computing
_PAUSED = "paused for lack of memory; give each worker more (--memory-limit), or restart them"
Key = tuple[str, int]


@dataclass
class Census:
    threads: int  # of the workers that take tasks, or are busy with one
    paused: list[str] = field(default_factory=list)  # workers that are neither
    stranded: set[Key] = field(default_factory=set)  # the tasks that wait on those

    def lack(self, seconds: float) -> str | None:
        return f"for {seconds:g} s every worker has been {_PAUSED}" if self.paused else None


@dataclass
class Pool:
    client: Client
    patience: float  # seconds to go without any worker
    ours: bool
    # Told now and then how many threads there is work for, and how many tasks gave a result.
    scale: Callable[[float, int], None] | None = None
    _landed: SimpleQueue[Future] = field(default_factory=SimpleQueue)
    _named: set[str] = field(default_factory=set)

    def now(self) -> float:
        return time.monotonic()

    def submit(self, task: Callable[[bytes], bytes | None], batch: bytes, key: Key) -> Future:
        try:
            future = self.client.submit(task, batch, key=key, priority=-key[1])
        except Exception:
            self.census()  # raises the better error if the scheduler has gone
            raise
        future.add_done_callback(self._landed.put)
        return future

    def landed(self, seconds: float) -> Future | None:
        """The next task to end, if one does so soon."""
        with suppress(Empty):
            return self._landed.get(timeout=seconds)
        return None

    def _threads(self, question: str) -> dict[str, int]:
        try:
            if self.client.status == "running":
                ask = getattr(self.client.scheduler, question)
                return dict(self.client.sync(ask, callback_timeout=_ANSWER_SECONDS))
        except Exception:  # what Dask raises depends on how far it has come in closing down
            pass
        raise RunError(LOST)

    def census(self) -> Census:
        """Dask counts a worker that has paused at 80% of its memory, which starts no task."""

        def state(dask_worker: Any) -> tuple[bool, list[Any]]:  # nested, so that it is sent whole
            stuck = dask_worker.status.name == "paused" and not dask_worker.state.executing
            return stuck, [key for key, t in dask_worker.state.tasks.items() if t.state == "ready"]

        listed, running = self._threads("ncores"), self._threads("ncores_running")
        found, states = Census(sum(running.values())), {}
        if others := sorted(listed.keys() - running.keys()):
            with suppress(Exception):
                states = self.client.run(
                    state, workers=others, on_error="ignore", callback_timeout=_BUSY_SECONDS
                )
        for worker in others:
            stuck, keys = states.get(worker, (False, []))
            if not stuck:
                found.threads += listed[worker]
                continue
            found.paused.append(worker)
            found.stranded.update(tuple(key) for key in keys if not isinstance(key, str))
            if worker not in self._named:
                self._named.add(worker)
                warn(f"Warning: the worker {worker} has {_PAUSED}.")
        return found

    def wait(self, hint: str) -> None:
        deadline = time.monotonic() + self.patience
        while not (found := self.census()).threads:
            if time.monotonic() > deadline:
                absent = f"no worker has joined within {self.patience:g} s; {hint}"
                raise InputError(found.lack(self.patience) or absent)
            time.sleep(1.0 if found.paused else 0.1)  # a worker logs each question

    def check(self) -> None:
        """Refuse a cluster on which some worker would compute other values."""

        def their_code() -> dict[str, str] | str:  # nested, so that it is sent whole
            try:
                from pipeline.execution.worker import CODE
            except Exception as error:
                return repr(error)
            return CODE

        try:
            found = self.client.run(their_code, on_error="ignore", callback_timeout=_ANSWER_SECONDS)
        except TimeoutError:
            raise InputError("some workers do not answer; check their logs") from None
        except Exception:
            self.census()
            raise
        cure = "install the same basketlab on every worker, and restart them"
        for address, code in found.items():
            if isinstance(code, str):
                raise InputError(f"the worker {address} cannot import basketlab ({code}); {cure}")
            for part, ours in worker_code().items():
                if code[part] != ours:
                    raise InputError(
                        f"the worker {address} has other {part} code: {code[part]} against "
                        f"{ours} here; {cure}"
                    )

    def restart(self, worker: str) -> None:
        """Free a core from a cell that cannot be stopped. Others' workers hold others' data."""
        if self.ours:
            with suppress(Exception):  # it may have died already, or have no nanny
                self.client.restart_workers([worker], timeout=_ANSWER_SECONDS)
