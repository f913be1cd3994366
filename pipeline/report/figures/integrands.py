"""The raw integrand beside the smoothed one."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from pipeline.analysis.reading import exhibits
from pipeline.report.figures.style import Drawing, wrapped
from pipeline.report.plots import numbered

_PANEL = 4.0  # inches


def _draw(figure: Figure, left: float, z: np.ndarray, values: np.ndarray) -> None:
    """Into the half of the figure that begins at `left`."""
    if values.ndim == 1:
        axes: Any = figure.add_axes((left + 0.09, 0.14, 0.38, 0.72))
        axes.plot(z, values, color="#004488")
        axes.set(xlabel="$z_1$", ylabel="integrand")
        axes.grid(True)
        return
    axes = figure.add_axes((left + 0.015, 0.06, 0.47, 0.88), projection="3d")
    plane = np.meshgrid(z, z, indexing="ij")
    mesh = {"rstride": 2, "cstride": 2, "edgecolor": "0.25", "linewidth": 0.15}
    axes.plot_surface(*plane, values, cmap="viridis", **mesh)
    rising = values[-1].sum() >= values[0].sum()
    axes.view_init(24, -115 if rising else -65)  # from the low side, so the kink shows
    axes.set(xlabel="$z_1$", ylabel="$z_2$", xticks=[-2, 0, 2], yticks=[-2, 0, 2])


def raw_and_smoothed(data: xr.Dataset, item: dict[str, Any]) -> Iterator[Drawing]:
    for number, (entry, fields) in enumerate(exhibits(data, f"integrand:{item['name']}")):
        figure = Figure((2 * _PANEL, 3.7))
        for left, name in ((0.0, "raw"), (0.5, "smoothed")):
            _draw(figure, left, fields["z"], fields[name])
            title = wrapped(f"{name}, {entry['problem']}", _PANEL)
            figure.text(left + 0.25, 0.97, title, ha="center", va="top")
        caption = (
            "The payoff in its own variables, and its conditional expectation in those of "
            f"{fields.get('smoothing', 'CS')}. Any further variables are held at 0."
        )
        title = item["title"] or "Raw and smoothed integrand"
        yield Drawing(numbered(item, number), title, caption, figure)
