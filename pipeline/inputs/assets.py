"""A table with a row for each asset."""

import difflib
import re
from dataclasses import dataclass
from pathlib import Path

from pipeline.inputs.sheets import Cell, Sheet, in_percent, label, only, read_sheets

# Beyond these a bare number more likely means per cent, so it is queried.
PLAUSIBLE = {"vols": 3.0, "dividends": 0.3, "rate": 0.5}
_HEADINGS = {
    "names": "name,asset,asset name,ticker,symbol,underlying,stock",
    "spots": "spot,spot price,price,s0,last,close",
    "vols": "vol,volatility,volatilities,sigma,\u03c3,implied vol,implied volatility",
    "weights": "weight,quantity,units,shares",
    "dividends": "dividend,dividend yield,div,div yield,yield",
    "theta": "theta,\u03b8",
}
_COLUMNS = {
    heading + plural: column
    for column, headings in _HEADINGS.items()
    for heading in headings.split(",")
    for plural in ("", "s")
}


@dataclass
class Assets:
    names: list[str] | None
    columns: dict[str, list[float]]
    notes: list[str]


def query(value: float) -> str:
    return f"is {value:g}, which is {100 * value:g}%: write {value / 100:g} or {value:g}%, " + (
        f"or {100 * value:g}% if you mean that"
    )


def _heading(cell: Cell) -> str:
    return " ".join(re.sub(r"\(.*\)|\[.*\]|\bin %|[%_.:*-]", " ", label(cell)).split())


def _header_row(sheet: Sheet) -> int | None:
    for number, row in sheet.rows.items():
        if len({_COLUMNS.get(_heading(cell)) for cell in row} - {None}) > 1:
            return number
    return None


def _columns(sheet: Sheet, top: int, notes: list[str]) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, cell in enumerate(sheet.rows[top]):
        column = _COLUMNS.get(_heading(cell))
        if column in places and column != "names":
            raise sheet.error(top, f"two columns give the {column}: remove or rename {cell!r}")
        if column:
            places.setdefault(column, place)
        elif close := difflib.get_close_matches(_heading(cell), _COLUMNS, 1, 0.8):
            raise sheet.error(top, f"unknown column {cell!r}: did you mean {close[0]!r}?")
        elif cell:
            notes.append(f"{sheet.name}: the column {cell!r} is not used")
        elif place:
            # An unquoted decimal comma shifts a row's cells past the last heading.
            for number, row in sheet.rows.items():
                if number > top and row[place] != "":
                    raise sheet.error(number, f"{row[place]!r} stands under no heading")
    if sheet.rows[top][0] == "":
        places.setdefault("names", 0)
    return places


def _value(sheet: Sheet, top: int, number: int, column: str, place: int) -> float:
    heading, cell = sheet.rows[top][place], sheet.rows[number][place]
    value = sheet.number(number, cell, repr(heading))
    if (column == "spots" and (value <= 0 or in_percent(cell))) or (column == "vols" and value < 0):
        raise sheet.error(number, f"{heading!r} is {cell}: give a positive number")
    if in_percent(cell):
        return float(value)
    if "%" in str(heading):
        if column == "vols" and 0 < value < 1:
            raise sheet.error(number, f"{heading!r} is {cell}: write {cell}% or {100 * value:g}%")
        return float(f"{value / 100:.15g}")
    if abs(value) > PLAUSIBLE.get(column, float("inf")):
        raise sheet.error(number, f"{heading!r} {query(value)}")
    return value


def has_assets(sheet: Sheet) -> bool:
    return _header_row(sheet) is not None


def read_assets(folder: Path, name: str) -> Assets:
    sheets = [sheet for sheet in read_sheets(folder, name) if has_assets(sheet)]
    sheet = only(sheets, name, "header row with columns such as name, spot, vol and weight")
    top, notes = _header_row(sheet) or 0, list[str]()
    places = _columns(sheet, top, notes)
    numbers = [n for n, row in sheet.rows.items() if n > top and row != sheet.rows[top]]
    if numbers and {"total", "totals", "sum"} & set(map(_heading, sheet.rows[numbers[-1]])):
        if "spots" not in places or sheet.rows[numbers[-1]][places["spots"]] == "":
            notes.append(f"{sheet.name}, row {numbers.pop()}: a total, not an asset")
        else:
            raise sheet.error(numbers[-1], "this may be a total or an asset: remove or rename it")
    if not numbers:
        raise sheet.error(top, "no asset follows the header")
    names = None
    if (place := places.pop("names", None)) is not None:
        names = [label(sheet.rows[number][place]) for number in numbers]
        for k, number in enumerate(numbers):
            if not names[k] or names[k] in names[:k]:
                raise sheet.error(number, f"the name {names[k]!r} is empty or taken: give another")
    columns = {
        column: [_value(sheet, top, number, column, place) for number in numbers]
        for column, place in places.items()
    }
    return Assets(names, columns, notes)
