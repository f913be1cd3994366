"""Median error against points, against time, and against a swept parameter."""

import math
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from pipeline.analysis.curves import Curve, curve, method_names, problems_at, stored
from pipeline.plan.cells import Status, describe
from pipeline.report.figures.guides import draw_guides
from pipeline.report.figures.style import Drawing, line_styles, panels, plain
from pipeline.report.tables import unlike_machines
from pipeline.spec.study import file_name

_PAGE, _MOST_PAGES = 9, 6
_TINY = 1e-16  # where an error of exactly 0 is drawn
_CAPTION = (
    "Medians, with a band between the quartiles. Grey lies below the reference's uncertainty. "
    "A ring marks a level that ran out of budget, and a cross one with failed or pending repeats."
)


def _label(method: str, found: Curve, with_rate: bool) -> str:
    flags = (Status.failed, Status.pending, Status.declined)
    remarks = [f"{found.counts[flag]} {flag.name}" for flag in flags if found.counts[flag]]
    if with_rate and math.isfinite(rate := found.rate()[0]):
        remarks.insert(0, f"{rate:.2f}".replace("-", "\N{MINUS SIGN}"))
    if len(found.points) and with_rate and np.isnan(found.points).all():
        remarks.append("no point counts")
    return plain(textwrap.fill(method, 24)) + (f" ({', '.join(remarks)})" if remarks else "")


def _draw(axes: Axes, x: np.ndarray, along: np.ndarray, found: Curve, style: dict[str, Any]) -> Any:
    """Levels are joined in the order of `along`, since the times of quick ones differ by noise."""
    order = np.argsort(along, kind="stable")
    x, (y, low, high) = x[order], np.maximum([found.error, found.low, found.high], _TINY)[:, order]
    if (high > low).any():
        axes.fill_between(x, low, high, color=style["color"], alpha=0.18, linewidth=0)
    for marked, marker in ((found.spent[order], "o"), (found.incomplete[order], "x")):
        axes.plot(
            x[marked], y[marked], marker, color="0.2", fillstyle="none", ms=10, mew=0.7, zorder=4
        )
    if any(np.array_equal(line.get_xydata(), np.transpose([x, y])) for line in axes.lines[:-2]):
        # Two methods may coincide, and the first must still show.
        style = style | {"linestyle": (0, (2, 3)), "markersize": 0.55 * style["markersize"]}
    return axes.plot(x, y, **style)[0]


def _at_least_two_ticks(low: float, high: float) -> tuple[float, float]:
    """Limits of a log axis, widened to whole decades if they hold fewer than two."""
    if math.floor(math.log10(high)) > math.ceil(math.log10(low)):
        return low, high
    return 10.0 ** math.floor(math.log10(low)), 10.0 ** math.ceil(math.log10(high))


def _finish(axes: Axes, title: str, entries: list[tuple[Any, str]], floor: float) -> None:
    axes.set_title(plain(textwrap.fill(title, 40)))
    axes.set_ylabel("relative error")
    axes.grid(True)
    axes.set_axisbelow(True)
    axes.yaxis.set_minor_locator(NullLocator())
    bottom, top = _at_least_two_ticks(*axes.get_ylim())
    if floor > bottom:
        axes.axhspan(bottom, min(floor, top), color="0.88", linewidth=0, zorder=0)
    axes.set_ylim(bottom, top)
    handles, labels = zip(*entries, strict=True)
    axes.legend(
        handles,
        labels,
        loc="upper center",
        bbox_to_anchor=(0.45, -0.19),
        ncols=2 if max(map(len, labels)) < 24 else 1,
        columnspacing=0.8,
        handlelength=1.6,
        handletextpad=0.4,
    )


def _pages(
    chosen: list[Any], item: dict[str, Any], methods: int, title: str, caption: str
) -> Iterator[tuple[Drawing, list[tuple[Axes, Any]]]]:
    if len(chosen) > _PAGE * _MOST_PAGES:
        caption += f" Only {_PAGE * _MOST_PAGES} of {len(chosen)} are drawn; pick with `problems`."
    for page, start in enumerate(range(0, min(len(chosen), _PAGE * _MOST_PAGES), _PAGE)):
        part = chosen[start : start + _PAGE]
        figure, axes = panels(
            len(part), 3.6 if len(part) > 1 else 4.4, 3.3 + 0.12 * methods, yscale="log"
        )
        name = file_name(item["name"]) + (f".{page + 1}" if page else "")
        yield (
            Drawing(name, item["title"] or title, caption, figure),
            list(zip(axes, part, strict=True)),
        )


def _chosen(data: xr.Dataset, item: dict[str, Any]) -> list[dict[str, Any]]:
    return [where for place in item["problems"] or [None] for where in problems_at(data, place)]


def against_cost(data: xr.Dataset, item: dict[str, Any]) -> Iterator[Drawing]:
    methods, styles = item["methods"] or method_names(data), line_styles(data)
    timed, warning = item["kind"] == "time", unlike_machines(data)
    title = f"Error against {'time' if timed else 'points'}"
    caption = f"{_CAPTION} {warning if timed else 'The legend gives fitted rates.'}"
    for drawing, cells in _pages(_chosen(data, item), item, len(methods), title, caption):
        for axes, where in cells:
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
            curves = {method: curve(data, method, where) for method in methods}
            costs = {m: one.seconds if timed else one.points for m, one in curves.items()}
            entries = [
                (_draw(axes, costs[m], one.points, one, styles[m]), _label(m, one, not timed))
                for m, one in curves.items()
            ]
            if not any(np.isfinite(cost).any() for cost in costs.values()):
                axes.set(xlim=(1, 10), ylim=(0.1, 1))
                axes.text(0.5, 0.5, "no results", transform=axes.transAxes, ha="center")
            elif not timed:
                draw_guides(axes, list(curves.values()))
            axes.set_xlim(_at_least_two_ticks(*axes.get_xlim()))
            seconds = "seconds (unlike machines)" if warning else "seconds"
            axes.set_xlabel(seconds if timed else "points $N$")
            _finish(axes, describe(where), entries, curves[methods[0]].floor)
        yield drawing


def _last_levels(curves: list[Curve]) -> Curve:
    """A curve whose entries are the last levels of these."""
    fields = [
        np.array([getattr(one, name)[-1] if len(one.error) else blank for one in curves])
        for name, blank in (
            ("points", np.nan),
            ("seconds", np.nan),
            ("error", np.nan),
            ("low", np.nan),
            ("high", np.nan),
            ("incomplete", False),
            ("spent", False),
        )
    ]
    counts = {flag: sum(one.counts[flag] for one in curves) for flag in Status}
    return Curve(*fields, max(one.floor for one in curves), counts)  # type: ignore[call-arg, arg-type]


def against_parameter(data: xr.Dataset, item: dict[str, Any]) -> Iterator[Drawing]:
    methods, styles = item["methods"] or method_names(data), line_styles(data)
    chosen = [
        (name, {axis: label for axis, label in where.items() if axis != name})
        for name in stored(data, "parameters")["sweep"]
        for where in _chosen(data, item)
    ]
    chosen = list({repr(pair): pair for pair in chosen}.values())
    for drawing, cells in _pages(chosen, item, len(methods), "Error at the last level", _CAPTION):
        for axes, (name, rest) in cells:
            values, entries = data[name].values, []
            axes.set_xlabel(name)
            for method in methods:
                wheres = [next(problems_at(data, rest | {name: value})) for value in values]
                last = _last_levels([curve(data, method, where) for where in wheres])
                entries.append(
                    (_draw(axes, values, values, last, styles[method]), _label(method, last, False))
                )
            if not np.isfinite(axes.dataLim.y1):
                axes.set_ylim(0.1, 1)
            _finish(axes, describe(rest), entries, last.floor)
        yield drawing
