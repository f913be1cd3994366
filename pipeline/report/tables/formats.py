"""A table as Markdown, CSV and LaTeX. In each, a study's names stay text."""

import io
import math
import re

from pipeline.base.files import write_csv
from pipeline.report.tables.latex import as_latex
from pipeline.report.tables.table import Entry, Number, Table


def as_markdown(table: Table) -> str:
    def text(entry: Entry) -> str:
        return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", " ".join(str(entry).split()))

    rule = ["---:" if numeric else "---" for numeric in table.numeric]
    rows = [list(map(text, table.header)), rule, *(list(map(text, row)) for row in table.rows)]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows) + f"\n{text(table.caption)}\n"


def as_csv(table: Table) -> str:
    def cell(entry: Entry) -> str | float:
        if not isinstance(entry, Number):
            return str(entry)
        return float(entry.value) if math.isfinite(entry.value) else ""

    buffer = io.StringIO()
    rows = [map(cell, table.header), *(map(cell, row) for row in table.rows)]
    write_csv(buffer, rows, line_end="\n", float_format=".16g")
    return buffer.getvalue()


FORMATS = {"md": as_markdown, "csv": as_csv, "tex": as_latex}
