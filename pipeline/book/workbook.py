"""Write tables as the sheets of a workbook: with number formats, filters and frozen headers."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from statistics import median_low
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from pipeline.book.table import Column, Row, Table, Value, printable

SHEET_ROWS = 1_048_575  # all that a sheet holds under its header
_DIGITS = 5  # of a column's typical amount; the cell itself holds them all
_DECIMALS = 2, 10
_WIDTHS = 9, 48  # characters
_DAY = re.compile(r"(19|2\d)\d\d-\d\d-\d\d")
_DATE_FORMAT = "yyyy-mm-dd"
_TRUTH_FORMAT = '"TRUE";"TRUE";"FALSE"'  # without it, LibreOffice shows some as 1 and 0
_LEFT = Alignment(horizontal="left", indent=1)  # clear of the number beside it
_RIGHT = Alignment(horizontal="right", indent=2)  # clear of the filter's button
_BOLD, _SHADED = Font("Calibri", 11, bold=True), PatternFill("solid", fgColor="DDE5F0")


def _format(column: Column, values: list[Value]) -> str:
    if column.kind is bool:
        return _TRUTH_FORMAT
    if column.style != "amount":
        return "0.0E+00" if column.style == "error" else "General"
    sizes = [abs(x) for x in values if isinstance(x, float | int) and x]
    if all(size % 1 == 0 for size in sizes):
        return "#,##0"
    decimals = _DIGITS - 1 - math.floor(math.log10(median_low(sizes)))
    return "#,##0." + "0" * min(max(decimals, _DECIMALS[0]), _DECIMALS[1])


def _width(column: Column, values: list[Value], form: str) -> int:
    """Room for the filter's button, and for numbers, which a narrow column would hide."""

    def length(value: Value) -> int:
        if isinstance(value, float | int) and column.style == "amount":
            return len(f"{value:,.{len(form.partition('.')[2])}f}")
        return len(f"{value:.10g}") if isinstance(value, float) else len(str(value))

    longest = 0 if column.style == "error" else max(map(length, values), default=0)
    return min(max(len(column.name) + 5, longest + 3, _WIDTHS[0]), _WIDTHS[1])


class _Cells:
    """Makes the cells of one column. Each is written before the next is made, so a few serve."""

    def __init__(self, sheet: Any, column: Column, form: str) -> None:
        self.number, self.text, self.day = (WriteOnlyCell(sheet) for _ in range(3))
        self.number.number_format, self.day.number_format = form, _DATE_FORMAT
        self.text.number_format, self.text.alignment, self.day.alignment = "@", _LEFT, _LEFT
        self.has_dates = column.style == "date"

    def __call__(self, value: Value) -> Any:
        if value is None or value == "":
            return None
        if not isinstance(value, str):
            self.number.value = value
            return self.number if self.number.has_style else value
        with suppress(ValueError):
            if self.has_dates and _DAY.fullmatch(value):
                self.day.value = date.fromisoformat(value)
                return self.day
        self.text.value = printable(value)
        self.text.data_type = "s"  # or else =1+1 becomes a formula, and #N/A an error
        return self.text


def _heading(sheet: Any, column: Column) -> Any:
    cell = _Cells(sheet, Column(column.name), "General")(column.name)
    cell.font, cell.fill, cell.alignment = _BOLD, _SHADED, _LEFT if column.kind is str else _RIGHT
    return cell


def _add_sheet(book: Workbook, title: str, columns: list[Column], rows: list[Row]) -> None:
    sheet, makers = book.create_sheet(title), []
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(rows) + 1}"
    for k, column in enumerate(columns):
        form = _format(column, values := [row[k] for row in rows])
        sheet.column_dimensions[get_column_letter(k + 1)].width = _width(column, values, form)
        makers.append(_Cells(sheet, column, form))
    sheet.append([_heading(sheet, column) for column in columns])
    for row in rows:
        sheet.append([make(value) for make, value in zip(makers, row, strict=True)])


def write_workbook(tables: Mapping[str, Table], facts: Mapping[str, str], path: Path) -> None:
    """The `facts` of the run go on a last sheet."""
    book = Workbook(write_only=True)
    for name, (columns, rows) in tables.items():
        for part, start in enumerate(range(0, max(len(rows), 1), SHEET_ROWS), 1):
            title = name if part == 1 else f"{name} {part}"
            _add_sheet(book, title, columns, rows[start : start + SHEET_ROWS])
    if facts:
        columns = [Column(key, str, "date") for key in facts]
        _add_sheet(book, "about", columns, [list(facts.values())])
    book.save(path)
