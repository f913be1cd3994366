"""The bias of a model's time steps, apart from the error of quadrature."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from pipeline.analysis.curves import Curve, curve, fit_order, quartiles, relative, spliced
from pipeline.analysis.reading import Where, is_absolute, labels, selection


@dataclass(frozen=True)
class Bias:
    """On one problem, for each number of steps. All are medians, in the unit of the errors."""

    steps: np.ndarray
    signed: np.ndarray
    size: np.ndarray
    uncertainty: np.ndarray  # of the two references together

    @property
    def resolved(self) -> np.ndarray:
        found: np.ndarray = self.size > self.uncertainty
        return found

    def order(self) -> tuple[float, float, float]:
        """The weak order p in bias ~ steps^-p, and its 95% interval."""
        return fit_order(self.steps[self.resolved], self.size[self.resolved])


def bias(data: xr.Dataset, where: Where) -> Bias:
    rows = []
    for steps in labels(data, "steps"):
        values = selection(data, where | {"steps": steps})
        exact, signed = 1.0 if is_absolute(data, where) else values("reference"), values("bias")
        doubt = values("reference_uncertainty") + values("stepped_reference_uncertainty")
        medians = quartiles(np.reshape([signed, abs(signed)], (2, -1)))[1]
        rows.append([steps, *medians, relative(doubt, exact)])
    return Bias(*np.transpose(rows))


def frontier(data: xr.Dataset, method: str, where: Where) -> tuple[Curve, np.ndarray]:
    """A method's total error where no cheaper pair of steps and points is as good, and the steps.

    Pairs are judged by the sum of their two errors, so that none wins because these cancel.
    """
    found, pairs, totals = bias(data, where), [], []
    for k, steps in enumerate(labels(data, "steps")):
        at = where | {"steps": steps}
        total, own = curve(data, method, at, total=True), curve(data, method, at)
        sums = dict(zip(own.level, own.error + found.size[k], strict=True))
        totals.append(total)
        pairs += [
            (total.work[entry], np.fmax(sums.get(level, np.nan), total.error[entry]), k, entry)
            for entry, level in enumerate(total.level)
            if np.isfinite(total.work[entry])
        ]
    picks, least = [], np.inf
    for _, error, k, entry in sorted(pairs):
        if error < least:
            picks.append((k, entry))
            least = error
    return spliced(totals, picks), found.steps[[k for k, _ in picks]]
