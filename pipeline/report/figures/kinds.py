"""Each kind of figure is a function from a dataset and the study's request to what it shows."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import matplotlib
import xarray as xr

from pipeline.analysis.reading import labels, problem_axes, stored
from pipeline.report import plots
from pipeline.report.figures import fonts, grids, integrands, levels
from pipeline.report.figures.convergence import printed
from pipeline.report.figures.style import RC, Drawing
from pipeline.report.looks import looks

# A plot is drawn for print, and is interactive on the page. A drawing is a picture in both.
_KINDS: dict[str, Callable[[xr.Dataset, dict[str, Any]], Iterator[plots.Plot | Drawing]]] = {
    "error": plots.against_cost,
    "time": plots.against_cost,
    "sweep": plots.against_parameter,
    "bias": plots.against_steps,
    "work": plots.against_work,
    "levels": levels.corrections,
    "steps": grids.steps,
    "grid": grids.index_set_and_nodes,
    "integrand": integrands.raw_and_smoothed,
}


@dataclass(frozen=True)
class Shown:
    drawing: Drawing
    plot: plots.Plot | None


def _names(data: xr.Dataset) -> str:
    """All that a user wrote and a figure may print."""
    if not stored(data, "parameters")["figures"]:
        return ""
    axes = ["method_name", *problem_axes(data)]
    return "".join(str(name) for axis in axes for name in (axis, *labels(data, axis)))


def unprintable(data: xr.Dataset) -> str:
    """The characters of its names that no font on this machine has."""
    return fonts.missing(_names(data))


def figures(data: xr.Dataset) -> Iterator[Shown]:
    """Render each before asking for the next, while the settings for print are in force."""
    with matplotlib.rc_context(RC | {"font.family": fonts.families(_names(data))}):
        for item in stored(data, "parameters")["figures"]:
            for one in _KINDS[item["kind"]](data, item):
                if isinstance(one, Drawing):
                    yield Shown(one, None)
                else:
                    yield Shown(printed(one, looks(data)), one)


def render(drawing: Drawing) -> dict[str, bytes]:
    images = {}
    # The default compression takes half as long again, for files that are a tenth smaller.
    options: dict[str, Any] = {"png": {"pil_kwargs": {"compress_level": 3}}, "pdf": {}}
    for suffix, own in options.items():
        buffer = io.BytesIO()
        drawing.figure.savefig(buffer, format=suffix, dpi="figure", **own)
        images[suffix] = buffer.getvalue()
    return images
