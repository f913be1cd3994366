"""The jobs of which a Dask task's batch is made, and how to cut them."""

import math
from dataclasses import dataclass, replace

from pipeline.plan.cells import Level
from pipeline.plan.extras import Extra
from pipeline.plan.problems import Problem
from pipeline.spec.methods import StudyMethod


@dataclass(frozen=True, eq=False)
class Series:
    """Some repeats of one method at one level on one problem."""

    problem: Problem
    method: StudyMethod
    method_key: str
    level: Level
    seed: int | None  # None for a deterministic method
    repeats: list[int]
    group: int  # of cells that should take about equally long


Job = Series | Extra


def size(job: Job) -> int:
    return len(job.repeats) if isinstance(job, Series) else 1


def cut(job: Job, cells: int) -> tuple[Job, Job | None]:
    """The job's first cells, and the rest if there are more."""
    if not isinstance(job, Series) or cells >= size(job):
        return job, None
    return replace(job, repeats=job.repeats[:cells]), replace(job, repeats=job.repeats[cells:])


def split(jobs: list[Job], parts: int) -> list[list[Job]]:
    """Up to this many batches, with about equally many cells."""
    each = math.ceil(sum(map(size, jobs)) / parts)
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
            room -= size(job)
    return batches
