"""Find things in a dataset: its methods, its problems, and the tables that it holds as text."""

import json
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from pipeline.plan.cells import describe

Where = dict[str, Any]  # a label for each of a dataset's problem dimensions; `instance` is optional


def stored(data: xr.Dataset, attribute: str) -> Any:
    """A table that the dataset holds as text."""
    return json.loads(data.attrs[attribute])


def labels(data: xr.Dataset, axis: str) -> list[Any]:
    return list(data.variables[axis].values.tolist())


def method_names(data: xr.Dataset) -> list[str]:
    return labels(data, "method_name")


def problem_axes(data: xr.Dataset) -> list[str]:
    return [str(axis) for axis in data.variables["reference"].dims if axis != "instance"]


def problems_at(data: xr.Dataset, place: dict[str, Any] | None = None) -> Iterator[Where]:
    """The problems that a study's place picks. By default, all."""
    wanted = (place or {}) | (place or {}).get("sweep", {})
    axes = problem_axes(data)
    choices = [labels(data, a) if wanted.get(a) is None else [wanted[a]] for a in axes]
    return (dict(zip(axes, choice, strict=True)) for choice in product(*choices))


def without(axis: str, problems: Iterator[Where] | list[Where]) -> list[Where]:
    """The problems that remain distinct when one axis is left out."""
    rests = [{name: label for name, label in where.items() if name != axis} for where in problems]
    return list({tuple(rest.values()): rest for rest in rests}.values())


def selection(data: xr.Dataset, where: Where) -> Callable[[str], np.ndarray]:
    """Gives a variable's values at these labels: `.sel`, without its cost for each call."""
    variables = data.variables
    at = {axis: variables[axis].to_index().get_loc(label) for axis, label in where.items()}

    def values(name: str) -> np.ndarray:
        index = tuple(at.get(str(axis), slice(None)) for axis in variables[name].dims)
        return np.asarray(variables[name].values[index])

    return values


def is_stepped(data: xr.Dataset) -> bool:
    """Whether the error has two parts: the bias of time steps, and that of quadrature."""
    return "stepped_reference" in data.variables


def error_unit(data: xr.Dataset, reference: str) -> xr.DataArray:
    """What errors against this reference are divided by: itself, or 1 where they are absolute."""
    unit = data[reference].where(~data["absolute"], 1.0) if "absolute" in data else data[reference]
    return unit.where(unit != 0)


def is_absolute(data: xr.Dataset, where: Where) -> bool:
    """Whether the errors of any of these problems are."""
    at = {axis: label for axis, label in where.items() if axis != "method_name"}
    return "absolute" in data.variables and bool(selection(data, at)("absolute").any())


def problem_name(data: xr.Dataset, where: Where) -> str:
    """In words, for a place where its errors are shown."""
    return describe(where) + ", absolute errors" * is_absolute(data, where)


def error_kind(data: xr.Dataset) -> str:
    """The word for all of a dataset's errors, or none if its problems differ."""
    if "absolute" not in data.variables:
        return "relative"
    return "absolute" if data.variables["absolute"].values.all() else ""


def exhibits(data: xr.Dataset, of: str) -> list[tuple[dict[str, Any], dict[str, np.ndarray]]]:
    """The stored data of the figures or tables of this 'kind' or 'kind:name', with its entry."""
    fields: dict[str, dict[str, np.ndarray]] = {}
    for name, variable in data.variables.items():
        head, _, field = str(name).partition("_")
        fields.setdefault(f"{head}_", {})[field] = variable.values
    return [
        (entry, fields[entry["prefix"]])
        for entry in stored(data, "exhibits")
        if of in (entry["of"], entry["of"].partition(":")[0])
    ]


def unlike_machines(data: xr.Dataset) -> str:
    """A warning to put beside times, or nothing."""
    hardware, numbers = stored(data, "hardware"), np.unique(data.variables["machine"].values)
    known = [k for k in numbers if k >= 0 and hardware[k] != "unknown"]
    return "† Times come from unlike machines." if len(known) > 1 else ""
