"""The report's tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from pipeline.analysis.claims import judge
from pipeline.analysis.curves import Curve, curve, exhibits, method_names, problems_at, stored
from pipeline.plan.cells import describe
from pipeline.report.formats import Entry, Number, Table

_ACCURACIES = (1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 1e-10)


def _machines(data: xr.Dataset, method: str | None = None) -> set[int]:
    numbers = data["machine"] if method is None else data["machine"].sel(method_name=method)
    hardware = stored(data, "hardware")
    return {k for k in np.unique(numbers.values).tolist() if k >= 0 and hardware[k] != "unknown"}


def unlike_machines(data: xr.Dataset) -> str:
    """A warning to put beside times, or nothing."""
    return "† Times come from unlike machines." if len(_machines(data)) > 1 else ""


def _times(data: xr.Dataset, item: dict[str, Any]) -> Table:
    methods, warning = item["methods"] or method_names(data), unlike_machines(data)
    rows = []
    for place in item["problems"] or [{"points": None}]:
        for where in problems_at(data, place):
            row: list[Entry] = [describe(where)]
            for found in (curve(data, method, where) for method in methods):
                if not len(found.error):
                    row += [Number(np.nan, "")] * 3
                    continue
                k = -1
                if place["points"]:
                    k = int(
                        np.nan_to_num(abs(np.log(found.points / place["points"])), nan=99).argmin()
                    )
                row += [
                    Number(found.seconds[k], ".2e", warning[:1]),
                    Number(found.error[k], ".2e", "*" * bool(found.incomplete[k])),
                    Number(found.points[k], ",.0f"),
                ]
            rows.append(row)
    header = [
        "problem",
        *(f"{m} {what}" for m in methods for what in ("time (s)", "error", "points")),
    ]
    caption = (
        "Medians at the level nearest the points asked for, or else the last. Errors are relative. "
        "Times hold no compilation or queueing. "
    )
    if any(isinstance(entry, Number) and entry.mark == "*" for row in rows for entry in row):
        caption += "* Some repeats failed or are pending. "
    return Table(item["name"], item["title"] or "Times", header, rows, caption + warning)


def _lambdas(data: xr.Dataset, item: dict[str, Any]) -> Table:
    rows: list[list[Entry]] = []
    for entry, fields in exhibits(data, f"lambdas:{item['name']}"):
        for k, (v, variances) in enumerate(zip(fields["v"], fields["variances"], strict=True)):
            ones = [str(i + 1) for i in np.flatnonzero(v)]
            vector = (
                "1"
                if v.all()
                else f"1 at {' '.join(ones)}"
                if len(v) > 4
                else str(v.astype(int).tolist())
            )
            role = "best binary" if k == len(fields["v"]) - 1 else "named" if k else "common factor"
            numbers = [*[*variances, np.nan, np.nan][:3], fields["least_eigenvalue"]]
            rows.append(
                [entry["problem"], role, vector, *(Number(float(x), ".5f") for x in numbers)]
            )
    header = ["problem", "choice", "v", "λ₁²", "λ₂²", "λ₃²", "least eigenvalue"]
    caption = (
        "λ₁² is the variance integrated exactly. Beyond 16 assets the best v is a heuristic's."
    )
    return Table(item["name"], item["title"] or "Smoothing variances", header, rows, caption)


def _prices(data: xr.Dataset) -> Table:
    names = ("strike", "reference", "reference_uncertainty", "reference_method")
    frame = data[list(names)].to_dataframe(dim_order=data["reference"].dims)
    rows: list[list[Entry]] = [
        [
            describe(dict(zip(frame.index.names, labels, strict=True))),
            Number(k, ".6g"),
            Number(v, ".12g"),
            Number(u, ".1e"),
            str(m),
        ]
        for labels, k, v, u, m in frame.itertuples()
    ]
    return Table(
        "prices", "Reference prices", ["problem", "strike", "price", "uncertainty", "method"], rows
    )


def _rates(data: xr.Dataset) -> Table:
    rows: list[list[Entry]] = []
    for where in problems_at(data):
        chosen = data[["rate", "rate_low", "rate_high"]].sel(where)
        for m, method in enumerate(method_names(data)):
            rows.append(
                [
                    describe(where),
                    method,
                    *(Number(float(chosen[x].values[m]), ".2f") for x in chosen),
                ]
            )
    caption = (
        "Median error ~ points^-rate, over at least three levels above the reference's uncertainty."
    )
    return Table(
        "rates", "Fitted rates", ["problem", "method", "rate", "95% from", "to"], rows, caption
    )


def _time_to(found: Curve, accuracy: float) -> float:
    """The least time of a level from which on every level is this accurate."""
    if not found.floor < accuracy:
        return np.inf
    order = np.argsort(found.points, kind="stable")[::-1]
    lasting = np.logical_and.accumulate(found.error[order] <= accuracy)
    return float(found.seconds[order][lasting].min(initial=np.inf))


def _cheapest(data: xr.Dataset) -> Table:
    rows = []
    for where in problems_at(data):
        curves = {method: curve(data, method, where) for method in method_names(data)}
        row: list[Entry] = [describe(where)]
        for accuracy in _ACCURACIES:
            seconds, method = min((_time_to(found, accuracy), m) for m, found in curves.items())
            row.append(f"{method}, {1e3 * seconds:.3g} ms" if np.isfinite(seconds) else "none")
        rows.append(row)
    caption = (
        "The quickest level whose median error, and that of all larger ones, meets the accuracy. "
    )
    header = ["problem", *(f"{accuracy:.0e}" for accuracy in _ACCURACIES)]
    return Table(
        "cheapest",
        "Cheapest method for each accuracy",
        header,
        rows,
        caption + unlike_machines(data),
    )


def _bounds(data: xr.Dataset) -> Table:
    floor = data["reference_uncertainty"] / abs(data["reference"])
    judged = data["estimated_error"].notnull() & data["error"].notnull() & floor.notnull()
    excess = ((data["error"] - floor) / data["estimated_error"]).where(judged)
    rows: list[list[Entry]] = []
    for method in method_names(data):
        ratios = excess.sel(method_name=method).values[judged.sel(method_name=method).values]
        held = (~(ratios > 1)).mean() if len(ratios) else np.nan
        worst = max(np.nan_to_num(ratios).max(), 0) if len(ratios) else np.nan
        rows.append([method, Number(len(ratios), ",d"), Number(held, ".1%"), Number(worst, ".2g")])
    caption = (
        "Cells whose error, less the reference's uncertainty, was within their own estimate. "
        "aSG and SG give an indicator, not a bound, and QMC gives none."
    )
    header = ["method", "cells with an estimate", "held", "worst error / estimate"]
    return Table("bounds", "How often the error estimate held", header, rows, caption)


def experiment_tables(data: xr.Dataset) -> Iterator[Table]:
    for item in stored(data, "parameters")["tables"]:
        yield {"times": _times, "lambdas": _lambdas}[item["kind"]](data, item)
    yield from (_cheapest(data), _rates(data), _bounds(data), _prices(data))


def _expected(claim: dict[str, Any]) -> str:
    low, high = claim["at_least"], claim["at_most"]
    if None in (low, high):
        limits = f"at least {low:g}" if high is None else f"at most {high:g}"
    else:
        limits = f"{low:g} to {high:g}"
    return limits if claim["expected"] is None else f"{claim['expected']:g} ({limits})"


def claims_table(claims: list[dict[str, Any]], datasets: dict[str, xr.Dataset]) -> Table:
    rows: list[list[Entry]] = []
    for claim in claims:
        values, verdict = judge(claim, datasets)
        rounded = [f"{float(f'{x:.3g}'):g}" for x in np.sort(values)]
        measured = " to ".join(dict.fromkeys(rounded[:1] + rounded[-1:]))
        rows.append([claim["text"], _expected(claim), measured or "none", verdict])
    caption = (
        f"{sum(row[-1] == 'holds' for row in rows)} of {len(rows)} hold. A range of measured "
        "values spans the problems that a claim covers; it must hold on each."
    )
    return Table("claims", "Claims", ["claim", "expected", "measured", "verdict"], rows, caption)


def failures_table(remarks: dict[str, list[list[Any]]]) -> Table:
    rows: list[list[Entry]] = [
        [name, who, problem, status, Number(count, ",d"), reason]
        for name, entries in remarks.items()
        for who, problem, status, count, reason in entries
    ]
    rows.sort(key=lambda row: row[3] != "failed")
    header = ["experiment", "method", "problem", "status", "cells", "reason"]
    return Table("failures", "Failed and declined tasks", header, rows)
