"""Each kind of figure is a function from a dataset and the study's request to drawings."""

import io
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import matplotlib
import xarray as xr
from matplotlib.figure import Figure

from pipeline.analysis.curves import stored
from pipeline.report.figures import convergence, grids, integrands
from pipeline.report.figures.style import RC, Drawing

__all__ = ["Drawing", "drawings", "render"]

_KINDS: dict[str, Callable[[xr.Dataset, dict[str, Any]], Iterator[Drawing]]] = {
    "error": convergence.against_cost,
    "time": convergence.against_cost,
    "sweep": convergence.against_parameter,
    "steps": grids.steps,
    "grid": grids.index_set_and_nodes,
    "integrand": integrands.raw_and_smoothed,
}


def drawings(data: xr.Dataset) -> Iterator[Drawing]:
    with matplotlib.rc_context(RC):
        for item in stored(data, "parameters")["figures"]:
            yield from _KINDS[item["kind"]](data, item)


def render(figure: Figure) -> dict[str, bytes]:
    images = {}
    with matplotlib.rc_context(RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for suffix in ("png", "pdf"):
            buffer = io.BytesIO()
            figure.savefig(buffer, format=suffix, dpi=200)
            figure.set_layout_engine("none")  # laying it out once is half the work
            images[suffix] = buffer.getvalue()
    return images
