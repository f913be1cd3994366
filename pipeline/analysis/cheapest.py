"""Which method reaches an accuracy in the least time."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from pipeline.analysis.curves import Curve, curve
from pipeline.analysis.reading import labels, method_names, problem_name, problems_at, without
from pipeline.plan.cells import Status


@dataclass(frozen=True, order=True)
class Contender:
    seconds: float
    method: str
    steps: int  # of the time grid on which it is quickest, or 0 if they are not swept

    def __str__(self) -> str:
        return f"{self.method} with {self.steps} steps" if self.steps else self.method


@dataclass(frozen=True)
class Contest:
    """All methods on one problem. The number of time steps is a means, not part of the problem."""

    name: str
    curves: dict[tuple[str, int], Curve]  # by method and steps

    def can_tell(self, accuracy: float) -> bool:
        """Whether the reference can show an error this small, or that no method came near."""
        curves = self.curves.values()
        if any(found.floor < accuracy for found in curves):
            return True
        return all(np.min(one.error, initial=np.inf) > one.floor + accuracy for one in curves)

    def ranking(self, accuracy: float) -> list[Contender]:
        """The methods that reach the accuracy, the quickest first."""
        best: dict[str, Contender] = {}
        for contender in sorted(
            Contender(_time_to(c, accuracy), *key) for key, c in self.curves.items()
        ):
            if np.isfinite(contender.seconds):
                best.setdefault(contender.method, contender)
        return list(best.values())

    def methods_with(self, status: Status) -> list[str]:
        """The methods that have such a cell."""
        found = (method for (method, _), one in self.curves.items() if one.counts[status])
        return list(dict.fromkeys(found))


def _time_to(found: Curve, accuracy: float) -> float:
    """The least time of a level from which on every level is this accurate."""
    if not found.floor < accuracy:
        return np.inf
    order = np.argsort(found.points, kind="stable")[::-1]
    lasting = np.logical_and.accumulate(found.error[order] <= accuracy)
    return float(found.seconds[order][lasting].min(initial=np.inf))


def contests(data: xr.Dataset) -> list[Contest]:
    grids = [{"steps": n} for n in labels(data, "steps")] if "steps" in data.dims else [{}]
    return [
        Contest(
            problem_name(data, where),
            {
                (method, int(grid.get("steps", 0))): curve(data, method, where | grid, total=True)
                for method in method_names(data)
                for grid in grids
            },
        )
        for where in without("steps", problems_at(data))
    ]
