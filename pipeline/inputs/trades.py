"""A table with a row for each trade."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from itertools import count
from pathlib import Path

from pipeline.base.errors import InputError, suggestion
from pipeline.inputs import trade_columns
from pipeline.inputs.carried import as_written
from pipeline.inputs.dates import Calendar
from pipeline.inputs.headings import REMARK, SUMMARY, lists_times, plain
from pipeline.inputs.sheets import (
    RowError,
    label,
    only,
    preferring,
    read_sheets,
)
from pipeline.inputs.trade_columns import UNPRICED, WORDS, is_header
from pipeline.inputs.trade_rows import RowReader, Trade, text_of
from pipeline.inputs.workbooks import Cell

_DECISIVE = (WORDS, "digital", "barrier_kind", "method", "rtol", "points", "max_points")
_LISTS = ("assets", "fixings", "barrier_dates")


def _size(key: str, cell: Cell) -> Cell:
    """The length of a list, roughly from nine on. One word for dates is a count or a period."""
    length = 1 + sum(map(str(cell).count, ";|,\n"))
    if cell == "" or (length == 1 and key != "assets"):
        return cell
    return float(length if length <= 8 else 2 ** (length - 1).bit_length())


@dataclass
class Trades:
    """Rows are read as they are needed, so that a long book takes little memory."""

    reader: RowReader
    numbers: list[int]

    def __len__(self) -> int:
        return len(self.numbers)

    def names(self) -> Iterator[tuple[str, int]]:
        """Each trade's name and row."""
        cells = self.cells("name") or [""] * len(self)
        for cell, number in zip(cells, self.numbers, strict=True):
            yield text_of(cell) or f"row {number}", number

    def read(self, name: str, number: int) -> Trade:
        trade = Trade(number, name)
        try:
            self.reader.fill(trade)
        except InputError as error:
            trade.fault = error.cause if isinstance(error, RowError) else str(error)
        return trade

    def kinds(self) -> Iterator[tuple[Cell, ...]]:
        """For each trade, what decides the cost of its price, as its cells show at a glance."""
        columns, rows = self.reader.columns, self.reader.calendar.sheet.rows
        words = [place for key, place in columns if key in _DECISIVE]
        lists = [(key, place) for key, place in columns if key in _LISTS]
        for number in self.numbers:
            row = rows[number]
            yield *(row[place] for place in words), *(_size(key, row[k]) for key, k in lists)

    def cells(self, key: str) -> list[Cell]:
        place, rows = dict(self.reader.columns).get(key), self.reader.calendar.sheet.rows
        return [] if place is None else [rows[number][place] for number in self.numbers]

    def _written(self, place: int) -> list[Cell]:
        sheet = self.reader.calendar.sheet
        cells = [sheet.rows[number][place] for number in self.numbers]
        return as_written(sheet, sheet.rows[self.reader.top][place], cells)

    def _headings(self) -> dict[str, int]:
        """Each heading's place. One that repeats is numbered, as pandas would."""
        places: dict[str, int] = {}
        for place, cell in enumerate(self.reader.calendar.sheet.rows[self.reader.top]):
            names = (text_of(cell) + f".{k}" * (k > 0) for k in count())
            if cell != "":
                places[next(name for name in names if name not in places)] = place
        return places

    def carried(self) -> dict[str, list[Cell]]:
        """The columns that are not read, by their headings."""
        read = {place for _, place in self.reader.columns}
        return {name: self._written(k) for name, k in self._headings().items() if k not in read}

    def column(self, heading: str) -> list[Cell]:
        """Any column, by its heading in any case, or by the name of the term that it gives."""
        places = self._headings()
        terms = {key: place for key, place in self.reader.columns if key not in (WORDS, UNPRICED)}
        found = {plain(name): k for name, k in (terms | places).items()} | places
        if (place := found.get(heading, found.get(plain(heading)))) is None:
            name = self.reader.calendar.sheet.name
            raise InputError(f"{name}: has no column {heading!r}; {suggestion(heading, places)}")
        return self._written(place)


def _is_no_trade(row: list[Cell], columns: list[tuple[str, int]]) -> bool:
    """Whether it is a total or a remark. A trade, and a ticker, may well be called Total."""
    first = next(k for k, cell in enumerate(row) if cell != "")
    if not (REMARK.match(label(row[first])) or SUMMARY.fullmatch(plain(row[first]))):
        return False
    stated = {key for key, place in columns if row[place] != "" and place != first}
    if "total" in label(row[first]) and ("assets", first) not in columns:
        return stated.isdisjoint({WORDS, "assets", "maturity"})  # any other column may be summed
    return stated <= {"name", "notional"}


def read_trades(
    folder: Path,
    name: str,
    options: Collection[str],
    keys: Collection[str],
    notes: list[str],
    today: date | None = None,
    day_first: bool | None = None,
) -> Trades:
    """`options` are the kinds of option, and `keys` all that a column may be named after."""
    sheets = [one for one in read_sheets(folder, name, is_header) if one.find(is_header)]
    sheets = preferring(sheets, lists_times)
    sheet = only(sheets, name, "header row with columns such as name, assets, strike and expiry")
    top, numbers = sheet.find(is_header) or 0, []
    notes += sheet.notes
    # Other cells are read in the light of these two.
    columns = trade_columns.columns(sheet, top, keys, notes)
    columns.sort(key=lambda column: column[0] not in ("assets", "maturity"))
    for number, row in sheet.rows.items():
        if number <= top or row == sheet.rows[top]:
            continue
        if _is_no_trade(row, columns):
            notes.append(f"{sheet.name}, row {number}: left out as a total or a remark")
        else:
            numbers.append(number)
    if not numbers:
        raise sheet.error(top, "no trade follows the header")
    if hidden := len(sheet.hidden.intersection(numbers)):
        notes.append(f"{sheet.name}: its hidden rows, {hidden:,} in all, are priced too")
    calendar = Calendar(sheet, notes, today, day_first)
    return Trades(RowReader(calendar, top, columns, tuple(options)), numbers)
