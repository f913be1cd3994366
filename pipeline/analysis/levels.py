"""The corrections of a multilevel method, level by level, at its finest tolerance."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from pipeline.analysis.curves import fit_order, quartiles
from pipeline.analysis.reading import Where, selection

MOMENTS = ("mean", "variance", "kurtosis")


@dataclass(frozen=True)
class Levels:
    """Over the repeats and instances that reached each number of steps."""

    steps: np.ndarray
    points: np.ndarray  # the median
    moments: dict[str, np.ndarray]  # for each of `MOMENTS`, its three quartiles in rows

    def order(self, moment: str) -> float:
        """The p in |moment| ~ steps^-p, over the corrections."""
        sizes = np.abs(self.moments[moment][1, 1:])
        return fit_order(self.steps[1:][sizes > 0], sizes[sizes > 0])[0]


def levels(data: xr.Dataset, method: str, where: Where) -> Levels | None:
    """None unless the method has measured its corrections' variance on this problem."""
    if "correction_variance" not in data.variables:
        return None
    values = selection(data, {"method_name": method} | where)

    def by_tolerance(name: str) -> np.ndarray:
        found = np.moveaxis(values(f"correction_{name}"), -3, 0)
        return found.reshape(len(found), -1)

    known = np.isfinite(by_tolerance("variance"))
    if not known.any():
        return None
    last = np.flatnonzero(known.any(axis=1))[-1]
    steps = np.unique((each := by_tolerance("steps")[last])[known[last]])

    def pooled(name: str) -> np.ndarray:
        return quartiles(np.where(each == steps[:, None], by_tolerance(name)[last], np.nan))

    return Levels(steps, pooled("points")[1], {name: pooled(name) for name in MOMENTS})
