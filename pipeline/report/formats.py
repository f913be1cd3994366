"""A table as Markdown, CSV and LaTeX. In each, a study's names stay text."""

import csv
import io
import math
import re
from dataclasses import dataclass

_LATEX = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "λ": r"$\lambda$",
    "²": "$^2$",
    "₁": "$_1$",
    "₂": "$_2$",
    "₃": "$_3$",
    "†": r"\dag{}",
}


@dataclass(frozen=True)
class Number:
    """CSV gets the whole value; the other formats round it."""

    value: float
    style: str
    mark: str = ""

    def __str__(self) -> str:
        return format(self.value, self.style) + self.mark if math.isfinite(self.value) else "-"


Entry = str | Number


@dataclass
class Table:
    name: str
    title: str
    header: list[str]
    rows: list[list[Entry]]
    caption: str = ""

    @property
    def numeric(self) -> list[bool]:
        return [
            any(isinstance(row[k], Number) for row in self.rows) for k in range(len(self.header))
        ]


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
        return f"'{entry}" if entry.lstrip().startswith(("=", "+", "-", "@")) else entry

    buffer = io.StringIO()
    rows = [map(text, table.header), *(map(text, row) for row in table.rows)]
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    return buffer.getvalue()


def as_latex(table: Table) -> str:
    def text(entry: Entry) -> str:
        return "".join(_LATEX.get(char, char) for char in " ".join(str(entry).split()))

    columns = "".join("r" if numeric else "l" for numeric in table.numeric)
    rows = [map(text, table.header), *(map(text, row) for row in table.rows)]
    head, *body = (" & ".join(row) + r" \\" for row in rows)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", head, r"\hline", *body, r"\hline"]
    return "\n".join([f"% {text(table.caption)}", *lines, r"\end{tabular}", ""])


FORMATS = {"md": as_markdown, "csv": as_csv, "tex": as_latex}
