"""Dashed reference slopes, labelled where no point or other label is."""

import math

import numpy as np
from matplotlib.axes import Axes

from pipeline.analysis.curves import Curve

_SLOPES = {0.5: "$N^{-1/2}$", 1.0: "$N^{-1}$", 2.0: "$N^{-2}$"}
_LABEL = np.array([0.15, 0.06])  # the room that one needs, as a share of the data's extent


def draw_guides(axes: Axes, curves: list[Curve]) -> None:
    """Each slope runs beside the curve whose rate is nearest to it, if any is near."""
    rated = [(rate, found) for found in curves if math.isfinite(rate := found.rate()[0])]
    if not rated:
        return
    marks = np.concatenate([np.transpose([one.points, one.error]) for one in curves])
    taken = np.log(marks[(marks > 0).all(axis=1)])
    room = _LABEL * np.ptp(taken, axis=0)
    for slope, label in _SLOPES.items():
        rate, found = min(rated, key=lambda pair: abs(pair[0] - slope))
        if abs(rate / slope - 1) > 0.35:
            continue
        x, y = np.log(found.points[found.trusted]), np.log(found.error[found.trusted])
        for stop in x.max() + room[0] * np.array([0.5, 1, 1.5, 2]):
            line = np.array(
                [[end, (y + slope * x).mean() - slope * end] for end in (x.min(), stop)]
            )
            middle = line[1] + [room[0] / 2, 0]
            if not (abs(taken - middle) < room * [0.8, 1]).all(axis=1).any():
                axes.plot(*np.exp(line).T, "--", color="0.45", linewidth=0.7, zorder=1)
                left, height = np.exp(line[1])
                axes.text(left, height, f" {label}", va="center", fontsize=9, color="0.3")
                axes.update_datalim([np.exp(line[1] + [room[0], 0])])
                taken = np.vstack([taken, middle])
                break
    axes.autoscale_view()
