"""The tables of one experiment."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from pipeline.analysis.bias import bias
from pipeline.analysis.cheapest import Contest
from pipeline.analysis.curves import curve
from pipeline.analysis.levels import MOMENTS, levels
from pipeline.analysis.reading import (
    error_kind,
    error_unit,
    exhibits,
    is_stepped,
    method_names,
    problem_name,
    problems_at,
    selection,
    stored,
    unlike_machines,
    without,
)
from pipeline.plan.cells import describe
from pipeline.report.tables.table import Entry, Heading, Number, Phrase, Table

_ACCURACIES = (1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 1e-10)


def _unit_of_errors(data: xr.Dataset) -> str:
    kind = error_kind(data)
    why = ", as the reference may be 0" * (kind == "absolute")
    return f"Errors are {kind or 'relative, unless the problem says otherwise'}{why}."


def _times(data: xr.Dataset, item: dict[str, Any]) -> Table:
    methods, warning = item["methods"] or method_names(data), unlike_machines(data)
    rows = []
    for place in item["problems"] or [{"points": None}]:
        for where in problems_at(data, place):
            row: list[Entry] = [problem_name(data, where)]
            for found in (curve(data, method, where, total=True) for method in methods):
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
    header = [Heading(m, what) for m in methods for what in ("time (s)", "error", "points")]
    caption = (
        "Medians at the level nearest the points asked for, or else the last. "
        f"{_unit_of_errors(data)} "
        "Times hold no compilation or queueing. "
    )
    if any(isinstance(entry, Number) and entry.mark == "*" for row in rows for entry in row):
        caption += "* Some repeats failed or are pending. "
    return Table(
        item["name"], item["title"] or "Times", ["problem", *header], rows, caption + warning
    )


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
    struck = bool(frame["strike"].notna().any())  # an integrand has no strike, and is no price
    rows: list[list[Entry]] = [
        [
            describe(dict(zip(frame.index.names, labels, strict=True))),
            *[Number(strike, ".6g")] * struck,
            Number(value, ".12g"),
            Number(uncertainty, ".1e"),
            str(method),
        ]
        for labels, strike, value, uncertainty, method in frame.itertuples()
    ]
    header = ["problem", *(["strike", "price"] if struck else ["value"]), "uncertainty", "method"]
    return Table("prices", f"Reference {'prices' if struck else 'values'}", header, rows)


def _rates(data: xr.Dataset) -> Table:
    rows: list[list[Entry]] = []
    for where in problems_at(data):
        fits = map(selection(data, where), ("rate", "rate_low", "rate_high"))
        for method, *fit in zip(method_names(data), *fits, strict=True):
            rows.append(
                [problem_name(data, where), method, *(Number(float(x), ".2f") for x in fit)]
            )
    caption = (
        f"Median {'quadrature ' * is_stepped(data)}error ~ points^-rate, over at least three "
        "levels above the reference's uncertainty."
    )
    header = ["problem", "method", "rate", "95% from", "to"]
    return Table("rates", "Fitted rates", header, rows, caption)


def _bias(data: xr.Dataset) -> Table:
    rows: list[list[Entry]] = []
    for where in without("steps", problems_at(data)):
        found = bias(data, where)
        fit = [Number(x, ".2f") for x in found.order()]
        for steps, signed, doubt in zip(found.steps, found.signed, found.uncertainty, strict=True):
            numbers = Number(steps, ",.0f"), Number(signed, ".2e"), Number(doubt, ".1e")
            rows.append([problem_name(data, where), *numbers, *fit])
    order = [Heading("weak order", name) for name in ("fitted", "95% from", "to")]
    caption = (
        "The error of the stepped model's price against that in continuous time, with its sign. "
        f"{_unit_of_errors(data)} The order p in |bias| ~ steps^-p is fitted where the bias "
        "exceeds its uncertainty."
    )
    header: list[Entry | Heading] = ["problem", "steps", "bias", "uncertainty", *order]
    return Table("bias", "Bias of the time steps", header, rows, caption)


def _levels(data: xr.Dataset) -> Table:
    rows: list[list[Entry]] = []
    for where, method in product(problems_at(data), method_names(data)):
        if not (found := levels(data, method, where)):
            continue
        orders = [Number(found.order(moment), ".2f") for moment in MOMENTS[:2]]
        for k, (steps, points) in enumerate(zip(found.steps, found.points, strict=True)):
            mean, variance, kurtosis = (found.moments[moment][1, k] for moment in MOMENTS)
            sizes = Number(steps, ",.0f"), Number(points, ",.0f")
            moments = Number(mean, ".2e"), Number(variance, ".2e"), Number(kurtosis, ".3g")
            rows.append([describe(where), method, *sizes, *moments, *orders])
    header: list[Entry | Heading] = ["problem", "method", "steps", "points", *MOMENTS]
    header += [Heading("order of the", moment) for moment in MOMENTS[:2]]
    caption = (
        "Medians at the last tolerance. A method's first row is its payoff on the coarsest steps, "
        "and each further one its correction. An order is the fitted p in size ~ steps^-p."
    )
    return Table("levels", "Levels of time steps", header, rows, caption)


def _cheapest(data: xr.Dataset, contests: list[Contest]) -> Table:
    rows = []
    for contest in contests:
        row: list[Entry] = [contest.name]
        for ranking in map(contest.ranking, _ACCURACIES):
            time = Number(1e3 * ranking[0].seconds if ranking else np.nan, ".3g")
            row.append(Phrase([f"{ranking[0]}, ", time, " ms"]) if ranking else "none")
        rows.append(row)
    caption = (
        "The quickest level whose median error, and that of all larger ones, meets the accuracy. "
        + unlike_machines(data)
    )
    header: list[Entry] = ["problem", *(Number(accuracy, ".0e") for accuracy in _ACCURACIES)]
    return Table("cheapest", "Cheapest method for each accuracy", header, rows, caption)


def _bounds(data: xr.Dataset) -> Table:
    # With given steps, a method's estimate speaks of the stepped model's price.
    reference = "stepped_reference" if is_stepped(data) else "reference"
    error = data["quadrature_error" if is_stepped(data) else "error"]
    floor = data[f"{reference}_uncertainty"] / abs(error_unit(data, reference))
    judged = data["estimated_error"].notnull() & error.notnull() & floor.notnull()
    excess = ((error - floor) / data["estimated_error"]).where(judged)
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


def experiment_tables(data: xr.Dataset, contests: list[Contest]) -> Iterator[Table]:
    for item in stored(data, "parameters")["tables"]:
        yield {"times": _times, "lambdas": _lambdas}[item["kind"]](data, item)
    if "steps" in data.dims:
        yield _bias(data)
    if (table := _levels(data)).rows:
        yield table
    yield from (_cheapest(data, contests), _rates(data), _bounds(data), _prices(data))
