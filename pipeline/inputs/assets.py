"""A table with a row for each asset."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from pipeline.base.errors import InputError, listing
from pipeline.inputs import headings
from pipeline.inputs.asset_columns import initial_place, places_of, unread_terms
from pipeline.inputs.blanks import is_blank
from pipeline.inputs.headings import column_of, own_column, plain
from pipeline.inputs.quantities import Column, Verdict, bare_numbers, judge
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
from pipeline.inputs.stated_units import (
    Currency,
    currency_named,
    currency_of,
    scale_of,
    title_says_percent,
    with_units_row,
)

ROW = ""  # in place of a key, for what concerns an asset's whole row
_BLANK_DIVIDEND = "a blank dividend is read as 0"


@dataclass
class Assets:
    # Each column that tells the assets apart, such as names and tickers; the likeliest first.
    namings: list[list[str]] = field(default_factory=list)
    columns: dict[str, list[float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    sheet: str = ""
    rows: list[int] = field(default_factory=list)  # in that sheet
    currencies: list[Currency | None] = field(default_factory=list)  # of the spots
    # By key and asset: why it is unusable, and what whoever uses it should know
    faults: dict[tuple[str, int], str] = field(default_factory=dict)
    doubts: dict[tuple[str, int], list[str]] = field(default_factory=lambda: defaultdict(list))


def own_header(sheet: Sheet) -> int | None:
    return sheet.find(lambda row: len(set(map(own_column, row)) - {None}) > 1)


def header(sheet: Sheet) -> int | None:
    return own_header(sheet) or sheet.find(lambda row: len(set(map(column_of, row)) - {None}) > 1)


def _has_spots(sheet: Sheet) -> bool:
    return "spots" in map(column_of, sheet.rows[header(sheet) or 0])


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


def _in_percent(sheet: Sheet, top: int, numbers: list[int], vols: int | None) -> bool:
    """Whether the title, or vols without a unit, suggest that the sheet's yields are so too."""
    bare = vols is not None and scale_of(sheet.rows[top][vols]) is None
    sizes = bare_numbers(sheet, (sheet.rows[n][vols or 0] for n in numbers)) if bare else []
    return judge("vols", sizes) is Verdict.PERCENT or title_says_percent(sheet, top)


def _column(
    sheet: Sheet, top: int, key: str, place: int, percent: bool, assets: Assets
) -> list[RowError]:
    """Add a column to the assets. Return its faults, each of which leaves a NaN."""
    heading, cells = sheet.rows[top][place], [sheet.rows[n][place] for n in assets.rows]
    column = Column(sheet, key, heading, heading, cells, beside_percent=percent)
    values, blank, faults = [], [], []
    for k, (number, cell) in enumerate(zip(assets.rows, cells, strict=True)):
        if key == "dividends" and is_blank(cell):
            blank.append(number)
            assets.doubts[key, k].append(f"{sheet.name}, row {number}: {_BLANK_DIVIDEND}")
            values.append(0.0)
            continue
        try:
            column.check(top)
            values.append(column.read((number, cell), assets.doubts[key, k]))
        except RowError as fault:
            values.append(math.nan)
            faults.append(fault)
            assets.faults[key, k] = str(fault)
    assets.notes += column.notes()
    if blank:
        assets.notes.append(f"{sheet.name}, row {listing(blank, 10)}: {_BLANK_DIVIDEND}")
    if key == "weights" and any(map(in_percent, (heading, *cells))):
        assets.notes.append(
            f"{sheet.name}: a weight of 30% is 0.3 units of the asset, not 30% of the value"
        )
    assets.columns[key] = values
    try:
        if key == "weights" and not faults:
            column.check_weights(top, values)
    except RowError as fault:
        faults = [fault] * len(cells)
        assets.faults |= {(key, k): str(fault) for k in range(len(cells))}
    return faults


def _namings(
    sheet: Sheet,
    top: int,
    numbers: list[int],
    read: Collection[int],
    market: bool,
    notes: list[str],
) -> list[list[str]]:
    ranked: list[tuple[int, list[str]]] = []
    for place, heading in enumerate(sheet.rows[top]):
        cells = [sheet.rows[number][place] for number in numbers]
        if (
            place in read
            or (heading == "" and place)
            or headings.CURRENCY.fullmatch(plain(heading))
        ):
            continue
        if (key := column_of(heading)) not in (None, "names"):
            continue
        names = [" ".join(cell.split()) if isinstance(cell, str) else label(cell) for cell in cells]
        counts, numeric = Counter(map(label, cells)), all(map(is_number, cells))
        faulty = [k for k, name in enumerate(names) if not name or counts[label(name)] > 1]
        headed = heading == "" or bool(own_column(heading))
        if market and (headed or key or not place) and any(names):
            faulty = []  # only the trades that name such a row are stopped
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


def _currencies(
    sheet: Sheet, top: int, numbers: list[int], spots: int | None
) -> list[Currency | None]:
    """From a column of them, or else from the spot's cell or heading."""
    cells = sheet.rows[top]
    places = [k for k, cell in enumerate(cells) if headings.CURRENCY.fullmatch(plain(cell))]
    places += [] if spots is None else [spots]
    said = None if spots is None else currency_of(cells[spots])
    found = ([said, *(currency_named(sheet.rows[number][k]) for k in places)] for number in numbers)
    # "GBP" beside a price in pence names the currency, and not the unit.
    return [max(filter(None, row), key=_precision, default=None) for row in found]


def _precision(currency: Currency) -> tuple[bool, bool]:
    return currency.hundredths, bool(currency.code)


def _check_rows(
    sheet: Sheet, top: int, given: Collection[str], market: bool, assets: Assets
) -> None:
    """For cells under no heading, and terms in columns that are not read."""
    place = {number: k for k, number in enumerate(assets.rows)}
    for number in assets.rows:
        try:
            sheet.check_headed(top, number)
        except RowError as fault:
            assets.faults[ROW, place[number]] = str(fault)
    for number, term, text in unread_terms(sheet, top, assets.rows, given):
        if term.stops:
            assets.faults.setdefault((ROW, place[number]), text)
        else:
            assets.doubts[ROW, place[number]].append(text)
    for text in () if market else assets.faults.values():
        raise InputError(text)


def read_assets(
    folder: Path,
    name: str,
    spare: Collection[str] = (),
    market: bool = False,
    cash: bool = False,
    initial: bool = False,
) -> Assets:
    """`spare` has the keys that are given elsewhere or not needed, which no vendor's heading fills.

    A `market` is no basket: trades pick from it by name, so a faulty row spoils only its own asset.
    So does a faulty yield beside a sheet of `cash` dividends, which may take its place.
    `initial` levels are read only where asked for, since they would change what a strike means.
    """
    sheets = [sheet for sheet in read_sheets(folder, name) if header(sheet)]
    sheets = preferring(
        sheets, lambda sheet: not headings.lists_times(sheet), own_header, _has_spots
    )
    sheet = only(sheets, name, "header row with columns such as name, spot, vol and weight")
    top, assets = header(sheet) or 0, Assets(notes=list(sheet.notes), sheet=sheet.name)
    sheet = with_units_row(sheet, top)
    places = places_of(
        sheet, top, {*spare} - ({"dividends"} if cash else set()), spare, assets.notes
    )
    places |= initial_place(sheet.rows[top]) if initial else {}
    assets.rows = _rows(sheet, top, places, market, assets.notes)
    _check_rows(sheet, top, {*spare, *places}, market, assets)
    assets.namings = _namings(sheet, top, assets.rows, places.values(), market, assets.notes)
    assets.currencies = _currencies(sheet, top, assets.rows, places.get("spots"))
    percent = _in_percent(sheet, top, assets.rows, places.get("vols"))
    for key, place in sorted(places.items(), key=lambda pair: pair[1]):
        if not (faults := _column(sheet, top, key, place, percent, assets)) or (
            cash and key == "dividends"
        ):
            continue
        heading = sheet.rows[top][place]
        # A basket can do without weights, so a doubtful column of a vendor's need not stop it.
        spared = key == "weights" and not headings.resembled(heading)
        if spared and not (market or own_column(heading)):
            del assets.columns[key]
            assets.notes.append(f"{faults[0]}. So the column {heading!r} is not used")
        elif not market or (len(faults) == len(assets.rows) and key not in (*spare, "weights")):
            raise faults[0]
    for (key, _), doubts in () if market else assets.doubts.items():
        if key != "dividends" or not cash:  # the sheet of amounts knows which yields are used
            assets.notes += [doubt for doubt in doubts if not doubt.endswith(_BLANK_DIVIDEND)]
    return assets
