"""Price the cells of a study, and time them."""

import math
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

import engine
from pipeline.base.provenance import digest
from pipeline.execution.clock import Stopwatch
from pipeline.execution.tasks import Job, Outcome
from pipeline.plan.cells import MEASURES, Level, Status
from pipeline.plan.functions import load
from pipeline.plan.problems import Problem
from pipeline.spec.methods import StudyMethod
from pipeline.storage.corrections import level_entries
from pipeline.storage.records import Record

# Seconds below which a call is timed twice, since what it set up for later calls could matter.
# That is any worker's first call of a user's method, one that imported something, and the only call
# of a deterministic method.
_RETIME_FIRST_CALL, _RETIME_IMPORTING, _RETIME_SINGLE = 2.0, 20.0, 0.5
_SPENT = ("out_of_budget", "rounding")
_LONGEST_TEXT = 200  # characters that are kept, for each cell, of a further entry of a result
_warm: set[tuple[object, ...]] = set()


@dataclass(eq=False)
class Series(Job):
    """Some repeats of one method at one level on one problem."""

    problem: Problem
    method: StudyMethod
    method_key: str
    level: Level
    seed: int | None  # None for a deterministic method
    repeats: list[int]
    group: int

    @property
    def size(self) -> int:
        return len(self.repeats)

    @property
    def runs_own_code(self) -> bool:
        return bool(self.method.source or self.problem.file)

    def part(self, cells: slice) -> "Series":
        return replace(self, repeats=self.repeats[cells])

    def compute(self, cell: int, watch: Stopwatch) -> Outcome:
        return price_cell(self, self.repeats[cell], watch)

    def record(self, outcomes: list[Outcome], machine: str) -> Record:
        reasons = {
            k: (str(int(one["status"])), one["reason"])
            for k, one in enumerate(outcomes)
            if "reason" in one
        }
        usual = dict(reasons.values())
        others = {str(k): reason for k, (code, reason) in reasons.items() if reason != usual[code]}
        more = [outcome.get("more", {}) for outcome in outcomes]
        columns = {key: [one.get(key) for one in more] for key in dict.fromkeys(chain(*more))}
        return {
            "problem": self.problem.key,
            "machine": machine,
            "method": self.method_key,
            "level": self.level,
            "seed": self.seed,
            "repeats": self.repeats[: len(outcomes)],
            "status": [int(outcome["status"]) for outcome in outcomes],
            "reasons": usual,
            **({"other_reasons": others} if others else {}),
            **({"more": columns} if columns else {}),
        } | {name: [outcome.get(name) for outcome in outcomes] for name in MEASURES}


def _entries(answer: Any) -> dict[str, Any]:
    """A number, a pair (value, error), or a dict or object with `value` and more."""
    if isinstance(answer, Mapping):
        return {str(name): entry for name, entry in answer.items()}
    if isinstance(answer, Real) or getattr(answer, "shape", None) == ():
        return {"value": answer}
    if isinstance(answer, tuple) and len(answer) == 2 and not hasattr(answer, "value"):
        return {"value": answer[0], "error": answer[1]}
    names = ["value", "error", "points", "evaluations", "status"]
    if isinstance(answer, engine.Result):  # whose other fields the dataset has already
        return {name: getattr(answer, name) for name in names} | level_entries(answer)
    for listing in ("_fields", "__slots__", "__dict__"):
        names += [name for name in getattr(answer, listing, ()) if not name.startswith("_")]
    return {name: getattr(answer, name) for name in names if hasattr(answer, name)}


def _kept(entry: Any) -> float | str | None:
    if isinstance(entry, np.generic | np.ndarray) and not entry.ndim:
        entry = entry.item()
    if isinstance(entry, Real):
        with suppress(OverflowError):  # an integer beyond the floats is kept as text
            return float(entry) if math.isfinite(entry) else None
    return None if entry is None else f"{entry!s:.{_LONGEST_TEXT}}"


def _understand(answer: Any, points: float | None) -> Outcome:
    entries = _entries(answer)
    value, points = entries.pop("value", None), entries.pop("points", points)
    if value is None or not math.isfinite(value):
        raise ValueError(f"the method returned {answer!r:.80}, not a finite price")
    numbers = {
        "value": value,
        "bound": entries.pop("error", None),
        "points": points,
        "evaluations": entries.pop("evaluations", points),
    }
    outcome: Outcome = {
        name: float(x) if x is not None and math.isfinite(x) else None
        for name, x in numbers.items()
    }
    status = _kept(entries.get("status"))
    outcome["status"] = Status.out_of_budget if status in _SPENT else Status.done
    if isinstance(answer, engine.Result) or status in _SPENT:
        entries.pop("status", None)
    more = {name: _kept(entry) for name, entry in entries.items()}
    return outcome | ({"more": more} if more else {})


def _call(
    series: Series, level: Level, seed: int | None, watch: Stopwatch, retime_below: float = 0.0
) -> Outcome:
    method, problem = series.method, series.problem
    if method.source:
        function = load(method.source, method.file or "", method.modules, method.name)
        arguments = dict(method.settings, **({"seed": seed} if method.random else {}))
        if method.steps and problem.steps:
            arguments["steps"] = problem.steps
        if "points" in level:
            arguments["points"] = level["points"]
        else:
            arguments["tolerance"] = level.get("rtol", level.get("atol"))
        option, domain = problem.option, problem.declared.get("domain", "normal")
        if method.domain == "required" or (method.domain and domain != "normal"):
            arguments["domain"] = domain
        elif domain != "normal":  # a method that is not told gives it normal variables
            option = engine.integrand(option, problem.model, domain=domain)
        call = partial(function, option, problem.model, **arguments)
    else:
        request = {"rtol": 0.0, "seed": seed} | level
        call = partial(problem.price, problem.method(method.name, **method.settings), **request)
    modules = len(sys.modules)
    watch.start()
    answer = call()
    seconds, compiling = watch.read()
    outcome = _understand(answer, level.get("points")) | {"seconds": seconds, "repeating": 0.0}
    if len(sys.modules) > modules:
        retime_below = max(retime_below, _RETIME_IMPORTING)
    # To take the compilation off would leave the imports that come with it.
    if seconds < retime_below or compiling > 0.01 * seconds:
        watch.start()
        call()
        outcome["seconds"] = min(seconds, again := watch.read()[0])
        outcome["repeating"] = seconds + again - outcome["seconds"]
    return outcome


def cell_seed(series: Series, repeat: int) -> int | None:
    """A user's method gets 31 bits, which every library's generator takes."""
    if series.seed is None:
        return None
    identity = series.seed, series.problem.key, series.method.key(None), series.level, repeat
    seed = int(digest(*identity), 16) >> 17
    return seed % 2**31 if series.method.source else seed


def price_cell(series: Series, repeat: int, watch: Stopwatch) -> Outcome:
    """The watch starts anew with each call, so that a time limit on it judges one call."""
    method, problem, level = series.method, series.problem, series.level
    seed = cell_seed(series, repeat)
    # A first call loads kernels and libraries, which is no part of any cell's cost.
    shape = type(problem.option), type(problem.model), problem.dimension, problem.file
    kind = series.method_key, shape, problem.steps
    cold = kind not in _warm
    if cold and not method.source:
        _call(series, {"points": max(64, problem.fewest_points)}, 0, watch)
    # A user's method may take no other level than the study's. A deterministic method has no
    # median of repeats to hide a hiccup, or the building of rules that a grid then keeps.
    below = cold * _RETIME_FIRST_CALL if method.source else (not method.random) * _RETIME_SINGLE
    outcome = _call(series, level, seed, watch, below)
    _warm.add(kind)
    calls = 2 if not method.source and outcome["seconds"] < below else 1  # of each later cell
    return outcome | {"work": calls * outcome["seconds"] + 1e-3}
