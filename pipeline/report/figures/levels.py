"""The mean, the variance and the kurtosis of each level's correction, for multilevel methods."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from pipeline.analysis.levels import MOMENTS, levels
from pipeline.analysis.reading import method_names
from pipeline.plan.cells import describe
from pipeline.report.figures.convergence import in_decades, line_style, tick_steps
from pipeline.report.figures.style import Drawing, panels_with_legend
from pipeline.report.looks import looks
from pipeline.report.plots import chosen_problems, numbered, two_decimals

_MOST_FIGURES = 12
_LABELS = {"mean": "|mean|"}


def corrections(data: xr.Dataset, item: dict[str, Any]) -> Iterator[Drawing]:
    styles, problems = looks(data), chosen_problems(data, item)
    caption = (
        "Each level's correction at the last tolerance: medians, with a band between the "
        "quartiles. The legend gives the fitted orders of the mean and the variance in the steps."
    )
    if len(problems) > _MOST_FIGURES:
        caption += f" Only {_MOST_FIGURES} problems are drawn; pick with `problems`."
    for number, where in enumerate(problems[:_MOST_FIGURES]):
        every = (
            (name, levels(data, name, where)) for name in item["methods"] or method_names(data)
        )
        if not (found := {name: one for name, one in every if one and len(one.steps) > 1}):
            continue
        legend: list[tuple[Artist, str]] = []
        for name, one in found.items():
            orders = ", ".join(two_decimals(one.order(moment)) for moment in MOMENTS[:2])
            legend.append((Line2D([], [], **line_style(styles[name])), f"{name} ({orders})"))
        figure, all_axes = panels_with_legend([describe(where)] * len(MOMENTS), 2.6, 2.5, legend)
        for axes, moment in zip(all_axes, MOMENTS, strict=True):
            axes.set(xscale="log", yscale="log", axisbelow=True, xlabel="steps")
            axes.set_ylabel(f"{_LABELS.get(moment, moment)} of the correction")
            for name, one in found.items():
                sizes = np.abs(one.moments[moment][:, 1:])
                low, middle, high = np.where(sizes > 0, sizes, np.nan)
                axes.fill_between(
                    one.steps[1:], low, high, color=styles[name].colour, alpha=0.16, linewidth=0
                )
                axes.plot(one.steps[1:], middle, **line_style(styles[name]))
            if not any(np.isfinite(line.get_xydata()).all(axis=1).any() for line in axes.lines):
                axes.set(xlim=(1, 10), ylim=(0.1, 1))
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_minor_locator(NullLocator())
            tick_steps(axes)
            axes.set_ylim(in_decades(axes.yaxis, *axes.get_ylim()))
            axes.grid(True)
        yield Drawing(numbered(item, number), item["title"] or "The levels", caption, figure)
