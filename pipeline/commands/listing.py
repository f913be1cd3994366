"""A study's tasks, counted or one line each."""

from collections.abc import Iterator

import numpy as np

from pipeline.base.terminal import show_table
from pipeline.execution.study.backlog import TO_DO
from pipeline.plan.cells import Cells, Level, Status
from pipeline.storage.records import Results

_COLUMNS = "experiment", "method", "problem", "level", "tasks", "to compute"


def show_tally(results: Results) -> None:
    rows = []
    for name, cells in results.plan.items():
        tally, kinds = results.tally(cells), [extra.kind for extra in cells.extras]
        count = int((cells.status != Status.not_applicable).sum())
        references = kinds.count("reference")
        rows.append([name, count, references, len(kinds) - references, *tally.values()])
    statuses = [status.name.replace("_", " ") for status in tally]
    show_table(["experiment", "cells", "references", "figure data", *statuses], rows)


def _in_words(level: Level) -> str:
    if "points" in level:
        return f"{level['points']} points"
    return next(f"{name} {level[name]:g}" for name in ("rtol", "atol") if name in level)


def _rows(cells: Cells, results: Results) -> Iterator[tuple[object, ...]]:
    numbers = {problem.key: p for p, problem in enumerate(cells.problems)}
    for extra in cells.extras:
        p = numbers.get(extra.problem.key)
        due = int(results.extra_status(extra.key) in TO_DO)
        yield f"({extra.kind})", "" if p is None else cells.describe(p), "", 1, due
    tasks = (cells.status != Status.not_applicable).sum(axis=3)
    to_do = np.isin(cells.status, TO_DO).sum(axis=3)
    for p in range(len(cells.problems)):
        problem = cells.describe(p)
        for m, j in np.argwhere(tasks[:, p]).tolist():
            level = _in_words(cells.levels(m, p)[j])
            yield cells.spec.methods[m], problem, level, tasks[m, p, j], to_do[m, p, j]


def list_tasks(results: Results, names: list[str]) -> None:
    """Separated by tabs, and as they come, since there may be millions. Repeats share a line."""
    print(*_COLUMNS, sep="\t")
    for name in names:
        for row in _rows(results.plan[name], results):
            print(name, *row, sep="\t")
    print()
