"""A table with a row for each asset."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from pipeline.base.errors import listing
from pipeline.inputs import headings
from pipeline.inputs.headings import column_of, own_column, plain
from pipeline.inputs.quantities import check_scale, check_unit, quantity
from pipeline.inputs.sheets import (
    RowError,
    Sheet,
    in_percent,
    is_number,
    label,
    only,
    preferring,
    read_sheets,
)

_NO_DIVIDEND = ("", "-", "\u2013", "\u2014")


@dataclass
class Assets:
    # Each column that tells the assets apart, such as names and tickers; the likeliest first.
    namings: list[list[str]] = field(default_factory=list)
    columns: dict[str, list[float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)  # of a market: why an asset is unusable


def own_header(sheet: Sheet) -> int | None:
    return sheet.find(lambda row: len(set(map(own_column, row)) - {None}) > 1)


def header(sheet: Sheet) -> int | None:
    return own_header(sheet) or sheet.find(lambda row: len(set(map(column_of, row)) - {None}) > 1)


def _columns(sheet: Sheet, top: int, spare: Collection[str], notes: list[str]) -> dict[str, int]:
    places: dict[str, int] = {}
    cells, below = sheet.rows[top], [number for number in sheet.rows if number > top]
    for place, cell in sorted(enumerate(cells), key=lambda pair: not own_column(pair[1])):
        if (key := column_of(cell)) is None or key == "names":
            continue
        if not own_column(cell) and (key in spare or key in map(own_column, cells)):
            rival = f": {cells[places[key]]!r} gives the {key}" if key in places else ""
            notes.append(f"{sheet.name}: the column {cell!r} is not used{rival}")
            continue
        if key in places:
            both = f"{cells[places[key]]!r} or {cell!r}"
            raise sheet.error(top, f"two columns give the {key}: remove or rename {both}")
        check_unit(sheet, top, cell, key)
        places[key] = place
    for place, cell in enumerate(cells):
        if column_of(cell) or not (found := headings.resembled(cell)) or found[0] in places:
            continue
        if any(is_number(sheet.rows[number][place]) for number in below):
            cure = f"if it holds {headings.MEANINGS[found[0]]}, call it {found[1]!r}"
            raise sheet.error(top, f"unknown column {cell!r}: {cure}; if not, remove it")
    for number in below:
        sheet.check_headed(top, number)
    return places


def _rows(
    sheet: Sheet, top: int, places: dict[str, int], market: bool, notes: list[str]
) -> list[int]:
    cells, numbers = sheet.rows[top], []
    # A sector column may well say "Basket", so only names and the first column mark a total.
    marks = [k for k, cell in enumerate(cells) if not k or own_column(cell) == "names"]
    for number, row in sheet.rows.items():
        if number <= top or row == cells:
            continue
        first = next(label(cell) for cell in row if cell != "")
        summary = any(headings.SUMMARY.fullmatch(plain(row[k])) for k in marks)
        if headings.REMARK.match(first) and not any(is_number(row[k]) for k in places.values()):
            notes.append(f"{sheet.name}, row {number}: left out as a remark")
        elif summary and any(row[places[key]] == "" for key in places.keys() & {"spots", "vols"}):
            notes.append(f"{sheet.name}, row {number}: left out as a total")
        elif summary and not market:
            raise sheet.error(number, "this may be a total or an asset: remove or rename it")
        elif number in sheet.hidden and not market:
            raise sheet.error(number, "is hidden: show it if it is in the basket, or delete it")
        else:
            numbers.append(number)
    if not numbers:
        raise sheet.error(top, "no asset follows the header")
    return numbers


def _column(
    sheet: Sheet, top: int, numbers: list[int], key: str, place: int, assets: Assets
) -> list[RowError]:
    """Add a column to the assets. Return its faults, each of which leaves a NaN."""
    heading, values, bare, blank, faults = sheet.rows[top][place], [], [], [], []
    for k, number in enumerate(numbers):
        cell = sheet.rows[number][place]
        if key == "dividends" and cell in _NO_DIVIDEND:
            blank.append(number)
            cell = 0.0
        try:
            values.append(quantity(sheet, heading, (number, cell), key, assets.notes))
            bare += [(number, values[-1])] * (not in_percent(cell))
        except RowError as fault:
            values.append(math.nan)
            faults.append(fault)
            assets.faults.setdefault(k, str(fault))
    try:
        check_scale(sheet, top, heading, key, bare)
    except RowError as fault:
        faults = [fault] * len(numbers)
    if blank:
        assets.notes.append(
            f"{sheet.name}, row {listing(blank, 10)}: a blank dividend is read as 0"
        )
    if key == "weights" and any(in_percent(sheet.rows[n][place]) for n in (top, *numbers)):
        assets.notes.append(
            f"{sheet.name}: a weight of 30% is 0.3 units of the asset, not 30% of the value"
        )
    assets.columns[key] = values
    return faults


def _namings(
    sheet: Sheet, top: int, numbers: list[int], market: bool, notes: list[str]
) -> list[list[str]]:
    ranked: list[tuple[int, list[str]]] = []
    for place, heading in enumerate(sheet.rows[top]):
        cells = [sheet.rows[number][place] for number in numbers]
        if (key := column_of(heading)) not in (None, "names") or (heading == "" and place):
            continue
        names = [" ".join(cell.split()) if isinstance(cell, str) else label(cell) for cell in cells]
        counts, numeric = Counter(map(label, cells)), all(map(is_number, cells))
        faulty = [k for k, name in enumerate(names) if not name or counts[label(name)] > 1]
        headed = heading == "" or bool(own_column(heading))
        if faulty and headed and all(rank not in (0, 2) for rank, _ in ranked):
            cause = f"the name {names[faulty[-1]]!r} is empty or taken"
            raise sheet.error(numbers[faulty[-1]], f"{cause}: give another, or remove the row")
        if faulty or (numeric and not (headed or (key and market))):
            notes.append(f"{sheet.name}: the column {heading!r} is not used")
        elif headed or key:
            # Numbers under no heading are most likely the row count that pandas writes.
            ranked.append((2 if numeric and heading == "" else 0 if headed else 1, names))
        else:
            notes.append(f"{sheet.name}: the column {heading!r} is not used, except as names")
            ranked.append((3, names))
    return [names for _, names in sorted(ranked, key=lambda pair: pair[0])]


def read_assets(
    folder: Path, name: str, spare: Collection[str] = (), market: bool = False
) -> Assets:
    """`spare` has the keys that are given elsewhere or not needed, which no vendor's heading fills.

    A `market` is no basket: trades pick from it by name, so a faulty row spoils only its own asset.
    """
    sheets = [sheet for sheet in read_sheets(folder, name) if header(sheet)]
    sheets = preferring(sheets, lambda sheet: not headings.lists_times(sheet), own_header)
    sheet = only(sheets, name, "header row with columns such as name, spot, vol and weight")
    top, assets = header(sheet) or 0, Assets(notes=list(sheet.notes))
    places = _columns(sheet, top, spare, assets.notes)
    numbers = _rows(sheet, top, places, market, assets.notes)
    assets.namings = _namings(sheet, top, numbers, market, assets.notes)
    for key, place in sorted(places.items(), key=lambda pair: pair[1]):
        faults = _column(sheet, top, numbers, key, place, assets)
        heading = sheet.rows[top][place]
        # A basket can do without these, so a doubtful column of a vendor's need not stop it.
        spared = key in ("weights", "dividends") and not headings.resembled(heading)
        if faults and spared and not (market or own_column(heading)):
            del assets.columns[key]
            assets.notes.append(f"{faults[0]}. So the column {heading!r} is not used")
        elif faults and (not market or len(faults) == len(numbers)):
            raise faults[0]
    return assets
