"""Turn an experiment's cells into one flat xarray dataset."""

import json
from typing import Any

import numpy as np
import xarray as xr

from pipeline.analysis.curves import fit_rates
from pipeline.plan.cells import Cells, Status
from pipeline.spec.schema import MethodSpec
from pipeline.spec.study import FORMAT_VERSION
from pipeline.storage.records import Results

_MEANINGS = {
    "value": "price",
    "error": "|value / reference - 1|",
    "estimated_error": "the method's own error estimate, over |reference|",
    "points": "quadrature points; a sparse grid's node counts once for each tensor rule",
    "evaluations": "calls of the integrand",
    "seconds": "time of the pricing call alone, after a warm-up",
    "machine": "position in the list that the attribute `hardware` holds, or -1",
    "reference": "reference price",
    "reference_uncertainty": "absolute error bound of the reference",
    "level_points": "points asked for at each level",
    "level_tolerance": "tolerance asked for at each level",
}


def _per_problem(cells: Cells, values: Any, tail: tuple[str, ...] = ()) -> xr.DataArray:
    array = np.asarray(values)
    sizes = [len(labels) for labels in cells.axes.values()]
    return xr.DataArray(array.reshape(*sizes, *array.shape[1:]), dims=[*cells.axes, *tail])


def _parameters(cells: Cells) -> dict[str, xr.DataArray]:
    """The numbers of every instance. Assets beyond a problem's dimension read as NaN."""
    numbers = _per_problem(cells, np.arange(len(cells.problems))).isel(moneyness=0)
    markets = [
        vars(cells.problems[p].model) | vars(cells.problems[p].option) for p in numbers.values.flat
    ]
    found = {"strike": _per_problem(cells, [problem.option.strike for problem in cells.problems])}
    for name, first in markets[0].items():
        if name == "strike" or not isinstance(first, float | np.ndarray) or not np.size(first):
            continue
        values = [np.asarray(market[name]) for market in markets]
        padded = np.full(
            (len(values), *np.max([value.shape for value in values], 0).astype(int)), np.nan
        )
        for row, value in enumerate(values):
            padded[row, ...][tuple(map(slice, value.shape))] = value
        tail = {"fixings": ["fixing"], "past": ["past_fixing"]}.get(name, ["asset", "other_asset"])
        dims = [*numbers.dims, *tail[: padded.ndim - 1]]
        found[f"instance_{name}"] = xr.DataArray(
            padded.reshape(numbers.shape + padded.shape[1:]), dims=dims
        )
    return found


def _level_meanings(cells: Cells) -> dict[str, Any]:
    shape = len(cells.methods), len(cells.axes["dimension"]), cells.status.shape[2]
    points, tolerances = np.full(shape, np.nan), np.full(shape, np.nan)
    for m, method in enumerate(cells.methods):
        for k, dimension in enumerate(cells.axes["dimension"]):
            for j, level in enumerate(cells.ladders[method.levels, dimension]):
                points[m, k, j] = level.get("points", np.nan)
                tolerances[m, k, j] = level.get("rtol", level.get("atol", np.nan))
    dims = "method_name", "dimension", "level"
    kind = {"kind": "relative" if cells.spec.relative else "absolute"}
    return {"level_points": (dims, points), "level_tolerance": (dims, tolerances, kind)}


def _exhibits(cells: Cells, results: Results) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    variables, index = {}, []
    for number, (name, p, extra) in enumerate(cells.exhibits):
        if data := results.extras.get(extra.key, {}).get("data"):
            prefix = f"{extra.kind}{number}_"
            for field, (dims, values) in data.items():
                variables[prefix + field] = [prefix + dim for dim in dims], np.array(values)
            index.append(
                {"of": name, "prefix": prefix, "problem": cells.describe(p), "at": cells.labels(p)}
            )
    return variables, index


def remarks(cells: Cells, results: Results) -> list[list[Any]]:
    """What failed or was declined: who, on which problem, how often, and why."""
    found = [
        [cells.spec.methods[m], cells.describe(p), Status(code).name, count, reason]
        for (m, p), reasons in sorted(cells.reasons.items())
        for code, reason in reasons.items()
        if (count := int((cells.status[m, p] == code).sum()))
    ]
    for name, p, extra in [
        *(("reference", *pair) for pair in enumerate(cells.references)),
        *cells.exhibits,
    ]:
        if reason := results.extras.get(extra.key, {}).get("reason"):
            found.append([name, cells.describe(p), "failed", 1, reason])
    return found


def _attributes(cells: Cells, results: Results, exhibits: list[dict[str, Any]]) -> dict[str, Any]:
    definition, study = cells.definition, cells.definition.study
    methods = {label: definition.methods[label].model_dump() for label in cells.spec.methods}
    styles = {
        label: study.methods.get(label, MethodSpec()).model_dump(include={"color", "marker"})
        for label in definition.methods
    }
    tables = {
        "parameters": cells.spec.model_dump(),
        "methods": methods,
        "styles": styles,
        "claims": [claim.model_dump() for claim in study.claims],
        "experiments": list(study.experiments),
        "exhibits": exhibits,
        "remarks": remarks(cells, results),
        "tally": {status.name: count for status, count in results.tally(cells).items()},
        "notes": definition.notes,
        "versions": definition.versions,
        "hardware": results.machines,
    }
    return {
        "format_version": FORMAT_VERSION,
        "experiment": cells.name,
        "title": study.title or "",
        "seed": str(study.seed),
        "engine_code": definition.engine_code,
        "study": definition.text,
    } | {name: json.dumps(table) for name, table in tables.items()}


def dataset(cells: Cells, results: Results) -> xr.Dataset:
    levels, repeats = cells.status.shape[2:]
    coords: dict[str, Any] = {
        "method_name": cells.spec.methods,
        **cells.axes,
        "level": np.arange(levels),
        "repeat": np.arange(repeats),
    }
    shape = [len(labels) for labels in coords.values()]
    arrays = cells.measures | {"status": cells.status, "machine": cells.machine}
    data = xr.Dataset({k: (list(coords), v.reshape(shape)) for k, v in arrays.items()}, coords)
    found = [results.extras.get(extra.key, {}).get("data", {}) for extra in cells.references]
    for name, field, missing in (
        ("reference", "value", np.nan),
        ("reference_uncertainty", "uncertainty", np.nan),
        ("reference_method", "method", ""),
    ):
        values = [missing if one.get(field) is None else one[field] for one in found]
        data[name] = _per_problem(cells, values)
    scale = abs(data["reference"]).where(data["reference"] != 0)
    data["error"] = abs(data["value"] / data["reference"].where(scale > 0) - 1)
    data["estimated_error"] = data["bound"] / scale
    variables, index = _exhibits(cells, results)
    data = data.drop_vars("bound").assign(_parameters(cells) | _level_meanings(cells) | variables)
    data = data.assign(fit_rates(data))
    for name, meaning in _MEANINGS.items():
        data[name].attrs["long_name"] = meaning
    data["status"].attrs = {
        "flag_values": np.array(list(Status), np.int8),
        "flag_meanings": " ".join(status.name for status in Status),
    }
    data.attrs = _attributes(cells, results, index)
    return data
