"""Median curves and their fitted rates. Repeats and instances are pooled."""

import json
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from pipeline.plan.cells import Status

Where = dict[str, Any]  # a label for each of a dataset's problem dimensions, instance aside
_FEWEST_POINTS = 10  # smaller grids have not begun to converge


def stored(data: xr.Dataset, attribute: str) -> Any:
    """A table that the dataset holds as text."""
    return json.loads(data.attrs[attribute])


def method_names(data: xr.Dataset) -> list[str]:
    return [str(name) for name in data["method_name"].values]


def problem_axes(data: xr.Dataset) -> list[str]:
    return [str(axis) for axis in data["reference"].dims if axis != "instance"]


def problems_at(data: xr.Dataset, place: dict[str, Any] | None = None) -> Iterator[Where]:
    """The problems that a study's place picks. By default, all."""
    wanted = (place or {}) | (place or {}).get("sweep", {})
    axes = problem_axes(data)
    labels = [data[a].values.tolist() if wanted.get(a) is None else [wanted[a]] for a in axes]
    return (dict(zip(axes, choice, strict=True)) for choice in product(*labels))


@dataclass
class Curve:
    """One method on one problem, with an entry for each level that has a result."""

    points: np.ndarray
    seconds: np.ndarray
    error: np.ndarray
    low: np.ndarray  # the quartiles of the error
    high: np.ndarray
    incomplete: np.ndarray  # some repeat failed or is pending
    spent: np.ndarray  # out of budget
    floor: float  # the reference's relative uncertainty
    counts: dict[Status, int]

    @property
    def trusted(self) -> np.ndarray:
        """The levels to draw conclusions from: distinct, past the start, and above the floor."""
        first = np.zeros(len(self.points), bool)
        first[np.unique(self.points, return_index=True)[1]] = True
        usable: np.ndarray = first & (self.points >= _FEWEST_POINTS) & (self.error > self.floor)
        return usable

    def error_at(self, points: np.ndarray) -> np.ndarray:
        """Interpolated on log scales, and NaN outside the trusted levels."""
        order = np.argsort(self.points[self.trusted])
        x, y = np.log(self.points[self.trusted][order]), np.log(self.error[self.trusted][order])
        if not len(x):
            return np.full(len(points), np.nan)
        found: np.ndarray = np.exp(np.interp(np.log(points), x, y, left=np.nan, right=np.nan))
        return found

    def rate(self) -> tuple[float, float, float]:
        """The r in error ~ points^-r by least squares, and its 95% interval."""
        from scipy.special import stdtrit

        x, y = np.log(self.points[self.trusted]), np.log(self.error[self.trusted])
        if len(x) < 3:
            return np.nan, np.nan, np.nan
        x, y = x - x.mean(), y - y.mean()
        rate = -(x @ y) / (x @ x)
        scatter = np.sqrt(((y + rate * x) ** 2).sum() / (len(x) - 2) / (x @ x))
        half = stdtrit(len(x) - 2, 0.975) * scatter
        return rate, rate - half, rate + half


def _pooled(data: xr.Dataset, name: str, method: str, where: Where) -> np.ndarray:
    """Levels x samples."""
    labels = {"method_name": method} | where
    array = data[name].values[tuple(data.indexes[axis].get_loc(x) for axis, x in labels.items())]
    return np.reshape(np.moveaxis(np.asarray(array), -2, 0), (data.sizes["level"], -1))


def curve(data: xr.Dataset, method: str, where: Where) -> Curve:
    status, error, points, seconds = (
        _pooled(data, name, method, where) for name in ("status", "error", "points", "seconds")
    )
    filled = np.isfinite(error).any(axis=1)
    at = tuple(data.indexes[axis].get_loc(label) for axis, label in where.items())
    with warnings.catch_warnings(action="ignore"):
        floor = np.nanmedian(
            data["reference_uncertainty"].values[at] / abs(data["reference"].values[at])
        )
        quartiles = np.nanpercentile(error[filled], [50, 25, 75], axis=1).reshape(3, -1)
        return Curve(
            np.nanmedian(points[filled], axis=1),
            np.nanmedian(seconds[filled], axis=1),
            quartiles[0],
            quartiles[1],
            quartiles[2],
            ((status == Status.failed) | (status == Status.pending))[filled].any(axis=1),
            (status[filled] == Status.out_of_budget).any(axis=1),
            float(floor),
            {flag: int((status == flag).sum()) for flag in Status},
        )


def fit_rates(data: xr.Dataset) -> dict[str, Any]:
    dims = ["method_name", *problem_axes(data)]
    fits = [curve(data, m, where).rate() for m in method_names(data) for where in problems_at(data)]
    table = np.array(fits).reshape(*(data.sizes[dim] for dim in dims), 3)
    meanings = {
        "rate": "r in median error ~ points^-r, fitted above the reference's uncertainty",
        "rate_low": "lower end of the rate's 95% confidence interval",
        "rate_high": "upper end of the rate's 95% confidence interval",
    }
    return {
        name: (dims, table[..., k], {"long_name": meaning})
        for k, (name, meaning) in enumerate(meanings.items())
    }


def exhibits(data: xr.Dataset, of: str) -> list[tuple[dict[str, Any], dict[str, np.ndarray]]]:
    """The stored data of the figures or tables of this 'kind' or 'kind:name', with its entry."""
    return [
        (
            entry,
            {
                str(name).removeprefix(prefix): data[name].values
                for name in data
                if str(name).startswith(prefix)
            },
        )
        for entry in stored(data, "exhibits")
        if (prefix := entry["prefix"]) and of in (entry["of"], entry["of"].partition(":")[0])
    ]
