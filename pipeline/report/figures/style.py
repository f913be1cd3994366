"""The look of printed figures: type at its printed size, and panels above one legend.

Margins are set in inches. Matplotlib's layout engines measure every label several times, which
took longer than the drawing.
"""

import math
import textwrap
from dataclasses import dataclass
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from pipeline.report.figures.fonts import OWN_FONTS, plain

RC: Any = {
    "font.family": OWN_FONTS,
    "mathtext.fontset": "stix",
    "font.size": 11,
    "axes.titlesize": 11,
    "axes.titley": 1.0,  # spares the search for what a title might overlap
    "legend.fontsize": 10,
    "legend.frameon": False,
    "axes.linewidth": 0.7,
    "grid.color": "0.9",
    "grid.linewidth": 0.6,
    "figure.dpi": 200,
    "pdf.fonttype": 42,  # journals refuse Type 3
}
_LEFT, _RIGHT, _BELOW, _TITLE_LINE = 0.68, 0.14, 0.52, 0.19  # around each panel
_LETTERS_AN_INCH = 13


@dataclass
class Drawing:
    name: str  # safe as part of a file's name
    title: str
    caption: str
    figure: Figure


def wrapped(text: str, inches: float) -> str:
    """A user's text, on as many lines as it needs."""
    lines = textwrap.wrap(plain(text).replace(r"\$", "$"), int(_LETTERS_AN_INCH * inches))
    return "\n".join(lines).replace("$", r"\$")


def _add_legend(figure: Figure, entries: list[tuple[Artist, str]]) -> float:
    """In as few rows as fit the width. Return its height."""
    handles, labels = zip(*entries, strict=True)
    labels = tuple(wrapped(label, min(figure.get_figwidth() - 0.8, 4)) for label in labels)
    renderer = FigureCanvasAgg(figure).get_renderer()
    rows = 1
    while True:
        columns = math.ceil(len(labels) / rows)
        legend = figure.legend(
            handles, labels, loc="lower center", ncols=columns, handlelength=2.8, columnspacing=1.4
        )
        box = legend.get_window_extent(renderer)
        width, height = box.width / figure.dpi, box.height / figure.dpi
        if columns == 1 or width < figure.get_figwidth() - 0.1:
            return float(height) + 0.1
        legend.remove()
        rows = max(rows + 1, math.floor(rows * width / figure.get_figwidth()))


def panels_with_legend(
    titles: list[str], width: float, height: float, legend: list[tuple[Artist, str]]
) -> tuple[Figure, list[Axes]]:
    """Panels of this size in inches, up to three abreast."""
    columns = 2 if len(titles) == 4 else min(len(titles), 3)
    titles = [wrapped(title, width) for title in titles]
    above = 0.12 + _TITLE_LINE * max(title.count("\n") + 1 for title in titles)
    across, down = _LEFT + width + _RIGHT, above + height + _BELOW
    figure = Figure((across * columns, 1))
    wide = figure.get_figwidth()
    tall = down * math.ceil(len(titles) / columns) + _add_legend(figure, legend)
    figure.set_figheight(tall)
    for k, title in enumerate(titles):
        row, column = divmod(k, columns)
        left, bottom = across * column + _LEFT, tall - down * (row + 1) + _BELOW
        axes = figure.add_axes((left / wide, bottom / tall, width / wide, height / tall))
        axes.set_title(title)
        axes.xaxis.set_label_coords(0.5, -0.29 / height)
        axes.yaxis.set_label_coords(-0.48 / width, 0.5)
    return figure, figure.axes


def panels(count: int, width: float, height: float, **options: Any) -> tuple[Figure, list[Axes]]:
    """A row of panels of this size in inches, for a figure that is laid out by Matplotlib."""
    figure = Figure((width * count, height), layout="constrained")
    return figure, [figure.add_subplot(1, count, k + 1, **options) for k in range(count)]
