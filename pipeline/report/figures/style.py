"""The look of the figures: the paper's colours and markers, and print-sized type."""

import math
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.analysis.curves import stored

RC: Any = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 11,
    "axes.titlesize": 11,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "axes.linewidth": 0.7,
    "grid.color": "0.9",
    "grid.linewidth": 0.6,
    "pdf.fonttype": 42,
}
OLD, ACTIVE = "#3399cc", "#ff0000"
_KNOWN = {
    "aSG": ("#00008b", "o"),
    "QMC": ("#008b00", "o"),
    "MC": ("#8b0000", "o"),
    "aSG+CS": ("#00ffff", "*"),
    "aSG+CS2": ("#4169e1", "*"),
    "QMC+CS": ("#00ff00", "*"),
    "MC+CS": ("#ff0000", "*"),
    "QMC+CS+CV": ("#00fa9a", "D"),
    "MC+CS+CV": ("#c71585", "D"),
    "auto": ("#000000", "s"),
}
_COLOURS = ("#e69f00", "#7b3294", "#8c564b", "#0072b2", "#d55e00", "#7f7f7f", "#999933", "#cc79a7")
_MARKERS = ("^", "v", "P", "X", "<", ">", "p")


@dataclass
class Drawing:
    name: str  # safe as part of a file's name
    title: str
    caption: str
    figure: Figure


def plain(text: str) -> str:
    """Keep a name from being read as mathematics."""
    return text.replace("$", r"\$")


def line_styles(data: xr.Dataset) -> dict[str, dict[str, Any]]:
    """For every method of the study, so that each looks the same in all its experiments."""
    spare, styles = zip(cycle(_COLOURS), cycle(_MARKERS)), {}
    for method, own in stored(data, "styles").items():
        colour, marker = _KNOWN.get(method) or next(spare)
        colour, marker = own.get("color") or colour, own.get("marker") or marker
        styles[method] = {
            "color": colour,
            "marker": marker,
            "markersize": 8.5 if marker == "*" else 4.5,
            "markeredgecolor": "0.15",  # keeps the paper's light colours legible on white
            "markeredgewidth": 0.4,
            "linewidth": 1.3,
        }
    return styles


def panels(count: int, width: float, height: float, **options: Any) -> tuple[Figure, list[Axes]]:
    """Panels of this size in inches, up to three abreast."""
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = Figure((width * columns, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, k + 1, **options) for k in range(count)]
