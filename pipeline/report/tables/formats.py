"""A table as Markdown, CSV and LaTeX. In each, a study's names stay text."""

import csv
import io
import math
import re

from pipeline.report.tables.latex import as_latex
from pipeline.report.tables.table import Entry, Number, Table


def as_markdown(table: Table) -> str:
    def text(entry: Entry) -> str:
        return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", " ".join(str(entry).split()))

    rule = ["---:" if numeric else "---" for numeric in table.numeric]
    rows = [list(map(text, table.header)), rule, *(list(map(text, row)) for row in table.rows)]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows) + f"\n{text(table.caption)}\n"


def as_csv(table: Table) -> str:
    def text(entry: Entry) -> str:
        if isinstance(entry, Number):
            return f"{entry.value:.16g}" if math.isfinite(entry.value) else ""
        # A spreadsheet would run these as formulas.
        return "'" * str(entry).lstrip().startswith(("=", "+", "-", "@")) + str(entry)

    buffer = io.StringIO()
    rows = [map(text, table.header), *(map(text, row) for row in table.rows)]
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    return buffer.getvalue()


FORMATS = {"md": as_markdown, "csv": as_csv, "tex": as_latex}
