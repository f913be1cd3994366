"""Draw a convergence plot for print."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from pipeline.analysis.bias import Bias
from pipeline.report.figures.fonts import plain
from pipeline.report.figures.guides import draw_guides
from pipeline.report.figures.style import Drawing, panels_with_legend
from pipeline.report.looks import BIAS, Look
from pipeline.report.plots import TINY, Panel, Plot, Trace

_MOST_TICKS = 7
_BOLD = 2.2


def line_style(look: Look, width: float = 1.2) -> dict[str, Any]:
    return {
        "color": look.colour,
        "linestyle": look.dash,
        "linewidth": width,
        "marker": look.marker,
        "markersize": {"*": 8.5, "s": 4.5, "D": 4.5}.get(look.marker, 5.5),
        "markerfacecolor": "white" if look.hollow else look.colour,
        "markeredgewidth": 1.0 if look.hollow or look.marker not in Line2D.filled_markers else 0.3,
    }


def _draw(axes: Axes, trace: Trace, axis: str, look: Look) -> None:
    found, order, style = trace.curve, trace.order(), line_style(look)
    x = trace.along(axis)[order]
    y, low, high = np.maximum([found.error, found.low, found.high], TINY)[:, order]
    if (high > low).any():
        axes.fill_between(x, low, high, color=look.colour, alpha=0.16, linewidth=0)
    if any(np.array_equal(line.get_xydata(), np.transpose([x, y])) for line in axes.lines):
        # Two methods may coincide, and the first must still show.
        style |= {"linestyle": (0, (2, 3)), "markersize": 0.55 * style["markersize"]}
    axes.plot(x, y, **style)
    for marked, marker in ((found.spent[order], "o"), (found.incomplete[order], "x")):
        if marked.any():
            axes.plot(
                x[marked], y[marked], marker, color="0.2", mfc="none", ms=11, mew=0.6, zorder=4
            )


def _draw_bias(axes: Axes, found: Bias) -> None:
    axes.plot(found.steps, np.maximum(found.size, TINY), **line_style(BIAS, _BOLD))
    if math.isfinite(order := found.order()[0]):
        steps, size = found.steps[found.resolved], found.size[found.resolved]
        fitted = np.exp(np.log(size * steps**order).mean()) * steps**-order
        axes.plot(steps, fitted, color="0.35", linewidth=0.6)


def in_decades(axis: Axis, low: float, high: float) -> tuple[float, float]:
    """Put ticks on a log axis. Return its limits, widened if they hold fewer than two decades."""
    first, last = math.ceil(math.log10(low)), math.floor(math.log10(high))
    if last <= first:
        first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
        low, high = 10.0**first, 10.0**last
    stride = math.ceil((last - first + 1) / _MOST_TICKS)
    powers = [power for power in range(first, last + 1) if power % stride == 0]
    axis.set_ticks([10.0**power for power in powers], [f"$10^{{{power}}}$" for power in powers])
    return low, high


def tick_steps(axes: Axes) -> None:
    """Put ticks at some of the numbers of time steps that are drawn."""
    steps = np.unique(np.concatenate([line.get_xdata() for line in axes.lines]))
    steps = steps[:: math.ceil(len(steps) / _MOST_TICKS) or 1]
    axes.set_xticks(steps, [f"{count:g}" for count in steps])


def _fill(axes: Axes, panel: Panel, looks: dict[str, Look]) -> None:
    axes.set(xscale="log" if panel.logarithmic else "linear", yscale="log", axisbelow=True)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_locator(NullLocator())
    for method, trace in panel.traces.items():
        _draw(axes, trace, panel.axis, looks[method])
    if panel.bias:
        _draw_bias(axes, panel.bias)
    if not any(np.isfinite(line.get_xydata()).all(axis=1).any() for line in axes.lines):
        axes.set(xlim=(1, 10), ylim=(0.1, 1))
        axes.text(0.5, 0.5, "no results", transform=axes.transAxes, ha="center")
    if panel.axis == "steps":
        tick_steps(axes)
    elif panel.logarithmic:
        axes.set_xlim(in_decades(axes.xaxis, *axes.get_xlim()))
    bottom, top = axes.set_ylim(in_decades(axes.yaxis, *axes.get_ylim()))
    if panel.floor > bottom:
        axes.axhspan(bottom, min(panel.floor, top), color="0.88", linewidth=0, zorder=0)
    axes.grid(True)
    if panel.axis == "points":
        draw_guides(axes, [trace.curve for trace in panel.traces.values()])


def printed(plot: Plot, looks: dict[str, Look]) -> Drawing:
    legend: list[tuple[Artist, str]] = [
        (Line2D([], [], **line_style(looks[method])), method + plot.remarks(method))
        for method in plot.panels[0].traces
    ]
    if plot.panels[0].bias:
        legend.insert(0, (Line2D([], [], **line_style(BIAS, _BOLD)), "bias"))
    size = (2.6, 2.5) if len(plot.panels) > 1 else (3.8, 2.8)
    figure, all_axes = panels_with_legend([panel.title for panel in plot.panels], *size, legend)
    for axes, panel in zip(all_axes, plot.panels, strict=True):
        _fill(axes, panel, looks)
        axes.set_xlabel(plain(plot.axis_label(panel.axis)) + " $N$" * (panel.axis == "points"))
        if axes.get_position().x0 == all_axes[0].get_position().x0:
            axes.set_ylabel(plot.quantity)
    return Drawing(plot.name, plot.title, plot.caption, figure)
