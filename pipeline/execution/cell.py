"""Price one cell, and time it."""

import linecache
import math
import sys
from collections.abc import Callable, Mapping
from functools import cache, lru_cache
from numbers import Real
from types import ModuleType
from typing import Any

import engine
from pipeline.base.provenance import digest
from pipeline.execution.clock import Stopwatch
from pipeline.execution.tasks import Series
from pipeline.plan.cells import Status

Outcome = dict[str, Any]
# Seconds below which a call is timed twice, since what it set up for later calls could matter.
_RETIME_FIRST_CALL, _RETIME_SINGLE = 20.0, 0.5
_warm: set[tuple[object, ...]] = set()


@cache
def load_kernels() -> None:
    """Compile or load the kernels that only large or awkward problems reach."""
    spread = engine.Basket(1, 1, [1, -1] * 20)
    model = engine.BlackScholes(1, [0.2, 0.3] * 20, 0.5)
    for method in ("aSG+NS", "RQMC+NS+CV5"):
        engine.price(spread, model, method, points=20_000, seed=0)


@lru_cache(maxsize=32)
def _user_function(source: str, file: str, name: str) -> Callable[..., Any]:
    module = ModuleType(f"basketlab_method_{digest(source)}")
    sys.modules[module.__name__] = module  # dataclasses and numba look their module up
    linecache.cache[file] = len(source), None, source.splitlines(keepends=True), file
    exec(compile(source, file, "exec"), vars(module))
    function: Callable[..., Any] = getattr(module, name)
    return function


def _understand(answer: Any, points: float | None) -> Outcome:
    """A number, a pair (value, error), or a dict or object with `value` and more."""
    if isinstance(answer, tuple) and len(answer) == 2 and not hasattr(answer, "value"):
        answer = {"value": answer[0], "error": answer[1]}
    elif isinstance(answer, Real) or getattr(answer, "shape", None) == ():
        answer = {"value": answer}

    def field(name: str, default: Any = None) -> Any:
        if isinstance(answer, Mapping):
            return answer.get(name, default)
        return getattr(answer, name, default)

    if field("value") is None or not math.isfinite(field("value")):
        raise ValueError(f"the method returned {answer!r:.80}, not a finite price")
    points = field("points", points)
    numbers = {
        "value": field("value"),
        "bound": field("error"),
        "points": points,
        "evaluations": field("evaluations", points),
    }
    spent = field("status") in ("out_of_budget", "rounding")
    return {
        name: float(x) if x is not None and math.isfinite(x) else None
        for name, x in numbers.items()
    } | {"status": Status.out_of_budget if spent else Status.done}


def _call(series: Series, level: dict[str, Any], seed: int | None, watch: Stopwatch) -> Outcome:
    method, option, model = series.method, series.problem.option, series.problem.model
    function: Callable[..., Any]
    if method.source:
        function = _user_function(method.source, method.file or "", method.name)
        arguments = dict(method.settings, **({"seed": seed} if method.random else {}))
        if "points" in level:
            arguments["points"] = level["points"]
        else:
            arguments["tolerance"] = level.get("rtol", level.get("atol"))
    else:
        function = engine.price
        arguments = {"method": method.for_engine(), "rtol": 0.0, "seed": seed} | level
    watch.start()
    answer = function(option, model, **arguments)
    seconds, compiling = watch.read()
    if compiling > 0.01 * seconds:  # taking it off would leave the imports that come with it
        watch.start()
        function(option, model, **arguments)
        seconds = min(seconds, watch.read()[0])
    return _understand(answer, level.get("points")) | {"seconds": seconds}


def price_cell(series: Series, repeat: int, watch: Stopwatch) -> Outcome:
    """The watch starts anew with each call, so that a time limit on it judges one call."""
    method, problem, level, seed = series.method, series.problem, series.level, None
    if series.seed is not None:
        seed = int(digest(series.seed, problem.key, method.key(None), level, repeat), 16) >> 17
    # A first call loads kernels and libraries, which is no part of any cell's cost.
    kind = series.method_key, type(problem.option), type(problem.model), len(problem.model.spots)
    cold = kind not in _warm
    if cold and not method.source:
        _call(series, {"points": 64}, 0, watch)
    outcome = _call(series, level, seed, watch)
    _warm.add(kind)
    # A user's method may take no other level than the study's. A deterministic method has no
    # median of repeats to hide a hiccup, or the building of rules that a grid then keeps.
    below = cold * _RETIME_FIRST_CALL if method.source else (not method.random) * _RETIME_SINGLE
    if outcome["seconds"] < below:
        outcome["seconds"] = min(outcome["seconds"], _call(series, level, seed, watch)["seconds"])
    return outcome
