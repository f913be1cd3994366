"""What each convergence plot shows. Print and the page both draw from this."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from pipeline.analysis.bias import Bias, bias, frontier
from pipeline.analysis.curves import Curve, curve, spliced
from pipeline.analysis.reading import (
    Where,
    error_kind,
    is_stepped,
    labels,
    method_names,
    problem_name,
    problems_at,
    stored,
    unlike_machines,
    without,
)
from pipeline.plan.cells import Status
from pipeline.spec.study import file_name

Item = dict[str, Any]  # a figure, as the study asks for it
TINY = 1e-16  # where an error of exactly 0 is drawn
_PAGE, _MOST_PAGES = 9, 6
_MOST_RATES = 3  # panels whose rates a legend can list


@dataclass(frozen=True)
class Trace:
    curve: Curve
    # The swept value of each entry, if they come from several problems.
    swept: dict[str, np.ndarray] = field(default_factory=dict)

    def along(self, axis: str) -> np.ndarray:
        found: np.ndarray = self.swept[axis] if axis in self.swept else getattr(self.curve, axis)
        return found

    def order(self) -> np.ndarray:
        """Levels are joined by their size, since the times of quick ones differ by noise."""
        size = np.arange(len(self.curve.points)) if self.swept else self.curve.points
        return np.argsort(size, kind="stable")


@dataclass(frozen=True)
class Panel:
    title: str
    axis: str  # a cost (points, seconds or work), or a swept parameter
    traces: dict[str, Trace]  # by method
    bias: Bias | None = None

    @property
    def logarithmic(self) -> bool:
        return self.axis in ("points", "seconds", "work", "steps")

    @property
    def floor(self) -> float:
        floors = [trace.curve.floor for trace in self.traces.values()]
        return float(np.fmax.reduce([*floors, *(self.bias.uncertainty if self.bias else ())]))


@dataclass(frozen=True)
class Plot:
    name: str  # safe as part of a file's name
    title: str
    caption: str
    panels: list[Panel]
    quantity: str
    costs: dict[str, str]  # the label of each cost that it can be drawn against

    def axis_label(self, axis: str) -> str:
        return self.costs.get(axis, axis)

    def remarks(self, method: str) -> str:
        """What a legend adds to a method's name: its rate in each panel, and what is missing."""
        curves = [panel.traces[method].curve for panel in self.panels]
        parts = []
        if self.panels[0].axis == "points":
            rates = [one.rate()[0] for one in curves] if len(curves) <= _MOST_RATES else []
            if any(map(math.isfinite, rates)):
                parts.append(", ".join(map(two_decimals, rates)))
            if any(len(one.points) and np.isnan(one.points).all() for one in curves):
                parts.append("no point counts")
        for flag in (Status.failed, Status.pending, Status.declined):
            if count := sum(one.counts[flag] for one in curves):
                parts.append(f"{count:,} {flag.name}")
        return f" ({'; '.join(parts)})" if parts else ""


def two_decimals(rate: float) -> str:
    return f"{rate:.2f}".replace("-", "\N{MINUS SIGN}") if math.isfinite(rate) else "\N{EN DASH}"


def numbered(item: Item, number: int) -> str:
    """The name in the file of one of an item's figures."""
    return file_name(item["name"]) + (f".{number + 1}" if number else "")


def chosen_problems(data: xr.Dataset, item: Item) -> list[Where]:
    return [where for place in item["problems"] or [None] for where in problems_at(data, place)]


def _marks(panels: list[Panel]) -> str:
    curves = [trace.curve for panel in panels for trace in panel.traces.values()]
    ring = " A ring marks a level that ran out of budget."
    cross = " A cross marks a level with failed or pending repeats."
    return ring * any(c.spent.any() for c in curves) + cross * any(
        c.incomplete.any() for c in curves
    )


def _pages(
    data: xr.Dataset,
    item: Item,
    subjects: list[Any],
    panel: Callable[[Any, list[str]], Panel],
    *,
    title: str,
    caption: str,
    quantity: str,
    costs: tuple[str, ...] = (),
) -> Iterator[Plot]:
    methods, most = item["methods"] or method_names(data), _PAGE * _MOST_PAGES
    caption += " Grey lies below the reference's uncertainty."
    if len(subjects) > most:
        caption += f" Only {most} of {len(subjects):,} are drawn; pick with `problems`."
    names = {
        "points": "points",
        "work": "work (evaluations \N{MULTIPLICATION SIGN} steps)",
        "seconds": "seconds (unlike machines)" if unlike_machines(data) else "seconds",
    }
    for page, start in enumerate(range(0, min(len(subjects), most), _PAGE)):
        panels = [panel(subject, methods) for subject in subjects[start : start + _PAGE]]
        yield Plot(
            name=numbered(item, page),
            title=item["title"] or title,
            caption=caption + _marks(panels),
            panels=panels,
            quantity=f"{error_kind(data)} {quantity}".strip(),
            costs={cost: names[cost] for cost in costs},
        )


def _last_levels(data: xr.Dataset, method: str, rest: Where, axis: str, total: bool) -> Trace:
    values = labels(data, axis)
    curves = [curve(data, method, rest | {axis: value}, total=total) for value in values]
    picks = [(k, -1) for k, one in enumerate(curves) if len(one.error)]
    return Trace(spliced(curves, picks), {axis: np.array([values[k] for k, _ in picks], float)})


def against_cost(data: xr.Dataset, item: Item) -> Iterator[Plot]:
    timed, problems = item["kind"] == "time", chosen_problems(data, item)

    def panel(where: Where, methods: list[str]) -> Panel:
        traces = {method: Trace(curve(data, method, where, total=timed)) for method in methods}
        return Panel(problem_name(data, where), "seconds" if timed else "points", traces)

    apart, rated = is_stepped(data) and not timed, not timed and len(problems) <= _MOST_RATES
    caption = "Medians, with a band between the quartiles."
    caption += " The error is against the stepped model's own price." * apart
    caption += f" The legend gives fitted rates{', panel by panel' * (len(problems) > 1)}." * rated
    return _pages(
        data,
        item,
        problems,
        panel,
        title=f"Error against {'time' if timed else 'points'}",
        caption=f"{caption} {unlike_machines(data) * timed}".strip(),
        quantity="quadrature error" if apart else "error",
        costs=("points", "seconds"),
    )


def against_parameter(data: xr.Dataset, item: Item) -> Iterator[Plot]:
    def panel(subject: tuple[str, Where], methods: list[str]) -> Panel:
        axis, rest = subject
        traces = {method: _last_levels(data, method, rest, axis, True) for method in methods}
        return Panel(problem_name(data, rest), axis, traces)

    swept = stored(data, "parameters")["sweep"]
    return _pages(
        data,
        item,
        [(axis, rest) for axis in swept for rest in without(axis, chosen_problems(data, item))],
        panel,
        title="Error at the last level",
        caption="Medians, with a band between the quartiles.",
        quantity="error",
    )


def against_steps(data: xr.Dataset, item: Item) -> Iterator[Plot]:
    def panel(rest: Where, methods: list[str]) -> Panel:
        traces = {method: _last_levels(data, method, rest, "steps", False) for method in methods}
        found = bias(data, rest)
        order = found.order()[0]
        fit = f"weak order {two_decimals(order)}" if math.isfinite(order) else "order not resolved"
        return Panel(f"{problem_name(data, rest)}: {fit}", "steps", traces, found)

    return _pages(
        data,
        item,
        without("steps", chosen_problems(data, item)),
        panel,
        title="Bias and quadrature error against time steps",
        caption="The bias is the distance from the stepped model's price to that in continuous "
        "time. Each method's line is its quadrature error at its last level.",
        quantity="error",
    )


def against_work(data: xr.Dataset, item: Item) -> Iterator[Plot]:
    def trace(method: str, rest: Where) -> Trace:
        if "steps" not in data.dims:
            return Trace(curve(data, method, rest, total=True))
        best, steps = frontier(data, method, rest)
        return Trace(best, {"steps": steps})

    def panel(rest: Where, methods: list[str]) -> Panel:
        return Panel(
            problem_name(data, rest), "work", {method: trace(method, rest) for method in methods}
        )

    return _pages(
        data,
        item,
        without("steps", chosen_problems(data, item)),
        panel,
        title="Total error against work",
        caption="The median error against the price in continuous time"
        + ", for each method's best pairs of steps and points" * ("steps" in data.dims)
        + ".",
        quantity="error, with bias",
        costs=("work", "seconds"),
    )
