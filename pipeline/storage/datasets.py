"""Turn an experiment's cells into one flat xarray dataset."""

import json
import re
from typing import Any

import numpy as np
import xarray as xr

from pipeline.analysis.curves import fit_rates
from pipeline.analysis.reading import error_unit
from pipeline.plan.cells import Cells, Status
from pipeline.plan.extras import Extra
from pipeline.spec.schema import MethodSpec
from pipeline.spec.study import FORMAT_VERSION
from pipeline.storage.corrections import corrections, is_level_entry
from pipeline.storage.parameters import parameters, per_problem
from pipeline.storage.records import Results

_MEANINGS = {
    "value": "price",
    "error": "|value / reference - 1|, or |value - reference| where absolute",
    "estimated_error": "the method's own error estimate, over |reference| unless absolute",
    "absolute": "whether errors are absolute, as the reference is within its uncertainty of 0",
    "points": "quadrature points; a sparse grid's node counts once for each tensor rule",
    "evaluations": "calls of the integrand, or the paths that a user's model simulated",
    "seconds": "time of the pricing call alone, after a warm-up",
    "machine": "position in the list that the attribute `hardware` holds, or -1",
    "reference": "reference price",
    "reference_uncertainty": "absolute error bound of the reference",
    "stepped_reference": "price of the model with this many time steps",
    "stepped_reference_uncertainty": "absolute error bound of the stepped reference",
    "bias": "stepped_reference / reference - 1, or their difference where absolute",
    "quadrature_error": "as error, but against stepped_reference",
    "work": "evaluations x time steps, or its sum over the levels of steps",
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


def _absolute(data: xr.Dataset) -> dict[str, xr.DataArray]:
    """The problems with a reference that may be 0, if there are any.

    A curve pools the instances and a fit the steps, so one of those marks them all.
    """
    marked = xr.zeros_like(data["reference"], bool)
    for name in {"reference", "stepped_reference"} & data.keys():
        marked |= abs(data[name]) <= data[f"{name}_uncertainty"].fillna(0)
    marked |= marked.any(list({"instance", "steps"} & {*marked.dims}))
    return {"absolute": marked} if marked.any() else {}


def _errors(data: xr.Dataset, cells: Cells) -> dict[str, xr.DataArray]:
    """With steps, the error is split in two: that of the time steps, and that of the quadrature."""

    def error(value: str, reference: str) -> xr.DataArray:
        unit = error_unit(data, reference)
        return data[value] / unit - data[reference] / unit

    found = {"error": abs(error("value", "reference"))}
    found["estimated_error"] = data["bound"] / abs(error_unit(data, "reference"))
    if cells.stepped_references:
        found["bias"] = error("stepped_reference", "reference")
        found["quadrature_error"] = abs(error("value", "stepped_reference"))
    return found


def _work(data: xr.Dataset, cells: Cells) -> dict[str, xr.DataArray]:
    """The time steps that were simulated, if those of any cell are known."""
    if cells.stepped_references:
        return {"work": data["evaluations"] * per_problem(cells, [x.steps for x in cells.problems])}
    if "correction_work" not in data and not any(one.multilevel for one in cells.methods):
        return {}
    own = [np.nan if one.source else one.settings.get("steps", np.nan) for one in cells.methods]
    work = data["evaluations"] * xr.DataArray(own, dims="method_name")
    if "correction_work" in data:
        work = work.fillna(data["correction_work"].sum("step_level", min_count=1))
    return {"work": work}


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
    if stepped := cells.stepped_references:
        data = data.assign(_references(cells, results, "stepped_reference", stepped))
    data = data.assign(_absolute(data))
    more = results.more[cells.name]
    levels_of = {key: values for key, values in more.items() if is_level_entry(key, values)}
    data = data.assign(_errors(data, cells) | dict(corrections(data["value"], levels_of)))
    data = data.assign(_work(data, cells))
    variables, index = _exhibits(cells, results)
    data = data.drop_vars("bound").assign(parameters(cells) | _level_meanings(cells) | variables)
    data = data.assign(fit_rates(data))
    returned = _returned(data, {key: x for key, x in more.items() if key not in levels_of})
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
