"""Median curves and their fitted rates. Repeats are pooled, and instances unless one is named."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from pipeline.analysis.reading import (
    Where,
    is_absolute,
    is_stepped,
    method_names,
    problem_axes,
    problems_at,
    selection,
)
from pipeline.plan.cells import Status

_FEWEST_POINTS = 10  # smaller grids have not begun to converge


def fit_order(sizes: np.ndarray, errors: np.ndarray) -> tuple[float, float, float]:
    """The r in error ~ size^-r by least squares, and its 95% interval."""
    from scipy.special import stdtrit

    if len(sizes) < 3:
        return np.nan, np.nan, np.nan
    x, y = np.log(sizes), np.log(errors)
    x, y = x - x.mean(), y - y.mean()
    rate = -(x @ y) / (x @ x)
    scatter = np.sqrt(((y + rate * x) ** 2).sum() / (len(x) - 2) / (x @ x))
    half = stdtrit(len(x) - 2, 0.975) * scatter
    return rate, rate - half, rate + half


@dataclass
class Curve:
    """One method on one problem, with an entry for each level that has a result."""

    level: np.ndarray  # in the dataset
    points: np.ndarray
    seconds: np.ndarray
    work: np.ndarray  # NaN unless the model takes time steps
    error: np.ndarray
    low: np.ndarray  # the quartiles of the error
    high: np.ndarray
    rms: np.ndarray
    incomplete: np.ndarray  # some repeat failed or is pending
    spent: np.ndarray  # out of budget
    floor: float  # the reference's uncertainty, in the unit of the errors
    counts: dict[Status, int]

    @cached_property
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
        return fit_order(self.points[self.trusted], self.error[self.trusted])


def spliced(curves: list[Curve], picks: list[tuple[int, int]]) -> Curve:
    """A curve of single entries of others, each picked by its curve's position and its own."""
    entries: dict[str, Any] = {
        name: np.array([getattr(curves[k], name)[entry] for k, entry in picks], value.dtype)
        for name in (field.name for field in fields(Curve))
        if isinstance(value := getattr(curves[0], name), np.ndarray)
    }
    counts = {flag: sum(one.counts[flag] for one in curves) for flag in Status}
    floor = np.fmax.reduce([one.floor for one in curves])
    return Curve(**entries, floor=float(floor), counts=counts)


def quartiles(samples: np.ndarray) -> np.ndarray:
    """The lower quartile, median and upper quartile of each row, without its NaNs.

    NumPy's `nanpercentile` loops over the rows in Python, which a large study feels.
    """
    ordered, rows = np.sort(samples, axis=1), np.arange(len(samples))
    position = np.outer([0.25, 0.5, 0.75], np.maximum((~np.isnan(samples)).sum(axis=1) - 1, 0))
    below, above = (ordered[rows, end(position).astype(int)] for end in (np.floor, np.ceil))
    found: np.ndarray = below + (above - below) * (position % 1)
    return found


def relative(values: np.ndarray, reference: np.ndarray | float) -> float:
    """The median over the instances of |values / reference|."""
    with np.errstate(all="ignore"):
        return float(quartiles(abs(values / reference).reshape(1, -1))[1, 0])


def curve(data: xr.Dataset, method: str, where: Where, *, total: bool = False) -> Curve:
    """A stepped model's error is that of quadrature alone, unless the `total` is asked for."""
    values = selection(data, {"method_name": method} | where)

    def pooled(name: str) -> np.ndarray:
        """Levels x samples."""
        by_level = values(name).swapaxes(-2, 0)
        return by_level.reshape(len(by_level), -1)

    def median(name: str) -> np.ndarray:
        return quartiles(pooled(name)[filled])[1, ...]

    apart = is_stepped(data) and not total
    reference = "stepped_reference" if apart else "reference"
    unit = 1.0 if is_absolute(data, where) else values(reference)
    status, error = pooled("status"), pooled("quadrature_error" if apart else "error")
    filled = np.flatnonzero(np.isfinite(error).any(axis=1))
    counts = np.bincount(status.ravel(), minlength=len(Status))
    status, error = status[filled], error[filled]
    low, middle, high = quartiles(error)
    return Curve(
        level=filled,
        points=median("points"),
        seconds=median("seconds"),
        work=median("work") if "work" in data.variables else np.full(len(filled), np.nan),
        error=middle,
        low=low,
        high=high,
        rms=np.sqrt(np.nansum(error**2, axis=1) / np.isfinite(error).sum(axis=1)),
        incomplete=((status == Status.failed) | (status == Status.pending)).any(axis=1),
        spent=(status == Status.out_of_budget).any(axis=1),
        floor=relative(values(f"{reference}_uncertainty"), unit),
        counts={flag: int(counts[flag]) for flag in Status},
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
