"""The adaptive algorithm at work, in its first two variables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator

from pipeline.analysis.reading import exhibits
from pipeline.report.figures.style import Drawing, panels_with_legend
from pipeline.report.plots import numbered

_OLD, _ACTIVE = "#2166ac", "#f5c26b"  # dark and light, so that they differ in grey too


def _legend() -> list[tuple[Artist, str]]:
    return [(Patch(color=_OLD), "old indices"), (Patch(color=_ACTIVE), "active indices")]


def _draw_indices(axes: Axes, indices: np.ndarray, old: np.ndarray, extent: np.ndarray) -> None:
    for row, index in enumerate(indices):
        if not index[2:].any():
            colour = _OLD if row in old else _ACTIVE
            axes.add_patch(Rectangle(tuple(index[:2] - 0.4), 0.8, 0.8, color=colour, linewidth=0))
    for axis, size in zip((axes.xaxis, axes.yaxis), extent, strict=True):
        axis.set_major_locator(MaxNLocator(integer=True))
        axis.set_ticks(np.arange(size + 2) - 0.5, minor=True)
    axes.grid(True, which="minor", color="0.6")
    axes.tick_params(which="minor", length=0)
    axes.set(xlim=(-0.5, extent[0] + 1.5), ylim=(-0.5, extent[1] + 1.5))
    axes.set(xlabel=r"$\alpha_1$", ylabel=r"$\alpha_2$")


def _size_after(indices: np.ndarray, old: np.ndarray) -> int:
    """How many indices exist once these are old: those whose parents are all among them."""
    retired, units = set(map(tuple, indices[old])), np.eye(indices.shape[1], dtype=int)
    return sum(
        all(tuple(index - unit) in retired for unit in units[index > 0]) for index in indices
    )


def steps(data: xr.Dataset, item: dict[str, Any]) -> Iterator[Drawing]:
    for number, (entry, fields) in enumerate(exhibits(data, f"steps:{item['name']}")):
        indices, order = fields["indices"], fields["order"].astype(int)
        first = max(0, min(len(order) - 2, len(order) * 2 // 3, 8))
        shown = range(first, min(first + 3, len(order) + 1))
        extent = indices[: _size_after(indices, order[: shown[-1]]), :2].max(axis=0)
        figure, axes = panels_with_legend(
            [f"after {step} steps" for step in shown], 2.2, 2.2, _legend()
        )
        for panel, step in zip(axes, shown, strict=True):
            _draw_indices(
                panel, indices[: _size_after(indices, order[:step])], order[:step], extent
            )
            if step < shown[-1] and not indices[order[step], 2:].any():
                panel.plot(*indices[order[step], :2], "ko", fillstyle="none", ms=13, mew=1.5)
        caption = f"{entry['problem']}. The circled index has the largest difference, and is next."
        title = item["title"] or "Steps of the adaptive algorithm"
        yield Drawing(numbered(item, number), title, caption, figure)


def index_set_and_nodes(data: xr.Dataset, item: dict[str, Any]) -> Iterator[Drawing]:
    for number, (entry, fields) in enumerate(exhibits(data, f"grid:{item['name']}")):
        indices, nodes = fields["indices"], fields["nodes"]
        size = f"{int(fields['points']):,} points, {len(nodes):,} distinct"
        figure, (left, right) = panels_with_legend([entry["problem"], size], 2.7, 2.7, _legend())
        _draw_indices(left, indices, fields["order"], indices[:, :2].max(axis=0))
        right.plot(nodes[:, 0], nodes[:, 1], "o", color=_OLD, markersize=3)
        right.set(xlabel="$z_1$", ylabel="$z_2$")
        caption = f"The first two variables of the grid for the tolerance {item['tolerance']:g}."
        yield Drawing(
            numbered(item, number), item["title"] or "Index set and nodes", caption, figure
        )
