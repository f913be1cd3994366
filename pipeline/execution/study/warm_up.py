"""Compile what a study needs once, rather than in every worker at the same time."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from itertools import compress

import numpy as np

from pipeline.execution.study.backlog import TO_DO
from pipeline.plan.cells import Cells

# Points times terms: a few milliseconds, yet enough for `auto` to get past its first steps.
_WORK = 200_000


def warm_up(experiments: Iterable[Cells]) -> None:
    """The check of a study has tried one point of each method. Some kernels come only with more."""
    for cells in experiments:
        problem = max(cells.problems, key=lambda problem: problem.terms)
        due = [np.isin(status, TO_DO).any() for status in cells.status]
        if problem.file or not any(due):  # users' code runs on the workers, under the time limit
            continue
        trials = [
            (one.name, one.settings) for one in compress(cells.methods, due) if not one.source
        ]
        points = max(_WORK // problem.terms, 1)
        for name, settings in [("auto", {}), *trials]:
            # A method that fails here says so in its cells, and must not stop the others.
            with suppress(Exception), warnings.catch_warnings(action="ignore"):
                problem.price(problem.method(name, **settings), max_points=points, seed=0)
