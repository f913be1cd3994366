"""A convergence plot as the data from which charts.js draws it."""

from typing import Any

import numpy as np
from matplotlib.colors import to_hex
from matplotlib.markers import MarkerStyle
from matplotlib.transforms import Affine2D

from pipeline.analysis.bias import Bias
from pipeline.report.looks import BIAS, Look
from pipeline.report.plots import TINY, Plot, Trace, two_decimals

_SYMBOLS = {
    "o": "circle",
    "s": "square",
    "^": "triangle-up",
    "v": "triangle-down",
    "<": "triangle-left",
    ">": "triangle-right",
    "*": "star",
    "P": "cross",
    "X": "x",
    "D": "diamond",
    "d": "diamond-tall",
    "p": "pentagon",
    "h": "hexagon",
}
_NEAREST = {"+": "P", "x": "X", "H": "h"}
_DASHES = {"-": "none", "--": "6px,3px", "-.": "8px,3px,2px,3px", ":": "2px,3px"}


def _numbers(values: np.ndarray) -> list[float | None]:
    """JSON has no NaN."""
    return [float(f"{x:.9g}") if np.isfinite(x) else None for x in values]


def _entry(name: str, remarks: str, look: Look) -> dict[str, Any]:
    marker = look.marker if look.marker in _SYMBOLS else _NEAREST.get(look.marker, "o")
    style = MarkerStyle(marker)
    # Curves are flattened to the nearest unit, so the outline is taken at a large size.
    (outline,) = style.get_path().to_polygons(style.get_transform() + Affine2D().scale(100, -100))
    return {
        "name": name,
        "remarks": remarks,
        "colour": to_hex(look.colour),
        "symbol": _SYMBOLS[marker],
        "outline": " ".join(f"{x:.1f},{y:.1f}" for x, y in np.asarray(outline) / 10),
        "dash": _DASHES[look.dash],
        "hollow": look.hollow,
    }


def _trace(trace: Trace) -> dict[str, Any]:
    found, order = trace.curve, trace.order()
    axes = ["points", "seconds", *["work"] * bool(np.isfinite(found.work).any()), *trace.swept]
    errors = {"median": found.error, "low": found.low, "high": found.high, "rms": found.rms}
    rate = np.nan if trace.swept else found.rate()[0]
    return {
        "x": [[axis, _numbers(trace.along(axis)[order])] for axis in axes],
        **{name: _numbers(values[order]) for name, values in errors.items()},
        "spent": found.spent[order].tolist(),
        "incomplete": found.incomplete[order].tolist(),
        "note": f"fitted rate {two_decimals(rate)}" if np.isfinite(rate) else "",
    }


def _bias(found: Bias) -> dict[str, Any]:
    size, never = _numbers(found.size), [False] * len(found.steps)
    errors = dict.fromkeys(("median", "low", "high", "rms"), size)
    x = [["steps", _numbers(found.steps)]]
    return {"x": x, **errors, "spent": never, "incomplete": never, "note": ""}


def chart(plot: Plot, looks: dict[str, Look]) -> dict[str, Any]:
    """Each panel has a trace for each entry of the legend, in its order."""
    first = plot.panels[0]
    legend = [_entry(method, plot.remarks(method), looks[method]) for method in first.traces]
    return {
        "legend": [_entry("bias", "", BIAS)] * bool(first.bias) + legend,
        "quantity": plot.quantity,
        "costs": plot.costs,
        "tiny": TINY,
        "panels": [
            {
                "axis": panel.axis,
                "logarithmic": panel.logarithmic,
                "floor": _numbers(np.array([panel.floor]))[0],
                "traces": ([_bias(panel.bias)] if panel.bias else [])
                + [_trace(trace) for trace in panel.traces.values()],
            }
            for panel in plot.panels
        ],
    }
