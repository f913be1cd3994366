"""The workers behind a Dask client. Nothing here waits for one of them, only for the scheduler.

A task goes to the worker that the dispatcher names. It reports its start and its reply through a
queue at the scheduler. Dask's own results would have to be fetched from the worker, which cannot
hand them over while its next task holds the GIL.
"""

import asyncio
import concurrent.futures
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from queue import Empty, SimpleQueue
from typing import Any
from uuid import uuid4

from distributed import Client, Future, KilledWorker, Queue

from pipeline.base.errors import InputError, RunError
from pipeline.execution.fitness import fault_of
from pipeline.execution.worker import CODE, PROCESS
from pipeline.execution.workers import PAUSED, Worker

_LOST = "the connection to the scheduler was lost"
_ANSWER_SECONDS = 60.0  # a busy scheduler may need this long
_LATE_SECONDS = 3.0  # for which a run's start waits for the other workers, once one is fit
_LONGEST_STEP = 10.0  # a longer gap between two counts means that the client itself stood still
_CHECKS_AT_ONCE = 128  # each holds a connection, of which Dask allows 512


class Event(Enum):
    started = auto()
    replied = auto()
    died = auto()  # with its worker
    dropped = auto()  # through no fault of its cells
    raised = auto()


@dataclass
class Message:
    task: int
    event: Event
    content: Any = None  # the pickled reply, or what was raised


def _task() -> Callable[[bytes, str, int], None]:
    # Nested, and with plain arguments, so that the scheduler has nothing of ours to import.
    def task(batch: bytes, queue: str, number: int) -> None:
        try:
            from pipeline.execution import worker

            theirs = worker.CODE
        except Exception:
            theirs = None
        if theirs != code:
            raise ConnectionError("another worker has taken this address")
        worker.compute(batch, queue, number, process)

    code, process = CODE, PROCESS
    return task


class Pool:
    """`scale` is told now and then how many threads there is work for, and of how many replies."""

    def __init__(
        self,
        client: Client,
        patience: float,
        ours: bool,
        scale: Callable[[float, int], None] | None = None,
    ) -> None:
        self.client, self.ours, self.scale = client, ours, scale
        self.patience = patience  # seconds to go without any worker
        self.workers: dict[str, Worker] = {}
        self._name, self._task, self._counted = f"basketlab-{uuid4().hex}", _task(), self.now()
        self._futures: dict[int, tuple[Future, Worker]] = {}
        self._checks: dict[Worker, concurrent.futures.Future[str | None]] = {}
        self._turns, self._inbox = asyncio.Semaphore(_CHECKS_AT_ONCE), SimpleQueue[Message]()
        try:
            self._queue = Queue(self._name, client)
        except OSError:
            raise RunError(_LOST) from None
        self._listener = self._in_background(self._listen())

    def now(self) -> float:
        return time.monotonic()

    def _in_background(self, work: Coroutine[Any, Any, Any]) -> concurrent.futures.Future[Any]:
        return asyncio.run_coroutine_threadsafe(work, self.client.loop.asyncio_loop)

    def _ask(self, question: Callable[[], Any]) -> Any:
        try:
            if self.client.status == "running":
                return self.client.sync(question, callback_timeout=_ANSWER_SECONDS)
        except Exception:  # what Dask raises depends on how far it has come in closing down
            pass
        raise RunError(_LOST)

    async def _listen(self) -> None:
        while True:
            for entry in [await self._queue.get(), *await self._queue.get(batch=True)]:
                if not entry:
                    return
                number, reply = entry
                self._inbox.put(Message(number, Event.replied if reply else Event.started, reply))

    def close(self) -> None:
        """Leave neither tasks nor the queue at the scheduler."""
        for number in list(self._futures):
            self.withdraw(number)
        for check in self._checks.values():
            check.cancel()
        with suppress(Exception):
            if self.client.status == "running" and not self._listener.done():
                self.client.sync(lambda: self._queue.put(()), callback_timeout=_LATE_SECONDS)
                self._listener.result(_LATE_SECONDS)
            self._queue.close()
        self._listener.cancel()

    def submit(self, batch: bytes, number: int, worker: Worker) -> None:
        # With equal priorities a worker takes tasks as they came, so that runs take turns.
        place = {"key": (self._name, number), "workers": [worker.address], "fifo_timeout": 0}
        try:
            future = self.client.submit(self._task, batch, self._name, number, **place)
        except Exception:
            self.census()  # raises the better error if the scheduler has gone
            raise
        self._futures[number] = future, worker

    def withdraw(self, number: int) -> None:
        """Forget a task. If it is running, it stops as soon as it can."""
        if number in self._futures:
            self._futures.pop(number)[0].release()

    def message(self, seconds: float) -> Message | None:
        """The next one, if it comes so soon."""
        with suppress(Empty):
            return self._inbox.get(timeout=seconds)
        return None

    def census(self) -> None:
        """Bring `workers` up to date, and make a message of each task that ended with no reply."""
        listed, now = self._ask(lambda: self.client.scheduler.identity())["workers"], self.now()
        if self._listener.done():
            raise RunError(_LOST)
        before, self.workers = self.workers, {}
        latest = max((facts["last_seen"] for facts in listed.values()), default=0.0)
        for address, facts in listed.items():
            self.workers[address] = worker = before.get(address) or Worker(
                address, facts["nthreads"], now, heartbeat=facts["last_seen"]
            )
            seconds = min(now - self._counted, _LONGEST_STEP)
            if address not in before:  # it may have frozen before this run began
                seconds = latest - worker.heartbeat
            worker.seen(facts["status"], facts["last_seen"], seconds)
        self._counted = now
        self._check_workers()
        for number, (future, worker) in list(self._futures.items()):
            if ending := self._ending(future, worker):
                self._inbox.put(Message(number, *ending))
                self.withdraw(number)

    def _check_workers(self) -> None:
        """Refuse a cluster on which some worker would compute other values."""
        for worker, check in list(self._checks.items()):
            if check.done():
                del self._checks[worker]
                if check.exception():  # it is frozen, busy or gone
                    continue
                if fault := check.result():
                    raise InputError(f"the worker {worker.address} {fault}")
                worker.fit = True
        for worker in self.workers.values():
            if not worker.fit and worker not in self._checks:
                question = fault_of(self.client, worker.address, self._turns)
                self._checks[worker] = self._in_background(question)

    def _ending(self, future: Future, worker: Worker) -> tuple[Event, Any] | None:
        if future.cancelled():
            raise RunError(f"{_LOST}, or the cluster was restarted")
        error = future.exception() if future.status == "error" else None
        if isinstance(error, KilledWorker) or self.workers.get(worker.address) is not worker:
            return Event.dropped if self._has_retired(worker) else Event.died, None
        if isinstance(error, ConnectionError):
            worker.fit = False  # so it is checked again
            return Event.dropped, None
        return (Event.raised, error) if error else None

    def _has_retired(self, worker: Worker) -> bool:
        """Whether it said that it would leave, as at the end of its --lifetime."""
        events = self._ask(lambda: self.client.get_events(worker.address))
        return any(
            isinstance(event, dict) and str(event.get("status")).startswith("closing")
            for _, event in events[-3:]
        )

    def lack(self) -> str | None:
        """Why the workers that are there take no work."""
        if any(worker.status == "paused" for worker in self.workers.values()):
            return f"for {self.patience:g} s every worker has been {PAUSED}"
        cure = "check their logs, or raise --wait"
        return f"for {self.patience:g} s no worker has answered; {cure}" if self.workers else None

    def wait(self, hint: str) -> None:
        """Until a worker takes work. One that is there has time to import the engine."""
        start, first = self.now(), None
        while True:
            self.census()
            if any(worker.takes_work for worker in self.workers.values()):
                first = first or self.now()
                if not self._checks or self.now() > first + _LATE_SECONDS:
                    return
            elif self.now() > start + max(self.patience, _ANSWER_SECONDS * bool(self._checks)):
                absent = f"no worker has joined within {self.patience:g} s; {hint}"
                raise InputError(self.lack() or absent)
            time.sleep(0.05 + len(self.workers) / 200)

    def restart(self, worker: Worker) -> None:
        async def restart() -> None:
            with suppress(Exception):  # it may have died already, or have no nanny
                await self.client.restart_workers([worker.address], timeout=_ANSWER_SECONDS)

        self._in_background(restart())
