"""Keep every worker's threads supplied with batches, whatever becomes of some of them.

The client chooses each batch's worker. So it always knows which cells a silent or dead worker had,
and runs that share a cluster take turns on each worker.
"""

import pickle
from collections import deque
from dataclasses import replace

from pipeline.base.errors import RunError
from pipeline.base.terminal import warn
from pipeline.execution.batches import HAND_BACK, batch_seconds
from pipeline.execution.collector import Collector
from pipeline.execution.computation import Reply
from pipeline.execution.placement import Batch, Placement, Task
from pipeline.execution.pool import Event, Message, Pool
from pipeline.execution.progress import Effort
from pipeline.execution.tasks import split
from pipeline.execution.watchdog import Watchdog
from pipeline.execution.workers import SILENCE, Worker

_WORTH_A_THREAD = 60.0  # seconds of waiting work for which an adaptive queue is asked for one more
_ABSENCE = 15.0  # seconds without a worker that are worth a word; a restart takes less
_SHORT_WAIT = 2.0  # seconds; a task that has waited less may be just about to start
_LONE_DEATHS = 2  # one may still be the end of a queue's job
_KILLER = (
    "it keeps killing its worker: a crash, too much memory, a frozen process, or a queue's jobs "
    "that end before it does"
)


class Dispatcher:
    def __init__(self, pool: Pool, collector: Collector, time_limit: float) -> None:
        self.pool, self.collector, self.time_limit = pool, collector, time_limit
        self.batches, self.placement = collector.progress.batches, Placement()
        self.returned: deque[Batch] = deque()
        self.suspects: deque[Batch] = deque()
        self.effort, self.replies = Effort(), 0
        self.ready: list[Worker] = []  # those that take work
        self.threads = 0  # theirs, and those of others that may yet finish a task
        self.counted = self.last_worker = pool.now()
        self.watchdog = Watchdog(pool, time_limit)

    # Out

    def _submit(self, batch: Batch, worker: Worker) -> None:
        self.effort.tasks += 1
        hand_back = HAND_BACK * batch_seconds(self.threads, float("inf"))
        terms = batch.jobs, hand_back, self.time_limit, self.collector.fail_fast
        # Older protocols make arrays writable again.
        self.pool.submit(pickle.dumps(terms, protocol=5), self.effort.tasks, worker)
        times = self.pool.now(), self.batches.expected_seconds(batch.jobs), hand_back
        self.placement.add(Task(self.effort.tasks, batch, worker, *times))

    def _next(self) -> Batch | None:
        if self.returned:
            return self.returned.popleft()
        return Batch(jobs) if (jobs := self.batches.take(self.threads)) else None

    def _refill(self) -> None:
        placement = self.placement
        # A cell is blamed only for a worker that it had to itself, so these take nothing else.
        reserved = placement.for_suspects(self.ready, len(self.suspects))
        for worker in reserved:
            if not placement.on[worker]:
                self._submit(self.suspects.popleft(), worker)
        others = [one for one in self.ready if one not in reserved] if reserved else self.ready
        while (free := placement.with_a_free_thread(others)) and (batch := self._next()):
            self._submit(batch, free)
        if free:
            self._move_waiting_tasks(others)
        while self.batches.are_plenty(self.threads) and (free := placement.soon_free(others)):
            if not (batch := self._next()):
                break
            self._submit(batch, free)

    def _move_waiting_tasks(self, workers: list[Worker]) -> None:
        """From behind a long task, of this run or another, to a worker with nothing to do."""
        placement, now = self.placement, self.pool.now()
        free = placement.with_a_free_thread(workers)
        for task in [one for one in placement.tasks.values() if not one.started]:
            if not free or task.worker is free:
                continue
            promising = placement.standing[free] >= 0
            if now - task.sent > (_SHORT_WAIT if promising else task.batch.patience):
                task.batch.patience *= 1 if promising else 2  # or it might never reach the front
                placement.standing[task.worker] = -now
                self._withdraw(task)
                if task.batch.is_suspect:
                    self._send_again(task.batch)
                else:
                    self._submit(task.batch, free)
                    free = placement.with_a_free_thread(workers)

    def _send_again(self, batch: Batch) -> None:
        (self.suspects if batch.is_suspect else self.returned).appendleft(batch)

    # In

    def _withdraw(self, task: Task) -> None:
        self.pool.withdraw(task.number)
        self.placement.remove(task)

    def _drop_copies(self, batch: Batch) -> None:
        for task in [one for one in self.placement.tasks.values() if one.batch is batch]:
            self._withdraw(task)
        for waiting in (self.returned, self.suspects):
            if batch in waiting:
                waiting.remove(batch)

    def _after_death(self, batch: Batch) -> None:
        lone_deaths = batch.lone_deaths + batch.is_suspect
        if lone_deaths >= _LONE_DEATHS:
            self.collector.blame(batch.jobs, _KILLER)
            return
        # On a large cluster a first death is mostly a job's end, which takes many batches.
        parts = 32 if batch.deaths or self.threads < 32 else 2
        for jobs in reversed(split(batch.jobs, parts)):
            self._send_again(
                replace(batch, jobs=jobs, deaths=batch.deaths + 1, lone_deaths=lone_deaths)
            )

    def _accept(self, task: Task, reply: Reply) -> None:
        self.collector.accept(task.batch.jobs, reply)
        self.effort.computing += reply.seconds - reply.repeating
        self.effort.repeating += reply.repeating
        self.replies += 1
        self.placement.standing[task.worker] = self.pool.now()
        if reply.stuck and not self.collector.stopped:
            self.watchdog.restart(task.worker)
            self._find_ready()

    def _receive(self, message: Message) -> None:
        if not (task := self.placement.tasks.get(message.task)):
            return
        if message.event in (Event.started, Event.replied):
            task.started, task.worker.silence = True, 0.0
        if message.event is Event.started:
            return
        self._withdraw(task)
        if task.given_up and message.event is not Event.replied:
            return  # its copy stands for it
        if message.event is Event.dropped or (message.event is Event.died and not task.started):
            self._send_again(task.batch)
            return
        if task.batch.copied:
            self._drop_copies(task.batch)
        if message.event is Event.replied:
            self._accept(task, pickle.loads(message.content))
        elif message.event is Event.died:
            self._after_death(task.batch)
        else:
            reason = f"the worker could not run it: {message.content!r:.500}"
            self.collector.blame(task.batch.jobs, reason)

    # Now and then

    def _find_ready(self) -> None:
        able = (worker for worker in self.pool.workers.values() if worker.takes_work)
        self.ready = [worker for worker in able if not self.watchdog.is_restarting(worker)]

    def _relieve(self, worker: Worker) -> bool:
        """Give an ailing worker's tasks to others. Return whether it may still finish one."""
        tasks = self.placement.on[worker]
        for task in list(tasks):
            if task.started:
                task.expected = task.expected or self.batches.expected_seconds(task.batch.jobs)
            # A task keeps its turn at a silent worker, which may be busy with another run's call.
            elif worker.status != "running":
                self._withdraw(task)
                self._send_again(task.batch)
        for task in self.watchdog.overdue(worker, tasks):
            if task.batch.copied:  # cells that freeze every worker must not go round for ever
                self._drop_copies(task.batch)
                self._after_death(task.batch)
            else:
                task.given_up = task.batch.copied = True
                self._send_again(task.batch)
        if is_lost := self.watchdog.is_lost(worker, tasks):
            self.watchdog.restart(worker)
        return bool(tasks) and not is_lost

    def _account(self, now: float) -> None:
        self.effort.offered += self.threads * (now - self.counted)
        self.collector.progress.passed(now - self.counted, self.threads)

    def _take_stock(self) -> None:
        now, workers = self.pool.now(), self.pool.workers.values()
        self._account(now)
        busy = {worker for worker in workers if self._relieve(worker)}
        self._find_ready()
        self.threads = sum(worker.threads for worker in {*self.ready, *busy})
        # One that has just joined needs some time for its check.
        patience, extra = self.pool.patience, SILENCE * any(not one.fit for one in workers)
        if self.threads:
            self.last_worker = now
        elif now - self.last_worker > patience + extra:
            raise RunError(self.pool.lack() or f"the cluster has had no worker for {patience:g} s")
        elif self.counted <= self.last_worker + _ABSENCE < now:
            warn(f"No worker is left; the run waits {patience:g} s for one.")
        self.counted = now
        if self.pool.scale:
            soon = min(self.batches.count_waiting, 2 * self.threads + 3)
            at_hand = len(self.placement.tasks) + len(self.returned) + len(self.suspects) + soon
            self.pool.scale(at_hand + self.batches.seconds_waiting / _WORTH_A_THREAD, self.replies)

    def run(self) -> Effort:
        self._take_stock()
        self._refill()
        while self.placement.tasks or self.returned or self.suspects or self.batches.waiting.any():
            if message := self.pool.message(0.25):
                self._receive(message)
            if self.collector.stopped:
                break
            if self.pool.now() > self.counted + max(0.5, len(self.pool.workers) / 200):
                self.pool.census()
                self._take_stock()
            elif not message or message.event is Event.started:
                continue
            self._refill()
        self._account(self.pool.now())
        self.watchdog.name_the_silent()
        return self.effort
