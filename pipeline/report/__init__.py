"""Figures, tables and one self-contained page, drawn from the datasets alone."""

import base64
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr

from pipeline.analysis.curves import stored
from pipeline.base.errors import InputError
from pipeline.base.terminal import say
from pipeline.report.figures import Drawing, drawings, render
from pipeline.report.formats import FORMATS, Table
from pipeline.report.tables import claims_table, experiment_tables, failures_table
from pipeline.spec.study import file_name
from pipeline.storage.folder import replacing, write_text

_WRITTEN = ".report-files.json"  # so that a later report removes its own stale files, and no others
_MOST_SHOWN = 10


def show_failures(remarks: dict[str, list[list[Any]]]) -> None:
    rows = failures_table(remarks).rows
    for experiment, who, problem, status, count, reason in rows[:_MOST_SHOWN]:
        say(f"{experiment}: {who} {status} on {problem} ({count} cells): {reason}")
    if len(rows) > _MOST_SHOWN:
        say(f"{len(rows) - _MOST_SHOWN:,} more are in tables/failures.csv after `report`.")


class _Files:
    def __init__(self, folder: Path) -> None:
        self.folder, self.names = folder, list[str]()

    def table(self, table: Table, prefix: str = "") -> Table:
        for suffix, write in FORMATS.items():
            self.names.append(f"tables/{prefix}{file_name(table.name)}.{suffix}")
            write_text(self.folder / self.names[-1], write(table))
        return table

    def figure(self, drawing: Drawing, prefix: str) -> dict[str, Any]:
        images = render(drawing.figure)
        for suffix, image in images.items():
            self.names.append(f"figures/{prefix}{drawing.name}.{suffix}")
            with replacing(self.folder / self.names[-1]) as draft:
                draft.write_bytes(image)
        return {
            "title": drawing.title,
            "caption": drawing.caption,
            "png": base64.b64encode(images["png"]).decode(),
            "width": round(110 * drawing.figure.get_figwidth()),
        }

    def remove_stale(self) -> None:
        with suppress(OSError, ValueError):
            stale = set(json.loads((self.folder / _WRITTEN).read_text("utf-8"))) - set(self.names)
            for path in [*self.folder.glob("figures/*"), *self.folder.glob("tables/*")]:
                if path.relative_to(self.folder).as_posix() in stale:
                    path.unlink()
        write_text(self.folder / _WRITTEN, json.dumps(self.names))


def write_report(datasets: dict[str, xr.Dataset], folder: Path) -> None:
    if not datasets:
        raise InputError(f"{folder}: no task has finished yet, so there is nothing to draw")
    files, first = _Files(folder), next(iter(datasets.values()))
    remarks = {name: stored(data, "remarks") for name, data in datasets.items()}
    overview = [failures_table(remarks), claims_table(stored(first, "claims"), datasets)]
    experiments = [
        {
            "name": name,
            "title": stored(data, "parameters")["title"] or name,
            "tally": stored(data, "tally"),
            "figures": [files.figure(drawing, f"{file_name(name)}.") for drawing in drawings(data)],
            "tables": [
                files.table(table, f"{file_name(name)}.") for table in experiment_tables(data)
            ],
        }
        for name, data in datasets.items()
    ]
    loader = jinja2.PackageLoader("pipeline.report", "")
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    page = templates.get_template("report.html.jinja").render(
        title=first.attrs["title"] or "Convergence study",
        overview=[files.table(table) for table in overview if table.rows],
        experiments=experiments,
        not_begun=[name for name in stored(first, "experiments") if name not in datasets],
        notes=stored(first, "notes"),
        versions=stored(first, "versions") | {"engine code": first.attrs["engine_code"]},
        hardware=[machine for machine in stored(first, "hardware") if machine != "unknown"],
        study=first.attrs["study"],
    )
    write_text(folder / "report.html", page)
    files.remove_stale()
    show_failures(remarks)
    say(f"Report: {folder / 'report.html'}")
