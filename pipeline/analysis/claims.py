"""Measure what a study claims, and judge it."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from pipeline.analysis.curves import Where, curve, exhibits, problems_at

Measure = dict[str, Any]


def _rate(data: xr.Dataset, measure: Measure, where: Where) -> float:
    return curve(data, measure["method"], where).rate()[0]


def _errors(data: xr.Dataset, measure: Measure, where: Where, of: str) -> np.ndarray:
    """At the given points, or else at each trusted level of the measure's own method."""
    own = curve(data, measure["method"], where)
    points = np.array([measure["points"]]) if measure["points"] else own.points[own.trusted]
    return curve(data, measure[of], where).error_at(points)


def _geometric_mean(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(np.exp(np.log(known).mean())) if len(known) else np.nan


def _error(data: xr.Dataset, measure: Measure, where: Where) -> float:
    return _geometric_mean(_errors(data, measure, where, "method"))


def _gain(data: xr.Dataset, measure: Measure, where: Where) -> float:
    theirs, own = (_errors(data, measure, where, of) for of in ("against", "method"))
    return _geometric_mean(theirs / own)


def _shown(data: xr.Dataset, kind: str, where: Where) -> list[dict[str, np.ndarray]]:
    return [
        fields for entry, fields in exhibits(data, kind) if where.items() <= entry["at"].items()
    ]


def _range(data: xr.Dataset, measure: Measure, where: Where) -> float:
    ratios = [
        np.ptp(one["raw"]) / np.ptp(one["smoothed"]) for one in _shown(data, "integrand", where)
    ]
    return float(ratios[0]) if ratios else np.nan


def _lambda(data: xr.Dataset, measure: Measure, where: Where) -> float:
    ratios = [
        one["variances"][-1, 0] / one["least_eigenvalue"] for one in _shown(data, "lambdas", where)
    ]
    return float(ratios[0]) if ratios else np.nan


_MEASURES: dict[str, Callable[[xr.Dataset, Measure, Where], float]] = {
    "rate": _rate,
    "error": _error,
    "gain": _gain,
    "range": _range,
    "lambda": _lambda,
}


def _measured(measure: Measure, datasets: dict[str, xr.Dataset]) -> np.ndarray:
    """One number for each problem that the measure picks and that has the data."""
    if (data := datasets.get(measure["experiment"])) is None:
        return np.array([])
    function = _MEASURES[measure["kind"]]
    return np.array([function(data, measure, where) for where in problems_at(data, measure)])


def judge(claim: Measure, datasets: dict[str, xr.Dataset]) -> tuple[np.ndarray, str]:
    """The measured values and the verdict. A claim on several problems must hold on each."""
    values = _measured(claim, datasets)
    if claim["over"]:
        under = _measured(claim["over"], datasets)
        values = values / (under if len(under) == len(values) else _geometric_mean(under))
    known = values[np.isfinite(values)]
    low = -np.inf if claim["at_least"] is None else claim["at_least"]
    high = np.inf if claim["at_most"] is None else claim["at_most"]
    if ((known < low) | (known > high)).any():
        return known, "does not hold"
    # Figures and tables cover only the problems that they were asked to show.
    whole = len(known) == len(values) or claim["kind"] in ("range", "lambda")
    return known, "holds" if len(known) and whole else "not measured"
