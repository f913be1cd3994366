"""A column of the trade sheet as the output should hold it: numbers, dates or text."""

import re

from pipeline.inputs.dates import serial_date
from pipeline.inputs.headings import plain
from pipeline.inputs.sheets import RowError, Sheet, in_money, in_percent, is_number
from pipeline.inputs.workbooks import Cell

_MIDNIGHT = re.compile(r"(\d{4}-\d\d-\d\d) 00:00:00")  # a workbook's or a DataFrame's date
# As a number, an identifier would lose a leading zero or its last digits, or be taken for a power.
_IDENTIFIER = re.compile(r"\+.*|'.*|0\d.*|\d{15,}|\d+[eE]\d+")


def _as_numbers(sheet: Sheet, cells: list[Cell]) -> list[Cell] | None:
    """Text stays text unless all of it is plain numbers. With a unit it says more as it is."""
    texts = {cell for cell in cells if isinstance(cell, str) and cell}
    if any(not is_number(x) or in_money(x) or in_percent(x) or _IDENTIFIER.match(x) for x in texts):
        return None
    try:
        numbers: dict[Cell, Cell] = {text: sheet.number(0, text, "") for text in texts}
    except RowError:
        return None
    return [numbers.get(cell, cell) for cell in cells]


def as_written(sheet: Sheet, heading: Cell, cells: list[Cell]) -> list[Cell]:
    """Dates come as year-month-day, also from day numbers under a heading that says date."""
    dated = re.search(r"date\b|\b(expiry|maturity)\b", plain(heading))

    def shown(cell: Cell) -> Cell:
        if dated and (day := serial_date(cell)):
            return day.isoformat()
        return found[1] if isinstance(cell, str) and (found := _MIDNIGHT.fullmatch(cell)) else cell

    cells = list(map(shown, cells))
    return _as_numbers(sheet, cells) or cells
