"""The jobs of which a batch is made, and how to cut them.

A cell is the smallest piece of work: one price in a study, or one trade of a book. Batches, workers
and the dispatcher know cells only through `Job`, so they serve both.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from pipeline.execution.clock import Stopwatch
from pipeline.storage.records import Record

# Of a cell: its `status`, and its results or a `reason`. It may say that the next cell like it
# takes at most `work` seconds, and that `repeating` seconds went into calls made only for timing.
Outcome = dict[str, Any]


class Job(ABC):
    """Some cells that share a record. It is pickled to a worker, and needs no file there."""

    group: int  # of cells that should take about equally long

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of cells."""

    @property
    @abstractmethod
    def runs_own_code(self) -> bool:
        """Whether it calls a user's function, which may hold the GIL."""

    @abstractmethod
    def part(self, cells: slice) -> "Job": ...

    @abstractmethod
    def compute(self, cell: int, watch: Stopwatch) -> Outcome:
        """The time limit judges what `watch` shows."""

    @abstractmethod
    def record(self, outcomes: list[Outcome], machine: str) -> Record:
        """What is stored of the first cells."""


@dataclass
class Group:
    """Cells of like cost."""

    family: tuple[object, ...]  # of groups whose guesses are wrong by a like factor
    guess: float  # seconds a cell
    count: int
    jobs: Iterator[Job]  # made only as they are asked for
    unforeseeable: bool = False  # whether the guess may be far too low, as for a user's code


def count_cells(jobs: Iterable[Job]) -> int:
    return sum(job.size for job in jobs)


def cut(job: Job, cells: int) -> tuple[Job, Job | None]:
    """The job's first cells, and the rest if there are more."""
    if cells >= job.size:
        return job, None
    return job.part(slice(cells)), job.part(slice(cells, None))


def split(jobs: list[Job], parts: int) -> list[list[Job]]:
    """Up to this many batches, with about equally many cells."""
    each = math.ceil(count_cells(jobs) / parts)
    batches: list[list[Job]] = []
    room = 0
    rest: Job | None
    for rest in jobs:
        while rest:
            if not room:
                batches.append([])
                room = each
            job, rest = cut(rest, room)
            batches[-1].append(job)
            room -= job.size
    return batches
