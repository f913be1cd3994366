"""Expand a study into cells: method x problem x level x repeat, in dense arrays."""

import math
import warnings
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

import engine
from pipeline.base.errors import InputError
from pipeline.base.provenance import digest
from pipeline.plan.problems import Problem, axes, problems
from pipeline.spec.methods import StudyMethod
from pipeline.spec.schema import Experiment, Place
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


@dataclass(frozen=True, eq=False)
class Extra:
    """Work that is no cell: a problem's reference, or the data of a figure or table."""

    key: str
    kind: str
    problem: Problem
    settings: dict[str, Any]


def ladder(experiment: Experiment, levels: str, dimension: int) -> list[Level]:
    ladders = getattr(experiment, levels)
    steps = ladders.get(str(dimension)) or ladders["default"]
    if levels == "points":
        return [{"points": points} for points in steps]
    name = "rtol" if experiment.relative else "atol"
    return [{name: tolerance, "max_points": experiment.max_points} for tolerance in steps]


def _shape(experiment: Experiment, methods: list[StudyMethod]) -> tuple[int, int, int, int]:
    dimensions = experiment.dimensions or []
    sizes = [len(experiment.moneyness or experiment.strikes or {}), experiment.instances]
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
        self.axes = axes(spec)
        self.problems = list(problems(spec, definition.study.seed))
        self.dimensions = np.array([len(problem.model.spots) for problem in self.problems])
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
        self.reasons: dict[
            tuple[int, int], dict[int, str]
        ] = {}  # by method and problem, then status
        self.references = self._references()
        self.exhibits = self._exhibits()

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

    def _extra(self, kind: str, problem: Problem, **settings: Any) -> Extra:
        key = digest(kind, problem.key, settings, self.definition.engine_code)
        return Extra(key, kind, problem, settings)

    def _references(self) -> list[Extra]:
        reference = self.spec.reference
        named = self.definition.methods[reference.method] if reference.method else None
        if named and (named.source or named.name.startswith("QMC")):
            raise InputError("reference.method must be an engine method that estimates its error")
        if named and named.key(self.definition.engine_code) in self.method_keys:
            raise InputError("reference.method would judge itself; name one that is not in methods")
        settings = {
            "method": named and {"name": named.name, **named.settings},
            "avoid_auto": not named and any(method.name == "auto" for method in self.methods),
            "rtol": reference.rtol,
            "max_points": reference.max_points,
        }
        return [self._extra("reference", problem, **settings) for problem in self.problems]

    def _exhibits(self) -> list[tuple[str, int, Extra]]:
        """For each problem of a figure or table that needs its own data: its name, and the work."""
        found = []
        for item in [*(self.spec.figures or ()), *(self.spec.tables or ())]:
            places = item.problems or [Place()]
            chosen = [self.chosen(place)[0] for place in places]
            methods = [
                self.definition.methods[label] for label in item.methods or self.spec.methods
            ]
            settings: dict[str, Any] = {}
            if item.kind in ("steps", "grid"):
                grids = [m for m in methods if m.name.startswith("aSG+") and not m.source]
                if not grids:
                    raise InputError(f"the figure {item.name!r} needs a method such as 'aSG+CS'")
                method = {"name": grids[0].name, **grids[0].settings}
                settings = {"method": method, "atol": getattr(item, "tolerance", None)}
            elif item.kind == "lambdas":
                first = Place(moneyness=self.axes["moneyness"][0])
                chosen = chosen if item.problems else self.chosen(first)
                settings = {"vectors": [m.settings["v"] for m in methods if "v" in m.settings]}
            elif item.kind != "integrand":
                continue
            kind = "grid" if item.kind == "steps" else item.kind
            name = f"{item.kind}:{item.name}"
            found += [(name, p, self._extra(kind, self.problems[p], **settings)) for p in chosen]
        return found

    def rehearse(self) -> None:
        """Try each engine method on one point, which finds bad pairings and compiles kernels."""
        first = self.chosen(Place(moneyness=self.axes["moneyness"][0]))
        trials = {
            label: method.for_engine()
            for label in filter(None, [*self.spec.methods, self.spec.reference.method])
            if not (method := self.definition.methods[label]).source
        }
        with warnings.catch_warnings(action="ignore"):
            for p in first:
                option, model = self.problems[p].option, self.problems[p].model
                with about(self.describe(p)):
                    engine.price(option, model, max_points=1)
                for label, trial in trials.items():
                    with about(f"method {label!r} on {self.describe(p)}"):
                        engine.price(option, model, trial, points=1, seed=0)
        for name, p, extra in self.exhibits:
            with about(f"{name} on {self.describe(p)}"):
                named = extra.settings.get("method")
                smoothing = engine.Method(**named) if named else "CS"
                function = engine.integrand(extra.problem.option, extra.problem.model, smoothing)
                if function.variables < {"grid": 2, "integrand": 1}.get(extra.kind, 0):
                    raise InputError("there are too few variables to draw; choose more assets")


def describe(labels: dict[str, Any]) -> str:
    """A problem in words, such as 'd = 8, ITM, nu = 0.3'."""
    names = {"dimension": "d = ", "moneyness": ""}
    return ", ".join(f"{names.get(axis, f'{axis} = ')}{label}" for axis, label in labels.items())


def _check_size(definition: Definition) -> None:
    cells = count = entries = 0
    for spec in definition.study.experiments.values():
        shape = _shape(spec, [definition.methods[label] for label in spec.methods])
        cells, count = cells + math.prod(shape), count + shape[1]
        markets = shape[1] // len(spec.moneyness or spec.strikes or {})
        entries += markets * max(spec.dimensions or [0]) ** 2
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
