"""Expand a study into cells: method x problem x level x repeat, in dense arrays."""

import math
from enum import IntEnum
from typing import Any

import numpy as np

from pipeline.base.errors import InputError
from pipeline.plan.extras import Extra, exhibits_wanted, extra, reference_settings
from pipeline.plan.problems import axes, problems
from pipeline.spec.methods import StudyMethod
from pipeline.spec.schema import NO_STRIKE, Experiment, Place
from pipeline.spec.study import Definition, about

MAX_CELLS = 5_000_000  # entries of the datasets, those that do not apply included
MAX_PROBLEMS = 100_000
MAX_CORRELATIONS = 20_000_000  # entries of all instances' matrices
MEASURES = ("value", "bound", "points", "evaluations", "seconds")
Level = dict[str, float]  # keywords of `engine.price`


class Status(IntEnum):
    done = 0
    not_applicable = 1
    pending = 2
    failed = 3
    out_of_budget = 4
    declined = 5


def ladder(experiment: Experiment, levels: str, dimension: int) -> list[Level]:
    ladders = getattr(experiment, levels)
    steps = ladders.get(str(dimension)) or ladders["default"]
    if levels == "points":
        return [{"points": points} for points in steps]
    name = "rtol" if experiment.relative else "atol"
    return [{name: tolerance, "max_points": experiment.max_points} for tolerance in steps]


def _shape(experiment: Experiment, methods: list[StudyMethod]) -> tuple[int, int, int, int]:
    dimensions = experiment.dimensions or []
    sizes = [len(experiment.strike_labels), experiment.instances]
    count = math.prod([len(dimensions), *sizes, *map(len, experiment.sweep.values())])
    kinds = {method.levels for method in methods}
    levels = max(len(ladder(experiment, kind, d)) for kind in kinds for d in dimensions)
    return len(methods), count, levels, experiment.repeats


class Cells:
    """One experiment's cells, and what is known of them."""

    def __init__(self, name: str, definition: Definition) -> None:
        self.name, self.definition = name, definition
        self.spec = spec = definition.study.experiments[name]
        self.methods = [definition.methods[label] for label in spec.methods]
        self.method_keys = [method.key(definition.engine_code) for method in self.methods]
        self.known_as = [method.known_as(definition.engine_code) for method in self.methods]
        self.axes = axes(spec)
        self.problems = list(problems(spec, definition.study.seed))
        self.dimensions = np.array([problem.dimension for problem in self.problems])
        self.ladders = {
            (kind, d): ladder(spec, kind, d)
            for kind in ("points", "tolerances")
            for d in self.axes["dimension"]
        }
        shape = _shape(spec, self.methods)
        self.status = np.full(shape, Status.not_applicable, np.int8)
        for m, method in enumerate(self.methods):
            for d in self.axes["dimension"]:
                levels, repeats = len(self.ladders[method.levels, d]), None if method.random else 1
                self.status[m, self.dimensions == d, :levels, :repeats] = Status.pending
        self.measures = {measure: np.full(shape, np.nan) for measure in MEASURES}
        self.machine = np.full(shape, -1, np.int16)
        settings = reference_settings(spec, definition)
        # A reference is the price in continuous time, which problems of any steps share, and
        # which only auto can reach.
        continuous = settings | {"method": None} if spec.stepped else settings
        if spec.reference.value is not None:
            continuous = spec.reference.model_dump(include={"value", "uncertainty"})
        self.references = [
            extra("reference", problem.continuous or problem, continuous, definition)
            for problem in self.problems
        ]
        self.stepped_references = [
            extra("reference", problem, settings, definition)
            for problem in self.problems
            if problem.steps
        ]
        self.exhibits = [
            (title, p, extra(kind, self.problems[p], settings, definition))
            for title, p, kind, settings in exhibits_wanted(name, definition, self.chosen)
        ]

    def levels(self, method: int, problem: int) -> list[Level]:
        return self.ladders[self.methods[method].levels, int(self.dimensions[problem])]

    def chosen(self, place: Place) -> list[int]:
        """The problems at a place, of the first instance."""
        wanted = {"dimension": place.dimension, "moneyness": place.moneyness, **place.sweep}
        numbers = np.arange(len(self.problems)).reshape([len(x) for x in self.axes.values()])
        picks = tuple(
            slice(None) if (label := wanted.get(axis)) is None else labels.index(label)
            for axis, labels in self.axes.items()
            if axis != "instance"
        )
        found = numbers[..., 0] if "instance" in self.axes else numbers
        return [int(number) for number in np.ravel(found[picks])]

    def labels(self, problem: int) -> dict[str, Any]:
        position = np.unravel_index(problem, [len(labels) for labels in self.axes.values()])
        return {axis: self.axes[axis][k] for axis, k in zip(self.axes, position, strict=True)}

    def describe(self, problem: int) -> str:
        return describe(self.labels(problem))

    @property
    def problem_keys(self) -> list[str]:
        """Those of all its records: a reference may belong to a problem without steps."""
        problems = [*self.problems, *(one.problem for one in self.references)]
        return list(dict.fromkeys(problem.key for problem in problems))

    @property
    def extras(self) -> list[Extra]:
        """All work that is no cell, each piece once."""
        every = [*self.references, *self.stepped_references, *(x for _, _, x in self.exhibits)]
        return list({one.key: one for one in every}.values())


def describe(labels: dict[str, Any]) -> str:
    """A problem in words, such as 'd = 8, ITM, nu = 0.3'."""
    names = {"dimension": "d = ", "moneyness": ""}
    return ", ".join(
        f"{names.get(axis, f'{axis} = ')}{x}" for axis, x in labels.items() if x != NO_STRIKE
    )


def _check_size(definition: Definition) -> None:
    cells = count = entries = 0
    for spec in definition.study.experiments.values():
        shape = _shape(spec, [definition.methods[label] for label in spec.methods])
        cells, count = cells + math.prod(shape), count + shape[1]
        markets = shape[1] // len(spec.strike_labels)
        entries += 0 if spec.integrand else markets * max(spec.dimensions or [0]) ** 2
    for size, limit, what in (
        (cells, MAX_CELLS, "cells (methods x problems x levels x repeats)"),
        (count, MAX_PROBLEMS, "problems"),
        (entries, MAX_CORRELATIONS, "correlation entries over its instances"),
    ):
        if size > limit:
            raise InputError(
                f"the study has {size:,} {what}, and the limit is {limit:,}; "
                "lower repeats or instances, or split it into several studies"
            )


def expand(definition: Definition) -> dict[str, Cells]:
    _check_size(definition)
    plan = {}
    for name in definition.study.experiments:
        with about(f"experiments.{name}"):
            plan[name] = Cells(name, definition)
    return plan
