"""Measure what a study claims, on each instance, and judge it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from pipeline.analysis.curves import curve, quartiles
from pipeline.analysis.reading import Where, exhibits, labels, problems_at

Measure = dict[str, Any]
Fields = dict[str, np.ndarray]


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


def _range(fields: Fields) -> float:
    return float(np.ptp(fields["raw"]) / np.ptp(fields["smoothed"]))


def _lambda(fields: Fields) -> float:
    return float(fields["variances"][-1, 0] / fields["least_eigenvalue"])


_FROM_CURVES = {"rate": _rate, "error": _error, "gain": _gain}
_FROM_EXHIBITS = {"range": ("integrand", _range), "lambda": ("lambdas", _lambda)}


def _gauge(data: xr.Dataset, measure: Measure) -> Callable[[Where], float]:
    if measure["kind"] in _FROM_CURVES:
        return lambda where: _FROM_CURVES[measure["kind"]](data, measure, where)
    kind, function = _FROM_EXHIBITS[measure["kind"]]
    found = {frozenset(entry["at"].items()): function(one) for entry, one in exhibits(data, kind)}
    return lambda where: found.get(frozenset(where.items()), np.nan)


def _measured(measure: Measure, datasets: dict[str, xr.Dataset]) -> np.ndarray:
    """Problems x instances, with NaN where the data are missing."""
    if (data := datasets.get(measure["experiment"])) is None:
        return np.full((1, 1), np.nan)
    gauge = _gauge(data, measure)
    each = [{"instance": k} for k in labels(data, "instance")] if "instance" in data.dims else [{}]
    return np.array([[gauge(where | one) for one in each] for where in problems_at(data, measure)])


def _divided(values: np.ndarray, under: np.ndarray) -> np.ndarray:
    """Problem by problem and instance by instance, as far as the two have them alike."""
    if under.shape[1] != values.shape[1]:
        under = quartiles(under)[1, :, None]
    if len(under) != len(values):
        under = np.array([_geometric_mean(column) for column in under.T])
    found: np.ndarray = values / under
    return found


@dataclass(frozen=True)
class Judgement:
    claim: Measure
    samples: list[np.ndarray]  # for each problem that was measured, its instances' values
    drawn: int  # instances of each problem, measured or not
    whole: bool  # whether every problem that the claim covers was measured

    @property
    def limits(self) -> tuple[float, float]:
        low, high = self.claim["at_least"], self.claim["at_most"]
        return -np.inf if low is None else low, np.inf if high is None else high

    @property
    def instances(self) -> int:
        return min(map(len, self.samples), default=0)

    def percentile(self, share: float) -> np.ndarray:
        """One for each problem."""
        return np.array([np.percentile(values, share) for values in self.samples])

    @property
    def medians(self) -> np.ndarray:
        return self.percentile(50)

    @property
    def middle(self) -> tuple[float, float]:
        """The range that holds the middle 90% of every problem's instances."""
        if not self.samples:
            return np.nan, np.nan
        return float(self.percentile(5).min()), float(self.percentile(95).max())

    @property
    def _enough(self) -> np.ndarray:
        """Instances that give no figure are no random choice, so a few others have no median."""
        return np.array([2 * len(values) >= self.drawn for values in self.samples], bool)

    @property
    def missed_sides(self) -> set[int]:
        """-1 if some problem's median lies below the limits, and 1 if some lies above."""
        (low, high), medians = self.limits, self.medians[self._enough]
        return {side for side, missed in ((-1, medians < low), (1, medians > high)) if missed.any()}

    @property
    def verdict(self) -> str:
        """By the median instance. A claim on several problems must hold on each."""
        if self.missed_sides:
            return "does not hold"
        return "holds" if self.samples and self.whole and self._enough.all() else "not measured"

    @property
    def spread(self) -> str:
        """Where the expected figure lies among the instances, or else the nearest allowed one."""
        if self.instances < 2:
            return "one instance" if self.instances else ""
        expected = self.claim["expected"]
        low, high = self.limits if expected is None else (expected, expected)
        for word, tail in (("typical", 25), ("within", 5)):
            if ((low <= self.percentile(100 - tail)) & (self.percentile(tail) <= high)).all():
                return word
        return "outside"


def judge(claim: Measure, datasets: dict[str, xr.Dataset]) -> Judgement:
    with np.errstate(all="ignore"):
        values = _measured(claim, datasets)
        if claim["over"]:
            values = _divided(values, _measured(claim["over"], datasets))
    known = [row[np.isfinite(row)] for row in values]
    samples = [row for row in known if len(row)]
    # Figures and tables cover only the problems that they were asked to show.
    whole = claim["kind"] in _FROM_EXHIBITS or len(samples) == len(known)
    return Judgement(claim, samples, values.shape[1], whole)
