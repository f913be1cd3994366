"""A table with a row for each asset."""

import difflib
import math
import re
from dataclasses import dataclass
from pathlib import Path

from pipeline.inputs.sheets import Sheet, in_money, in_percent, is_number, label, only, read_sheets
from pipeline.inputs.workbooks import Cell, Percent

# Beyond these a bare number more likely means per cent, so it is queried.
PLAUSIBLE = {"vols": 3.0, "dividends": 0.3, "rate": 0.5}
# Under a heading with %, a column that stays below these more likely holds fractions.
_LEAST_PERCENT = {"vols": 1.5, "dividends": 0.15, "weights": 1.0, "theta": 1.0}
_HEADINGS = {
    "names": "name,asset,asset name,ticker,symbol,underlying,stock",
    "spots": "spot,spot price,price,s0,last,last price,close",
    "vols": "vol,volatility,volatilities,sigma,\u03c3,implied vol,implied volatility",
    "weights": "weight,quantity,qty,units,shares",
    "dividends": "dividend,dividend yield,div,div yield,yield",
    "theta": "theta,\u03b8",
}
_COLUMNS = {
    heading + plural: column
    for column, headings in _HEADINGS.items()
    for heading in headings.split(",")
    for plural in ("", "s")
}
_OTHER_UNIT = re.compile(r"\b(bps?|basis|daily|weekly|monthly|quarterly|thousands|000s?)\b|‰")
_REMARK = re.compile(r"(sources?|notes?|as of|as at)\b|[*#]+ ")
_SUMMARY = re.compile(
    r"(grand |sub ?|weighted |portfolio |basket )?(totals?|sum|average|avg|mean|portfolio|basket)"
)


@dataclass
class Assets:
    # Each column that tells the assets apart, such as names and tickers; the likeliest first.
    namings: list[list[str]]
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


def _resembled(cell: Cell) -> str | None:
    """The known heading that this one misspells or holds, as 'Portfolio weight' does."""
    heading = _heading(cell)
    close = difflib.get_close_matches(heading, _COLUMNS, 1, 0.8)
    words = [word for word in heading.split() if _COLUMNS.get(word, "names") != "names"]
    return next(iter(close + words[::-1]), None)


def _columns(sheet: Sheet, top: int) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, cell in enumerate(sheet.rows[top]):
        if (column := _COLUMNS.get(_heading(cell), "names")) == "names":
            continue
        if column in places:
            raise sheet.error(top, f"two columns give the {column}: remove or rename {cell!r}")
        if _OTHER_UNIT.search(label(cell)) or (column == "spots" and in_percent(cell)):
            raise sheet.error(top, f"{cell!r} names a unit: give plain prices and yearly rates")
        places[column] = place
    for place, cell in enumerate(sheet.rows[top]):
        known = None if _heading(cell) in _COLUMNS else _resembled(cell)
        if known and _COLUMNS[known] not in (*places, "names"):
            raise sheet.error(top, f"unknown column {cell!r}: name it {known!r}, or remove it")
        if cell == "" and place:
            # An unquoted decimal comma shifts a row's cells past the last heading.
            for number, row in sheet.rows.items():
                if number > top and row[place] != "":
                    cure = "give its column one, or put a number with a comma in quotes"
                    raise sheet.error(number, f"{row[place]!r} stands under no heading: {cure}")
    return places


def _asset_rows(sheet: Sheet, top: int, places: dict[str, int], notes: list[str]) -> list[int]:
    header, numbers = sheet.rows[top], []
    # A sector column may well say "Basket", so only names and the first column mark a total.
    marks = [k for k, cell in enumerate(header) if not k or _COLUMNS.get(_heading(cell)) == "names"]
    for number, row in sheet.rows.items():
        if number <= top or row == header:
            continue
        texts = [label(cell) for cell in row if cell != ""]
        if _REMARK.match(texts[0]) and not any(is_number(row[k]) for k in places.values()):
            notes.append(f"{sheet.name}, row {number}: left out as a remark")
        elif any(_SUMMARY.fullmatch(_heading(row[k])) for k in marks):
            if all(row[places[key]] != "" for key in places.keys() & {"spots", "vols"}):
                raise sheet.error(number, "this may be a total or an asset: remove or rename it")
            notes.append(f"{sheet.name}, row {number}: left out as a total")
        elif number in sheet.hidden:
            raise sheet.error(number, "is hidden: show it if it is in the basket, or delete it")
        else:
            numbers.append(number)
    if not numbers:
        raise sheet.error(top, "no asset follows the header")
    return numbers


def _value(sheet: Sheet, top: int, number: int, column: str, place: int) -> float:
    heading, cell = sheet.rows[top][place], sheet.rows[number][place]
    value = float(sheet.number(number, cell, repr(heading)))
    if (column == "spots" and (value <= 0 or in_percent(cell))) or (column == "vols" and value < 0):
        raise sheet.error(number, f"{heading!r} is {cell}: give a positive number")
    if column != "spots" and (in_money(cell) or in_money(heading)):
        wanted = "the units held" if column == "weights" else "a yearly rate, such as 2%"
        raise sheet.error(number, f"{heading!r} is {cell}, an amount of money: give {wanted}")
    limit = PLAUSIBLE.get(column, math.inf)
    if isinstance(cell, Percent) and abs(value) > limit:  # 25 was typed, and then formatted
        cure = f"type {value:g}% again, or '{100 * value:g}% as text if you mean that"
        raise sheet.error(number, f"{heading!r} shows {100 * value:g}%: {cure}")
    if in_percent(cell):
        return value
    if in_percent(heading):
        return float(f"{value / 100:.15g}")
    if abs(value) > limit:
        raise sheet.error(number, f"{heading!r} {query(value)}")
    return value


def _column(sheet: Sheet, top: int, numbers: list[int], column: str, place: int) -> list[float]:
    """A column's numbers, unless as a whole they leave open whether they are in per cent."""
    heading = sheet.rows[top][place]
    values = {number: _value(sheet, top, number, column, place) for number in numbers}
    bare = {n: x for n, x in values.items() if x and not in_percent(sheet.rows[n][place])}
    if bare and in_percent(heading):
        # No asset has a volatility of 0.3%, while a small dividend beside larger ones is usual.
        telling = (min if column == "vols" else max)(bare, key=lambda n: abs(bare[n]))
        if abs(typed := 100 * bare[telling]) <= _LEAST_PERCENT[column]:
            cure = f"write {typed:g}% or {100 * typed:g}%"
            raise sheet.error(telling, f"{heading!r} is {typed:g}, which may be a fraction: {cure}")
    elif bare and _heading(heading).startswith("weight") and abs(sum(bare.values()) - 100) < 0.1:
        cure = "name it 'weight %' if it is in per cent, or 'quantity' if not"
        raise sheet.error(top, f"{heading!r} adds up to 100: {cure}")
    return list(values.values())


def _namings(sheet: Sheet, top: int, numbers: list[int], notes: list[str]) -> list[list[str]]:
    headed, others = list[list[str]](), list[list[str]]()
    for place, heading in enumerate(sheet.rows[top]):
        cells = [sheet.rows[number][place] for number in numbers]
        labels, column = [label(cell) for cell in cells], _COLUMNS.get(_heading(heading))
        names = [" ".join(cell.split()) if isinstance(cell, str) else label(cell) for cell in cells]
        faulty = [k for k, name in enumerate(labels) if not name or name in labels[:k]]
        if column == "names" or (heading == "" and not place):
            if faulty and not headed:
                cure = "give another, or remove the row"
                name = names[faulty[0]]
                raise sheet.error(
                    numbers[faulty[0]], f"the name {name!r} is empty or taken: {cure}"
                )
            headed += [names] * (not faulty)
        elif not column and not faulty and not all(map(is_number, cells)):
            others.append(names)
        elif not column and heading != "":
            notes.append(f"{sheet.name}: the column {heading!r} is not used")
    return headed + others


def has_assets(sheet: Sheet) -> bool:
    return _header_row(sheet) is not None


def read_assets(folder: Path, name: str) -> Assets:
    sheets = [sheet for sheet in read_sheets(folder, name) if has_assets(sheet)]
    sheet = only(sheets, name, "header row with columns such as name, spot, vol and weight")
    top, notes = _header_row(sheet) or 0, list[str]()
    places = _columns(sheet, top)
    numbers = _asset_rows(sheet, top, places, notes)
    namings = _namings(sheet, top, numbers, notes)
    columns = {key: _column(sheet, top, numbers, key, place) for key, place in places.items()}
    if "weights" in places and any(
        in_percent(sheet.rows[number][places["weights"]]) for number in (top, *numbers)
    ):
        notes.append(
            f"{sheet.name}: a weight of 30% is 0.3 units of the asset, not 30% of the value"
        )
    return Assets(namings, columns, notes)
