"""Which batch is on which worker, and where the next one may go."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from pipeline.execution.batches import HAND_BACK, LONGEST
from pipeline.execution.tasks import Job, count_cells
from pipeline.execution.workers import Worker


@dataclass(eq=False)
class Batch:
    jobs: list[Job]
    deaths: int = 0  # of workers that were computing these cells
    lone_deaths: int = 0  # those at which it had the worker to itself
    copied: bool = False  # whether its cells have gone to a second worker, as the first was silent
    patience: float = 15.0  # seconds that it waits for a thread before it tries any other worker

    @property
    def is_suspect(self) -> bool:
        """One death is mostly a neighbour's doing, or the end of a queue's job."""
        return self.deaths >= 2 and count_cells(self.jobs) == 1


@dataclass(eq=False)
class Task:
    """A batch on a worker."""

    number: int
    batch: Batch
    worker: Worker
    sent: float
    expected: float | None  # seconds, once cells like these have been timed
    hand_back: float  # seconds after which it begins no further cell
    started: bool = False
    given_up: bool = False  # whether a copy has gone out; the first reply of the two counts

    @property
    def is_short(self) -> bool:
        return self.expected is not None and self.expected <= HAND_BACK * LONGEST


class Placement:
    def __init__(self) -> None:
        self.tasks: dict[int, Task] = {}
        self.on: dict[Worker, list[Task]] = defaultdict(list)
        # The time of a worker's last reply, or minus the time when it last left a task waiting
        self.standing: dict[Worker, float] = defaultdict(float)

    def add(self, task: Task) -> None:
        self.tasks[task.number] = task
        self.on[task.worker].append(task)

    def remove(self, task: Task) -> None:
        del self.tasks[task.number]
        self.on[task.worker].remove(task)

    def _has_no_suspect(self, worker: Worker) -> bool:
        return not any(task.batch.is_suspect for task in self.on[worker])

    def for_suspects(self, workers: Iterable[Worker], count: int) -> list[Worker]:
        """The workers that are nearest to being idle. The youngest have most wall time left."""

        def rank(worker: Worker) -> tuple[float, ...]:
            return len(self.on[worker]), max(-self.standing[worker], 0), -worker.joined

        others = filter(self._has_no_suspect, workers if count else ())
        return sorted(others, key=rank)[:count]

    def with_a_free_thread(self, workers: Iterable[Worker]) -> Worker | None:
        """Free of this run's tasks. Another's may hold it, so one that has just replied is best."""
        free = [one for one in workers if len(self.on[one]) < one.threads]
        return min(
            filter(self._has_no_suspect, free),
            key=lambda one: (len(self.on[one]) / one.threads, -self.standing[one]),
            default=None,
        )

    def soon_free(self, workers: Iterable[Worker]) -> Worker | None:
        """One whose tasks are short. With the next at hand, it will not wait for the client."""
        for worker in workers:
            tasks = self.on[worker]
            if len(tasks) < 2 * worker.threads and all(
                task.is_short and not task.batch.is_suspect for task in tasks
            ):
                return worker
        return None
