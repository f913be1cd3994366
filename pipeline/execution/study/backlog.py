"""Which cells are still to be computed, in groups of like cost."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np

from pipeline.execution.study.cell import Series
from pipeline.execution.study.extras import ExtraJob
from pipeline.execution.study.guesses import guess, guess_extra
from pipeline.execution.tasks import Group, Job
from pipeline.plan.cells import Cells, Status
from pipeline.storage.records import Results

TO_DO = (Status.pending, Status.failed)
_MOST_REPEATS = 1000  # in one series, since cutting one copies all its repeats
_OWN_METHOD = 5  # how much slower than the engine's a user's method is guessed to be


def _masks(experiments: list[Cells]) -> list[np.ndarray]:
    """The cells to do. One that stands in several places counts in the first: records fill all."""
    masks = [np.isin(cells.status, TO_DO) for cells in experiments]
    uses = Counter(problem.key for cells in experiments for problem in cells.problems)
    taken: dict[tuple[object, ...], int] = {}  # how many repeats an earlier place has
    for cells, mask in zip(experiments, masks, strict=True):
        twins = len(set(cells.method_keys)) < len(cells.method_keys)
        shared = [p for p, problem in enumerate(cells.problems) if twins or uses[problem.key] > 1]
        for p, (m, method) in product(shared, enumerate(cells.method_keys)):
            for j, level in enumerate(cells.levels(m, p)):
                name = cells.problems[p].key, method, *level.items()
                mask[m, p, j, : taken.get(name, 0)] = False
                taken[name] = max(taken.get(name, 0), mask.shape[3])
    return masks


def _series(
    cells: Cells, m: int, problems: np.ndarray, j: int, mask: np.ndarray, group: int
) -> Iterator[Job]:
    method, key = cells.methods[m], cells.method_keys[m]
    seed = cells.definition.study.seed if method.random else None
    for p in problems.tolist():
        due = np.flatnonzero(mask[m, p, j])
        for start in range(0, len(due), _MOST_REPEATS):
            repeats = due[start : start + _MOST_REPEATS].tolist()
            yield Series(
                cells.problems[p], method, key, cells.levels(m, p)[j], seed, repeats, group
            )


class Backlog:
    def __init__(self, results: Results, names: Iterable[str]) -> None:
        experiments = [results.plan[name] for name in names]
        self.groups: list[Group] = []
        self.extras: dict[str, ExtraJob] = {}  # by key
        for cells in experiments:
            self._add_extras(cells, results)
        for cells, mask in zip(experiments, _masks(experiments), strict=True):
            self._add_cells(cells, mask)
        self.count = sum(group.count for group in self.groups)
        self.seconds = sum(group.count * group.guess for group in self.groups)

    def _add_extras(self, cells: Cells, results: Results) -> None:
        numbers: dict[tuple[object, ...], int] = {}
        for extra in cells.extras:
            if extra.key not in self.extras and results.extra_status(extra.key) in TO_DO:
                family = cells.name, extra.kind, extra.problem.terms
                if numbers.setdefault(family, len(self.groups)) == len(self.groups):
                    own = bool(extra.problem.file)
                    self.groups.append(Group(family, guess_extra(extra), 0, iter(()), own))
                self.groups[numbers[family]].count += 1
                self.extras[extra.key] = ExtraJob(extra, numbers[family])

    def _add_cells(self, cells: Cells, mask: np.ndarray) -> None:
        alike: dict[tuple[int, int], list[int]] = {}
        for p, problem in enumerate(cells.problems):
            alike.setdefault((problem.dimension, problem.terms), []).append(p)
        for (dimension, terms), listed in alike.items():
            problems = np.array(listed)
            for m, method in enumerate(cells.methods):
                counts = mask[m, problems].sum(axis=(0, 2)).tolist()
                for j, level in enumerate(cells.levels(m, listed[0])):
                    if counts[j]:
                        seconds = guess(level, terms) * (_OWN_METHOD if method.source else 1)
                        jobs = _series(cells, m, problems, j, mask, len(self.groups))
                        family = cells.name, m, dimension, terms
                        own = bool(method.source or cells.problems[listed[0]].file)
                        self.groups.append(Group(family, seconds, counts[j], jobs, own))

    def describe(self) -> str:
        """Such as '12 tasks to compute (9 cells, 3 references)'."""
        references = sum(job.extra.kind == "reference" for job in self.extras.values())
        counts = {"cell": self.count - len(self.extras), "reference": references}
        parts = [f"{n:,} {word}{'s' * (n != 1)}" for word, n in counts.items() if n]
        if others := len(self.extras) - references:
            parts.append(f"{others:,} of figure data")
        return f"{self.count:,} tasks to compute" + f" ({', '.join(parts)})" * bool(parts)
