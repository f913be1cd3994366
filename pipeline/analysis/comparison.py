"""What changed between two runs: parameters, values beyond their noise, rates and times."""

import warnings
from dataclasses import dataclass, field

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from pipeline.analysis import changes
from pipeline.analysis.reading import error_unit, stored
from pipeline.plan.cells import Status, describe

_ROUNDING = 1e-11  # relative; what another processor or library release may change
_FALSE_ALARM = 1e-3  # the chance that noise alone flags some value of an experiment
_SLOWER = 1.5
_LEAST_SECONDS = 0.01  # a smaller difference in a method's total is noise


@dataclass
class Comparison:
    sections: dict[str, list[str]] = field(
        default_factory=lambda: {
            name: [] for name in ("Parameters", "Values", "Rates", "Times", "Environment")
        }
    )
    slower: bool = False


def _list(
    flagged: xr.DataArray, name: str, what: str, a: xr.DataArray, b: xr.DataArray
) -> list[str]:
    lines = []
    a, b = (x.transpose(*flagged.dims).values for x in (a, b))  # type: ignore[assignment]
    axes = {str(dim): flagged[dim].values for dim in flagged.dims}
    for position in map(tuple, np.argwhere(flagged.values)):
        labels = {dim: axes[dim][k] for dim, k in zip(axes, position, strict=True)}
        method = labels.pop("method_name", "reference")
        lines.append(
            f"{name}: {method}, {describe(labels)}: {what} {a[position]:.12g} -> {b[position]:.12g}"
        )
    return lines


def _values(name: str, a: xr.Dataset, b: xr.Dataset) -> list[str]:
    """Repeats are compared by their mean. A single result's noise is its own error estimate."""
    points, tolerance = (
        a[meaning].fillna(0) == b[meaning].fillna(0)
        for meaning in ("level_points", "level_tolerance")
    )
    same_level = points & tolerance
    counts = [data["value"].count("repeat") for data in (a, b)]
    means = [data["value"].mean("repeat") for data in (a, b)]
    fewest = counts[0].clip(max=counts[1])
    tests = max(int((fewest > 1).sum()), 1)
    quantile = xr.apply_ufunc(stdtrit, np.maximum(2 * fewest - 2, 1), 1 - _FALSE_ALARM / 2 / tests)
    scatter = np.sqrt(sum(data["value"].var("repeat", ddof=1) / fewest for data in (a, b)))
    own = sum(data["bound"].mean("repeat") for data in (a, b))
    noise = xr.where(fewest > 1, quantile * scatter, own).fillna(0) + _ROUNDING * abs(means[0])
    # With the same random streams and equal values in most repeats, the rest have no excuse.
    equal = abs(a["value"] - b["value"]) <= _ROUNDING * abs(a["value"])
    odd = (equal.sum("repeat") > fewest / 2) & (equal.sum("repeat") < fewest)
    moved = ((abs(means[0] - means[1]) > noise) | odd) & same_level
    lines = _list(moved, name, "value", *means)
    lines += _list((counts[0] != counts[1]) & same_level, name, "results", *counts)
    slack = (
        a["reference_uncertainty"] + b["reference_uncertainty"] + _ROUNDING * abs(a["reference"])
    )
    shifted = abs(a["reference"] - b["reference"]) > slack
    shifted |= a["reference"].isnull() != b["reference"].isnull()
    return lines + _list(shifted, name, "value", a["reference"], b["reference"])


def _times(name: str, a: xr.Dataset, b: xr.Dataset, found: Comparison) -> None:
    both = (a["status"] != Status.failed) & a["seconds"].notnull() & b["seconds"].notnull()
    for method in a["method_name"].values:
        old, new = (
            float(data["seconds"].where(both).sel(method_name=method).sum()) for data in (a, b)
        )
        if abs(new - old) > _LEAST_SECONDS and not old / _SLOWER < new < old * _SLOWER:
            found.sections["Times"].append(f"{name}: {method} took {old:.3g} s, now {new:.3g} s")
            found.slower |= new > old


def _experiment(name: str, a: xr.Dataset, b: xr.Dataset, found: Comparison) -> None:
    facts = [
        changes.facts(stored(x, "parameters"), stored(x, "methods"), x.attrs["seed"])
        for x in (a, b)
    ]
    found.sections["Parameters"] += [f"{name}: {line}" for line in changes.differences(*facts)]
    setting = [
        stored(x, "versions")
        | {"engine code": x.attrs["engine_code"], "hardware": sorted(stored(x, "hardware"))}
        for x in (a, b)
    ]
    for line in changes.differences(*setting):
        if line not in found.sections["Environment"]:
            found.sections["Environment"].append(line)
    if a["value"].dims != b["value"].dims:
        return
    a, b = (x.assign(bound=x["estimated_error"] * abs(error_unit(x, "reference"))) for x in (a, b))
    shared = ["value", "bound", "seconds", "status", "level_points", "level_tolerance"]
    shared += ["reference", "reference_uncertainty", "rate", "rate_low", "rate_high"]
    a, b = xr.align(a[shared], b[shared], join="inner")
    if not a["value"].size:
        return
    found.sections["Values"] += _values(name, a, b)
    apart = (a["rate_low"] > b["rate_high"] + 1e-6) | (b["rate_low"] > a["rate_high"] + 1e-6)
    found.sections["Rates"] += _list(apart, name, "rate", a["rate"].round(2), b["rate"].round(2))
    _times(name, a, b, found)


def compare_runs(first: dict[str, xr.Dataset], second: dict[str, xr.Dataset]) -> Comparison:
    found = Comparison()
    for name in {**first, **second}:
        if name in first and name in second:
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                _experiment(name, first[name], second[name], found)
        else:
            verb = "removed" if name in first else "added"
            found.sections["Parameters"].append(f"the experiment {name} was {verb}")
    return found
