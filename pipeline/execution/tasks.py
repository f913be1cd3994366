"""Group pending cells into batches of about equal cost, the dearest first."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pipeline.plan.cells import Cells, Level, Status
from pipeline.plan.extras import Extra
from pipeline.plan.problems import Problem
from pipeline.spec.methods import StudyMethod
from pipeline.storage.records import Results

BATCH_SECONDS = 0.4  # long beside the few milliseconds that Dask spends on a task
_TO_DO = (Status.pending, Status.failed)


@dataclass(frozen=True, eq=False)
class Series:
    """Some repeats of one method at one level on one problem."""

    problem: Problem
    method: StudyMethod
    method_key: str
    level: Level
    seed: int | None  # None for a deterministic method
    repeats: list[int]
    each: float  # expected seconds


Job = Series | Extra


def _seconds(level: Level, terms: Any) -> Any:
    """A rough guess, which orders and groups the work. It affects no value."""
    if "points" in level:
        return 3e-4 + level["points"] * terms * (6e-9 + 3e-11 * terms)
    accuracy = 1 / level.get("rtol", level.get("atol", 1))
    points = np.minimum(level["max_points"], 30 * terms * accuracy ** np.minimum(terms / 20, 0.8))
    return 1e-3 + points * (3e-8 + 2e-9 * terms)


def size(job: Job) -> int:
    return len(job.repeats) if isinstance(job, Series) else 1


def cost(job: Job) -> float:
    if isinstance(job, Series):
        return job.each * len(job.repeats)
    if job.kind != "reference":
        return 0.02
    level = {"rtol": job.settings["rtol"], "max_points": job.settings["max_points"] or 1e8}
    if job.problem.sampled:
        level = {"points": min(level["max_points"], 100 / level["rtol"])}  # these are sampled
    return min(10.0, float(_seconds(level, job.problem.terms)))


def split(jobs: list[Job], parts: int) -> list[list[Job]]:
    """Up to this many batches, with about equally many cells."""
    singles: list[Job] = []
    each = math.ceil(sum(map(size, jobs)) / parts)
    for job in jobs:
        singles += _slices(job, each) if isinstance(job, Series) else [job]
    batches: list[list[Job]] = [[]]
    room = each
    for job in singles:
        if size(job) > room:
            batches.append([])
            room = each
        batches[-1].append(job)
        room -= size(job)
    return batches


def _slices(series: Series, length: int) -> list[Series]:
    starts = range(0, len(series.repeats), length)
    return [replace(series, repeats=series.repeats[k : k + length]) for k in starts]


class Work:
    """What is left to do. Batches are made only as they are asked for."""

    def __init__(self, results: Results, names: Iterable[str]) -> None:
        self.experiments = [results.plan[name] for name in names]
        extras = {
            extra.key: extra
            for cells in self.experiments
            for extra in cells.extras
            if results.extra_status(extra.key) in _TO_DO
        }
        self.extras = sorted(extras.values(), key=cost, reverse=True)
        self.to_do = [np.isin(cells.status, _TO_DO) for cells in self.experiments]
        self.guesses = [self._guess(cells) for cells in self.experiments]
        self.count = len(extras) + sum(int(mask.sum()) for mask in self.to_do)
        self.seconds = sum(map(cost, self.extras)) + sum(
            float((mask.sum(axis=3) * guess).sum())
            for mask, guess in zip(self.to_do, self.guesses, strict=True)
        )

    @staticmethod
    def _guess(cells: Cells) -> np.ndarray:
        guess = np.zeros(cells.status.shape[:3])
        terms = np.array([problem.terms for problem in cells.problems])
        for m, method in enumerate(cells.methods):
            for dimension in cells.axes["dimension"]:
                chosen = cells.dimensions == dimension
                for j, level in enumerate(cells.ladders[method.levels, dimension]):
                    guess[m, chosen, j] = _seconds(level, terms[chosen]) * (
                        5 if method.source else 1
                    )
        return guess

    def _jobs(self) -> Iterator[Job]:
        yield from self.extras  # first, since an unfinished run shows no errors without references
        places = [np.argwhere(mask.any(axis=3)) for mask in self.to_do]
        owners = np.repeat(np.arange(len(places)), [len(rows) for rows in places])
        guesses = np.concatenate(
            [g[tuple(rows.T)] for g, rows in zip(self.guesses, places, strict=True)]
        )
        rows = np.concatenate(places)
        for k in np.argsort(-guesses, kind="stable"):
            cells, (m, p, j) = self.experiments[owners[k]], rows[k].tolist()
            method, each = cells.methods[m], float(guesses[k])
            repeats = np.flatnonzero(self.to_do[owners[k]][m, p, j]).tolist()
            seed = cells.definition.study.seed if method.random else None
            level = cells.levels(m, p)[j]
            series = Series(
                cells.problems[p], method, cells.method_keys[m], level, seed, repeats, each
            )
            yield from _slices(series, math.ceil(BATCH_SECONDS / each))

    def batches(self) -> Iterator[list[Job]]:
        batch: list[Job] = []
        seconds = 0.0
        for job in self._jobs():
            batch.append(job)
            seconds += cost(job)
            if seconds >= BATCH_SECONDS:
                yield batch
                batch, seconds = [], 0.0
        if batch:
            yield batch
