"""Reference slopes, placed inside the axes where no curve or other guide is."""

import math

import numpy as np
from matplotlib.axes import Axes

from pipeline.analysis.curves import Curve

_SLOPES = {0.5: "$N^{-1/2}$", 1.0: "$N^{-1}$", 2.0: "$N^{-2}$"}
_NEAR = 0.35  # a rate this close to a slope, relatively, earns its guide
# All below are shares of the axes.
_LENGTH, _CLEARANCE = 0.26, 0.04
_LABEL = np.array([[0.03, 0.0], [0.07, 0.0], [0.11, 0.015], [0.15, 0.015]])  # from the guide's end
_STARTS = np.stack(np.meshgrid(*[np.linspace(0.04, 0.96, 24)] * 2), axis=-1).reshape(-1, 1, 2)


def _dotted(path: np.ndarray) -> np.ndarray:
    """Points all along a path of straight pieces."""
    at, corners = np.linspace(0, len(path) - 1, 8 * len(path)), np.arange(len(path))
    return np.transpose([np.interp(at, corners, column) for column in path.T])


def _distance(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """From each of several sets of points to one set."""
    from scipy.spatial import KDTree

    found: np.ndarray = KDTree(those).query(these)[0].min(axis=1)
    return found


def draw_guides(axes: Axes, curves: list[Curve]) -> None:
    """Each slope runs beside the curve whose rate is nearest to it. The limits stay as they are."""
    low, high = np.log([axes.get_xlim(), axes.get_ylim()]).T

    def path(found: Curve) -> np.ndarray:
        marks = np.transpose([found.points, found.error])[np.argsort(found.points)]
        return _dotted((np.log(marks[(marks > 0).all(axis=1)]) - low) / (high - low))

    rated = [(rate, found) for found in curves if math.isfinite(rate := found.rate()[0])]
    if not rated:
        return
    taken = np.vstack([path(one) for one in curves if (one.points * one.error > 0).any()])
    for slope, label in _SLOPES.items():
        rate, found = min(rated, key=lambda pair: abs(pair[0] - slope))
        if abs(rate / slope - 1) > _NEAR:
            continue
        step = np.array([1, -slope]) / (high - low)
        line = np.linspace(0, _LENGTH, 7)[:, None] * step / np.hypot(*step)
        places = _STARTS + np.vstack([line, line[-1] + _LABEL])
        free = (abs(places - 0.5) < 0.5 - _CLEARANCE).all(axis=(1, 2))
        if not len(places := places[free & (_distance(places, taken) > _CLEARANCE)]):
            continue
        beside = path(found)
        best = places[
            (_distance(places[:, :1], beside) + _distance(places[:, 6:7], beside)).argmin()
        ]
        ends = np.exp(low + best[[0, 6]] * (high - low))
        axes.plot(*ends.T, color="0.35", linewidth=0.6, scalex=False, scaley=False)
        axes.text(ends[1, 0], ends[1, 1], f" {label}", va="center", fontsize=9, color="0.25")
        taken = np.vstack([taken, best])
