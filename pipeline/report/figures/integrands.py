"""The raw integrand beside the smoothed one."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from pipeline.analysis.curves import exhibits
from pipeline.report.figures.style import Drawing, plain
from pipeline.spec.study import file_name


def raw_and_smoothed(data: xr.Dataset, item: dict[str, Any]) -> Iterator[Drawing]:
    for number, (entry, fields) in enumerate(exhibits(data, f"integrand:{item['name']}")):
        figure, z = Figure((8, 3.7), layout="constrained"), fields["z"]
        for k, name in enumerate(("raw", "smoothed")):
            values = fields[name]
            axes: Any = figure.add_subplot(
                1, 2, k + 1, projection="3d" if values.ndim > 1 else None
            )
            if values.ndim > 1:
                plane = np.meshgrid(z, z, indexing="ij")
                axes.plot_surface(
                    *plane,
                    values,
                    rstride=2,
                    cstride=2,
                    cmap="viridis",
                    edgecolor="0.25",
                    linewidth=0.15,
                )
                rising = values[-1].sum() >= values[0].sum()
                axes.view_init(24, -115 if rising else -65)  # from the low side, so the kink shows
                axes.set_box_aspect(None, zoom=0.92)
                axes.set(ylabel="$z_2$", xticks=[-2, 0, 2], yticks=[-2, 0, 2])
            else:
                axes.plot(z, values, color="#00008b")
                axes.set_ylabel("integrand")
                axes.grid(True)
            axes.set(xlabel="$z_1$", title=plain(f"{name}, {entry['problem']}"))
        caption = (
            "The payoff in its Cholesky variables, and its conditional expectation in those of CS. "
            "Any further variables are held at 0."
        )
        name = file_name(item["name"]) + (f".{number + 1}" if number else "")
        yield Drawing(name, item["title"] or "Raw and smoothed integrand", caption, figure)
