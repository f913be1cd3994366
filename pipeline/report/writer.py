"""Write a report's files into a run's folder."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import xarray as xr

from pipeline.analysis.cheapest import contests
from pipeline.analysis.claims import judge
from pipeline.analysis.reading import stored
from pipeline.base.errors import InputError
from pipeline.base.files import replacing, write_text
from pipeline.base.terminal import say
from pipeline.report.figures.kinds import Shown, figures, render, unprintable
from pipeline.report.page.compose import Picture, Section, compose
from pipeline.report.tables.experiment import experiment_tables
from pipeline.report.tables.formats import FORMATS
from pipeline.report.tables.overview import answer_table, claims_table, failures_table
from pipeline.report.tables.table import Table
from pipeline.spec.study import file_name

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

    def figure(self, shown: Shown, prefix: str) -> Picture:
        drawing, images = shown.drawing, render(shown.drawing)
        stem = f"figures/{prefix}{drawing.name}"
        for suffix, image in images.items():
            self.names.append(f"{stem}.{suffix}")
            with replacing(self.folder / self.names[-1]) as draft:
                draft.write_bytes(image)
        inches = drawing.figure.get_figwidth()
        return Picture(drawing.title, drawing.caption, stem, shown.plot or images["png"], inches)

    def remove_stale(self) -> None:
        with suppress(OSError, ValueError):
            stale = set(json.loads((self.folder / _WRITTEN).read_text("utf-8"))) - set(self.names)
            for path in [*self.folder.glob("figures/*"), *self.folder.glob("tables/*")]:
                if path.relative_to(self.folder).as_posix() in stale:
                    path.unlink()
        write_text(self.folder / _WRITTEN, json.dumps(self.names))


def _section(name: str, data: xr.Dataset, files: _Files) -> Section:
    prefix, found = f"{file_name(name)}.", contests(data)
    pictures = [files.figure(shown, prefix) for shown in figures(data)]
    tables = [files.table(table, prefix) for table in experiment_tables(data, found)]
    return Section(name, data, found, pictures, tables)


def _font_notes(datasets: dict[str, xr.Dataset]) -> list[str]:
    if not (missing := "".join(dict.fromkeys("".join(map(unprintable, datasets.values()))))):
        return []
    return [
        f"No font on this machine has {missing[:20]}, so printed figures give such characters by "
        f"number, as [U+{ord(missing[0]):04X}]. Install a font that has them, such as Noto, "
        "clear Matplotlib's font cache, and redraw with `report`."
    ]


def write_report(datasets: dict[str, xr.Dataset], folder: Path) -> None:
    if not datasets:
        raise InputError(f"{folder}: no task has finished yet, so there is nothing to draw")
    files, first = _Files(folder), next(iter(datasets.values()))
    sections = [_section(name, data, files) for name, data in datasets.items()]
    judgements = [judge(claim, datasets) for claim in stored(first, "claims")]
    remarks = {name: stored(data, "remarks") for name, data in datasets.items()}
    answer = answer_table({section.name: section.contests for section in sections})
    failures, notes = failures_table(remarks), _font_notes(datasets)
    for table in (answer, claims_table(judgements), failures):
        if table.rows:
            files.table(table)
    write_text(folder / "report.html", compose(sections, judgements, failures, notes))
    files.remove_stale()
    show_failures(remarks)
    for note in notes:
        say(f"Note: {note}")
    say(f"Report: {folder / 'report.html'}")
