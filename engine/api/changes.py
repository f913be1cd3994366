"""The change in one option's price from a model to moved ones: the P&L of scenarios."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from contextlib import suppress
from time import perf_counter
from typing import Any, cast

import numpy as np

from engine.api.price import price
from engine.arrays import Integers
from engine.assembly.problems import problem_of
from engine.bounds.estimate import Estimate
from engine.bounds.request import Request
from engine.bounds.review import review
from engine.inputs.models import Model
from engine.inputs.options import Option
from engine.integration.method import Method, as_method
from engine.integration.result import Result, result_of
from engine.integration.user_function import UserFunctionError
from engine.routes.changes import levels, one_level
from engine.routes.changes.refinement import ChangeQuery
from engine.smoothing.problem import Problem

_SETTINGS = "rtol", "atol", "points", "max_points", "seed", "threads"
# A moved price that is below this share of the first needs no digits of its own.
_NEGLIGIBLE = 0.01
_NO_CHANGE = Result(0.0, 0.0, True, "closed form", 0, 0, 0.0, "converged")


def _equal(one: Any, other: Any) -> bool:
    if type(one) is not type(other):
        return False
    if dataclasses.is_dataclass(one) and not callable(one):
        names = (field.name for field in dataclasses.fields(one))
        return all(_equal(getattr(one, name), getattr(other, name)) for name in names)
    if isinstance(one, tuple):
        return len(one) == len(other) and all(map(_equal, one, other))
    return np.array_equal(one, other) if isinstance(one, np.ndarray) else bool(one == other)


def _agree_on(model: Model, moved: Model, assets: Integers) -> bool:
    """Whether the two give these assets the same law."""

    def cut(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return value[np.ix_(*[assets] * value.ndim)]
        return tuple(value[k] for k in assets) if isinstance(value, tuple) else value

    names = (field.name for field in dataclasses.fields(cast(Any, model)))
    return all(_equal(cut(getattr(model, name)), cut(getattr(moved, name))) for name in names)


def _same_terms(before: Problem, after: Problem) -> bool:
    """They differ if the move itself settles a barrier that is watched today."""
    old, new = before.paths, after.paths
    kinds = type(old) is type(new) and type(before.contract) is type(after.contract)
    return kinds and _equal((old.assets, old.times), (new.assets, new.times))


def _on_shared_points(before: Problem, after: Problem, query: ChangeQuery) -> Estimate | None:
    if not (_same_terms(before, after) and len(before.weights)) or after.paths.frozen:
        return None
    change = levels.change if before.paths.hierarchy() else one_level.change
    with suppress(UserFunctionError):  # far out along a line, which a price knows how to avoid
        return change((before, after), query)
    return None


def _difference(before: Result, after: Result) -> Result:
    """With the sum of their bounds, and the cost of the second."""
    worse = after if before.converged or not after.converged else before
    return dataclasses.replace(
        after,
        value=after.value - before.value,
        error=after.error + before.error,
        converged=worse.converged,
        status=worse.status,
        bounded=after.bounded and before.bounded,
        grid=None,
        levels=(),
    )


def _change(option: Option, model: Model, moved: Model, query: ChangeQuery) -> Result:
    method, request, base = query.method, query.request, query.price
    if _equal(model, moved):
        return _NO_CHANGE
    shared = None
    if type(moved) is type(model) and "MC" in base.method:
        before, after = (problem_of(option, one, method.steps) for one in (model, moved))
        if _agree_on(model, moved, before.paths.sensitive_assets) and _same_terms(before, after):
            return _NO_CHANGE
        shared = _on_shared_points(before, after, query)
    # Two prices by themselves would have about twice the error of one.
    if not shared or (shared.status == "out_of_budget" and shared.errors.item() > 2 * base.error):
        settings = {name: getattr(request, name) for name in _SETTINGS}
        settings["atol"] = max(request.atol, _NEGLIGIBLE * request.rtol * abs(base.value))
        apart = _difference(base, price(option, moved, method, **settings))
        if not shared or apart.error < shared.errors.item():
            return apart
    review(shared, request)
    return result_of(shared, 0, 0.0)


def price_changes(
    option: Option,
    model: Model,
    moved: Iterable[Model],
    method: str | Method = "auto",
    *,
    base: Result | None = None,
    rtol: float = 1e-6,
    atol: float = 0.0,
    points: int | None = None,
    max_points: int | None = None,
    seed: int | None = None,
    threads: int = 1,
) -> list[Result]:
    """The change in an option's price from a model to each of several moved ones, with a bound.

    Where the price is sampled, the difference of the two payoffs is sampled on the same points, so
    that a small move has a small error. Otherwise the error is the sum of both prices' bounds. So
    it is if the models cannot share points: if they are of different kinds, or differ in their
    number of factors or in the law of a clock.

    Parameters
    ----------
    option, model
        As in `price`. The option's terms stay as they are.
    moved : sequence of models
        Each on the same assets as `model`, in the same order.
    method, rtol, atol, points, max_points, seed, threads
        As in `price`, for each change. `rtol` is relative to the price. A sampled change goes on
        towards `rtol` of itself, up to twice the points that the price took.
    base : Result, optional
        What `price` gives for `model` with these settings, if you have it already.

    Returns
    -------
    list of Result
        For each moved model, its price less that of `model`. One that has not moved gives exactly
        0, with no error.

    Examples
    --------
    >>> from dataclasses import replace
    >>> from engine import Barrier, BlackScholes, WorstOf, price, price_changes
    >>> model = BlackScholes([100, 100, 100], [0.2, 0.25, 0.3], correlation=0.5, rate=0.03)
    >>> put = Barrier(WorstOf(100, 1, "put"), 70, "down-and-in", [0.25, 0.5, 0.75, 1])
    >>> moved = [replace(model, spots=0.999 * model.spots), model]
    >>> dip, none = price_changes(put, model, moved, rtol=1e-2)
    >>> round(dip.value, 2), dip.error < price(put, model, rtol=1e-2).error / 10, none.value
    (0.05, True, 0.0)
    """
    chosen, request = as_method(method), Request(rtol, atol, points, max_points, seed, threads)
    models = list(moved) if isinstance(moved, Iterable) else None
    if models is None or not all(isinstance(one, Model) for one in models):
        raise ValueError(f"moved is {moved!r:.60}: give a list of models")
    if base is not None and not isinstance(base, Result):
        raise ValueError(f"base is {base!r:.60}: give the Result of `price`, or leave it out")
    base = base or price(option, model, chosen, **{x: getattr(request, x) for x in _SETTINGS})
    for k, one in enumerate(models):
        labelled = one.labels is not None and model.labels is not None
        if len(one.spots) != len(model.spots) or (labelled and one.labels != model.labels):
            raise ValueError(f"moved[{k}] has other assets than model: give the same, in its order")
    found = []
    for one in models:
        start, change = (
            perf_counter(),
            _change(option, model, one, ChangeQuery(chosen, request, base)),
        )
        found.append(dataclasses.replace(change, seconds=perf_counter() - start))
    return found
