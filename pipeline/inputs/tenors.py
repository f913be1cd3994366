"""A table whose rows, or whose columns, are tenors."""

import re
from dataclasses import dataclass

import engine
from pipeline.inputs.dates import Calendar, is_time, tenor
from pipeline.inputs.headings import REMARK, plain
from pipeline.inputs.quantities import Entry
from pipeline.inputs.sheets import Sheet, is_number, label
from pipeline.inputs.workbooks import Cell

_TIMES = re.compile(r"(tenor|term|maturity|expiry|pillar|time|year|month|day|date|t)s?( in \w+)?")
_UNITS = {"day": 365, "week": 365 / 7, "month": 12}  # in a year
_Rows = list[tuple[int, list[Cell]]]


@dataclass
class Line:
    """A column, or a row where the tenors run across."""

    row: int
    heading: Cell
    entries: list[Entry]


def _heads_times(cell: Cell) -> bool:
    return _TIMES.fullmatch(plain(cell)) is not None


def _lines_under(top: int, header: list[Cell], body: _Rows) -> list[Line]:
    filled = [k for k, cell in enumerate(header) if k and cell != ""]
    place = next((k for k, cell in enumerate(header) if _heads_times(cell)), 0)
    first = body[0][1]
    if filled and is_time(first[place]) and not is_time(header[place]) and not tenor(header[-1]):
        kept = dict.fromkeys([place, *[0] * (header[0] != ""), *filled])
        return [Line(top, header[k], [(number, row[k]) for number, row in body]) for k in kept]
    # Bare numbers across may as well be the tickers of a matrix, and a date the end of a title.
    spelt = _heads_times(header[0]) or not all(is_number(header[k]) for k in filled)
    if spelt and all(is_time(header[k]) for k in filled) and any(map(is_number, first[1:])):
        rows = [(top, header), *body]
        return [Line(number, row[0], [(number, row[k]) for k in filled]) for number, row in rows]
    return []


def lines_of(sheet: Sheet, notes: list[str]) -> list[Line]:
    """The times, and then the quotes. Nothing, if the sheet is no such table."""
    remarks = [number for number, row in sheet.rows.items() if REMARK.match(label(row[0]))]
    rows = [(number, row) for number, row in sheet.rows.items() if number not in remarks]
    for k, (top, header) in enumerate(rows[:10]):  # a title may stand above
        body = [(number, row) for number, row in rows[k + 1 :] if row != header]
        if body and len(lines := _lines_under(top, header, body)) > 1:
            notes += [f"{sheet.name}, row {n}: left out as a remark" for n in remarks if n > top]
            return lines
    return []


def times_of(line: Line, calendar: Calendar) -> list[float]:
    sheet, times = calendar.sheet, []
    unit = next((count for word, count in _UNITS.items() if word in label(line.heading)), 1)
    for number, cell in line.entries:
        years, bare = calendar.years(number, cell, "the tenor")
        years /= unit if bare else 1
        unsaid = bare and unit == 1 and "year" not in label(line.heading)
        if unsaid and (query := engine.query_units("times", years)):
            raise sheet.error(number, f"the tenor {query}, or call the column 'days' or 'years'")
        if years < 0 or years in times:
            raise sheet.error(number, f"the tenor {label(cell)} is past or taken: remove it")
        times.append(years)
    if unsaid and min(times) >= 7:  # as in 30, 60, 90: no curve begins so many years out
        cure = "call the column 'days' or 'months' if they are not"
        calendar.notes.append(f"{sheet.name}: its tenors are read as years; {cure}")
    return times
