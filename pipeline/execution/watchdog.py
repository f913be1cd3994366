"""How long a worker may be silent before its work goes to others, and before it counts as lost.

From outside, a call that holds the GIL looks like a frozen process. The engine releases the GIL, so
only a user's code can excuse a silence, and only for as long as its cells may take.
"""

import math

from pipeline.base.terminal import duration, warn
from pipeline.execution.placement import Task
from pipeline.execution.pool import Pool
from pipeline.execution.worker import GRACE
from pipeline.execution.workers import PAUSED, SILENCE, Worker

_LOST = 4 * SILENCE  # for a worker that runs none of a user's code
_LONGEST_CALL = 1800.0  # for which a call may hold the GIL, where there is no time limit
_SLOWER = 4  # a batch may take so many times as long as expected, with no cause for alarm
_NOTICEABLE = 10.0  # seconds of silence for which a worker is named when a run ends without it
_RESTART = 60.0  # seconds after which a worker that is still there has failed to restart
_MOST_NAMED = 10  # workers; when a method holds the GIL, all of them are silent


def _is_excused(task: Task) -> bool:
    return task.started and any(job.runs_own_code for job in task.batch.jobs)


class Watchdog:
    """It names each ailing worker once, and restarts a lost one if that is the run's own."""

    def __init__(self, pool: Pool, time_limit: float) -> None:
        self.pool = pool
        self._longest_call = time_limit if time_limit < math.inf else _LONGEST_CALL
        self._named: set[tuple[Worker, str]] = set()
        self._restarted: dict[Worker, float] = {}

    def _until_lost(self, task: Task) -> float:
        """A cell is called twice at most, and a live worker ends itself past the time limit."""
        if not task.started:
            return _LOST
        longest = task.hand_back + 2 * (self._longest_call + GRACE)
        return longest if _is_excused(task) else min(longest, _LOST)

    def _until_overdue(self, task: Task) -> float:
        if not _is_excused(task):
            return min(self._until_lost(task), SILENCE)
        # If a second worker is silent on the same cells, they are the likelier cause.
        if task.expected is None or task.batch.copied:
            return self._until_lost(task)
        return min(self._until_lost(task), SILENCE + _SLOWER * task.expected)

    def _name(self, worker: Worker, trouble: str, more: str = "") -> None:
        if (worker, trouble) not in self._named and len(self._named) < _MOST_NAMED:
            self._named.add((worker, trouble))
            warn(f"Warning: the worker {worker.address} {trouble}{more}.")

    def _name_as_silent(self, worker: Worker) -> None:
        more = f" for {duration(worker.silence)}; the run goes on without it"
        self._name(worker, "has not answered", more)

    def overdue(self, worker: Worker, tasks: list[Task]) -> list[Task]:
        """Those of its running tasks that another worker should now get."""
        running = [task for task in tasks if task.started]
        deadlines = {task: self._until_overdue(task) for task in running if not task.given_up}
        found = [task for task, seconds in deadlines.items() if worker.silence > seconds]
        if found or (worker.silence >= SILENCE and not running):
            self._name_as_silent(worker)
        elif deadlines and worker.silence > 2 * SILENCE:
            more = f". After {duration(min(deadlines.values()))} of that, its work goes to others"
            self._name(worker, "is silent: a call holds the GIL, or it is frozen", more)
        elif worker.status == "paused" and not running:
            self._name(worker, f"has {PAUSED}")
        return found

    def is_lost(self, worker: Worker, tasks: list[Task]) -> bool:
        return worker.silence > max(map(self._until_lost, tasks), default=_LOST)

    def is_restarting(self, worker: Worker) -> bool:
        return worker in self._restarted and self.pool.now() < self._restarted[worker] + _RESTART

    def restart(self, worker: Worker) -> None:
        """Free a core that is stuck. The workers of someone else's cluster hold others' data."""
        if self.pool.ours and not self.is_restarting(worker):
            self._restarted[worker] = self.pool.now()
            self.pool.restart(worker)

    def name_the_silent(self) -> None:
        """For a run that was too short for any deadline. Its own may still be starting."""
        for worker in () if self.pool.ours else self.pool.workers.values():
            if worker.silence > _NOTICEABLE:
                self._name_as_silent(worker)
