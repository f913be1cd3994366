"""A table as Markdown, CSV and LaTeX. In each, a study's names stay text."""

import io
import math
import re

from pipeline.base.files import for_excel, write_csv
from pipeline.report.tables.latex import as_latex
from pipeline.report.tables.table import Entry, Number, Phrase, Table


def as_markdown(table: Table) -> str:
    def text(entry: Entry) -> str:
        return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", " ".join(str(entry).split()))

    rule = ["---:" if numeric else "---" for numeric in table.numeric]
    rows = [list(map(text, table.header)), rule, *(list(map(text, row)) for row in table.rows)]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows) + f"\n{text(table.caption)}\n"


def _all_digits(value: float) -> float | int:
    """Python writes a float as the shortest text that reads back as that very number."""
    return int(value) if abs(value) < 1e15 and value == int(value) else float(value)


def as_csv(table: Table) -> str:
    def cell(entry: Entry) -> str | float:
        if isinstance(entry, Phrase):
            return cell(entry[0]) if len(entry) == 1 else "".join(str(cell(x)) for x in entry)
        if not isinstance(entry, Number):
            return entry
        return _all_digits(entry.value) if math.isfinite(entry.value) else ""

    buffer = io.StringIO()
    write_csv(buffer, [table.header, *(map(cell, row) for row in table.rows)], line_end="\n")
    return for_excel(buffer.getvalue())


FORMATS = {"md": as_markdown, "csv": as_csv, "tex": as_latex}
