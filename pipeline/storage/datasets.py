"""Turn an experiment's cells into one flat xarray dataset."""

import json
import re
from typing import Any

import numpy as np
import xarray as xr

from pipeline.analysis.curves import fit_rates
from pipeline.plan.cells import Cells, Status
from pipeline.plan.extras import Extra
from pipeline.spec.schema import MethodSpec
from pipeline.spec.study import FORMAT_VERSION
from pipeline.storage.parameters import parameters, per_problem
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
    "stepped_reference": "price of the model with this many time steps",
    "stepped_reference_uncertainty": "absolute error bound of the stepped reference",
    "bias": "stepped_reference / reference - 1",
    "quadrature_error": "|value / stepped_reference - 1|",
    "work": "evaluations x time steps",
    "level_points": "points asked for at each level",
    "level_tolerance": "tolerance asked for at each level",
}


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


def _returned(data: xr.Dataset, more: dict[str, np.ndarray]) -> dict[str, Any]:
    """What else users' methods returned, each under its key unless that is taken or no name."""
    cell, found = data["value"], dict[str, Any]()
    for key, values in more.items():
        name = key
        if not re.fullmatch(r"[A-Za-z]\w{0,79}", key, re.ASCII):
            name = "returned_" + re.sub(r"\W", "_", key, flags=re.ASCII)[:80]
        while name in {*data.variables, *data.dims, *found}:
            name = f"returned_{name}"
        values = values.astype(str) if values.dtype == object else values
        found[name] = cell.dims, values.reshape(cell.shape), {"long_name": f"a method's {key!r}"}
    return found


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
        [cells.spec.methods[m], cells.describe(p), status.name, count, reason]
        for m, p, status, count, reason in results.reasons[cells.name].counted(cells.status)
    ]
    for name, p, extra in [
        *(("reference", *pair) for pair in enumerate(cells.references)),
        *(("stepped reference", *pair) for pair in enumerate(cells.stepped_references)),
        *cells.exhibits,
    ]:
        if reason := results.extras.get(extra.key, {}).get("reason"):
            found.append([name, cells.describe(p), "failed", 1, reason])
    return found


def _attributes(
    cells: Cells, results: Results, exhibits: list[dict[str, Any]], notes: list[str]
) -> dict[str, Any]:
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
        "notes": definition.notes + notes,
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


def _references(
    cells: Cells, results: Results, name: str, extras: list[Extra]
) -> dict[str, xr.DataArray]:
    found = [results.extras.get(extra.key, {}).get("data", {}) for extra in extras]
    return {
        name + suffix: per_problem(
            cells, [missing if one.get(field) is None else one[field] for one in found]
        )
        for suffix, field, missing in (
            ("", "value", np.nan),
            ("_uncertainty", "uncertainty", np.nan),
            ("_method", "method", ""),
        )
    }


def _relative(value: xr.DataArray, reference: xr.DataArray) -> xr.DataArray:
    return value / reference.where(reference != 0) - 1


def _with_steps(data: xr.Dataset, cells: Cells, results: Results) -> xr.Dataset:
    """Split the error in two: that of the time steps, and that of the quadrature."""
    data = data.assign(_references(cells, results, "stepped_reference", cells.stepped_references))
    steps = per_problem(cells, [problem.steps for problem in cells.problems])
    return data.assign(
        bias=_relative(data["stepped_reference"], data["reference"]),
        quadrature_error=abs(_relative(data["value"], data["stepped_reference"])),
        work=data["evaluations"] * steps,
    )


def dataset(cells: Cells, results: Results) -> xr.Dataset:
    levels, repeats = cells.status.shape[2:]
    coords: dict[str, Any] = {
        "method_name": cells.spec.methods,
        **cells.axes,
        "level": np.arange(levels),
        "repeat": np.arange(repeats),
    }
    shape = [len(labels) for labels in coords.values()]
    arrays: dict[str, Any] = cells.measures | {"status": cells.status, "machine": cells.machine}
    data = xr.Dataset({k: (list(coords), v.reshape(shape)) for k, v in arrays.items()}, coords)
    data = data.assign(_references(cells, results, "reference", cells.references))
    data["error"] = abs(_relative(data["value"], data["reference"]))
    data["estimated_error"] = data["bound"] / abs(data["reference"]).where(data["reference"] != 0)
    if cells.stepped_references:
        data = _with_steps(data, cells, results)
    variables, index = _exhibits(cells, results)
    data = data.drop_vars("bound").assign(parameters(cells) | _level_meanings(cells) | variables)
    data = data.assign(fit_rates(data))
    returned = _returned(data, results.more[cells.name])
    data = data.assign(returned)
    for name in _MEANINGS.keys() & data.keys():
        data[name].attrs["long_name"] = _MEANINGS[name]
    data["status"].attrs = {
        "flag_values": np.array(list(Status), np.int8),
        "flag_meanings": " ".join(status.name for status in Status),
    }
    notes = [
        f"{cells.name}: the dataset keeps what methods also returned, as {', '.join(returned)}; "
        "only value, error, points and evaluations enter the report"
    ]
    data.attrs = _attributes(cells, results, index, notes if returned else [])
    return data
