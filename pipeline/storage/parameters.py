"""The numbers of every instance, as variables of a dataset."""

from collections.abc import Iterator
from dataclasses import is_dataclass
from typing import Any

import numpy as np
import xarray as xr

from pipeline.plan.cells import Cells
from pipeline.plan.problems import Problem, fields
from pipeline.spec.sweeps import SHIFTS

Numbers = Iterator[tuple[str, list[str], Any]]  # each with its name and its own dimensions
_LISTS = {  # all others go by asset
    "fixings": "fixing",
    "dates": "date",
    "trigger": "date",
    "coupon_barrier": "date",
    "barrier_dates": "barrier_date",
    "past": "past_fixing",
}


def per_problem(cells: Cells, values: Any) -> xr.DataArray:
    sizes = [len(labels) for labels in cells.axes.values()]
    return xr.DataArray(np.reshape(values, sizes), dims=list(cells.axes))


def _stacked(arrays: list[Any]) -> np.ndarray:
    """Along a new first axis. What the shorter ones lack reads as NaN."""
    stack = np.full((len(arrays), *np.max([np.shape(x) for x in arrays], 0).astype(int)), np.nan)
    for row, array in enumerate(arrays):
        stack[row, ...][tuple(map(slice, np.shape(array)))] = array
    return stack


def _curves(name: str, value: Any) -> Numbers:
    """One curve, or a number, curve or cash for each asset. Beside those, a number is timeless."""
    entries = [value] if is_dataclass(value) else list(value)
    dims = ["asset"] * (not is_dataclass(value))
    # All parts share a dimension, though a curve has no amounts and cash no values.
    blanks = [np.full(len(getattr(entry, "times", ())), np.nan) for entry in entries]
    if dims:
        yield name, dims, [np.nan if is_dataclass(entry) else entry for entry in entries]
    for part in ("times", "values", "amounts"):
        if not any(hasattr(entry, part) for entry in entries):
            continue
        quotes = _stacked(
            [getattr(entry, part, blank) for entry, blank in zip(entries, blanks, strict=True)]
        )
        yield f"{name}_{part}", [*dims, f"{name}_quote"], quotes if dims else quotes[0]


def _numbers(part: object, prefix: str = "") -> Numbers:
    given = fields(part)
    if inner := given.pop("option", None):  # a wrapper's own fields go by its name
        yield from _numbers(inner)
        prefix = f"{type(part).__name__.lower()}_"
    for name, value in given.items():
        if isinstance(value, float) or getattr(value, "dtype", None) == np.float64:
            dims = [prefix + _LISTS[name]] if name in _LISTS else ["asset", "other_asset"]
            if np.size(value) and name != "strike":
                yield prefix + name, dims[: np.ndim(value)], value
        elif name in SHIFTS.values():
            yield from _curves(name, value)
        elif is_dataclass(value) and not callable(value):
            yield from _numbers(value, f"{name}_")


def _of_problem(problem: Problem) -> Numbers:
    if not isinstance(problem.model, int):
        yield from _numbers(problem.model)
        yield from _numbers(problem.option)
    if problem.steps:
        yield "steps", [], problem.steps


def parameters(cells: Cells) -> dict[str, xr.DataArray]:
    """Assets beyond a problem's dimension read as NaN, and so does a strike that is none."""
    strikes = np.array([problem.strike for problem in cells.problems], float)
    found = {"strike": per_problem(cells, strikes)}
    places = per_problem(cells, np.arange(len(cells.problems))).isel(moneyness=0)
    for column in zip(*(_of_problem(cells.problems[p]) for p in places.values.flat), strict=True):
        name, dims, _ = column[0]
        stack = _stacked([value for _, _, value in column])
        found[f"instance_{name}"] = xr.DataArray(
            stack.reshape(places.shape + stack.shape[1:]), dims=[*places.dims, *dims]
        )
    return found
