"""A table with a row for each trade."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from itertools import count
from pathlib import Path
from typing import Any

from pipeline.base.errors import InputError, listing, suggestion
from pipeline.inputs.blanks import is_blank
from pipeline.inputs.dates import Calendar
from pipeline.inputs.headings import REMARK, SUMMARY, lists_times, plain
from pipeline.inputs.sheets import RowError, Sheet, label, only, preferring, read_sheets
from pipeline.inputs.trades.carried import as_written
from pipeline.inputs.trades.columns import IGNORE, WORDS, Headings, Layout
from pipeline.inputs.trades.other_columns import OtherColumn
from pipeline.inputs.trades.rows import RowReader
from pipeline.inputs.trades.terms import Trade
from pipeline.inputs.trades.titles import heed_titles, with_units_row
from pipeline.inputs.trades.words import text_of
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

    def __post_init__(self) -> None:
        self._sheet, self._layout = self.reader.calendar.sheet, self.reader.layout

    def __len__(self) -> int:
        return len(self.numbers)

    def names(self) -> Iterator[tuple[str, int]]:
        """Each trade's name and row."""
        columns = self._layout.read.get("name", [])
        for number in self.numbers:
            names = (text_of(self._sheet.rows[number][column.place]) for column in columns)
            yield next(filter(None, names), f"row {number}"), number

    def read(self, name: str, number: int) -> Trade:
        trade = Trade(number, name)
        if number in self._sheet.hidden:
            trade.notes.append("its row is hidden, and is priced all the same")
        try:
            self.reader.fill(trade)
        except InputError as error:
            trade.fault = error.cause if isinstance(error, RowError) else str(error)
        return trade

    def kinds(self) -> Iterator[tuple[Cell, ...]]:
        """For each trade, what decides the cost of its price, as its cells show at a glance."""
        columns = self._layout.leading()
        words = [column.place for column in columns if column.key in _DECISIVE]
        lists = [column for column in columns if column.key in _LISTS]
        for number in self.numbers:
            row = self._sheet.rows[number]
            yield *(row[k] for k in words), *(_size(str(x.key), row[x.place]) for x in lists)

    def cells(self, key: str) -> set[Cell]:
        """The distinct ones of the columns that give this key."""
        places = [column.place for column in self._layout.read.get(key, ())]
        return {self._sheet.rows[number][place] for number in self.numbers for place in places}

    def unread(self, number: int) -> Iterator[tuple[OtherColumn, Cell]]:
        """The cells of this row that might hold a term for all that their headings say."""
        row = self._sheet.rows[number]
        others = (other for other in self.reader.others if not other.is_of_another_thing)
        return ((x, cell) for x in others if not is_blank(cell := row[x.column.place]))

    def _written(self, place: int) -> list[Cell]:
        cells = [self._sheet.rows[number][place] for number in self.numbers]
        return as_written(self._sheet, self._sheet.rows[self.reader.top][place], cells)

    def _headings(self) -> dict[str, int]:
        """Each heading's place. One that repeats is numbered, as pandas would."""
        places: dict[str, int] = {}
        for place, cell in enumerate(self._sheet.rows[self.reader.top]):
            names = (text_of(cell) + f".{k}" * (k > 0) for k in count())
            if cell != "":
                places[next(name for name in names if name not in places)] = place
        return places

    def carried(self) -> dict[str, list[Cell]]:
        """The columns that are not read, by their headings."""
        read = {column.place for column in self._layout.leading()}
        return {name: self._written(k) for name, k in self._headings().items() if k not in read}

    def column(self, heading: str) -> list[Cell]:
        """Any column, by its heading in any case, or by the name of the term that it gives."""
        places = self._headings()
        terms = {key: x[0].place for key, x in self._layout.read.items() if key != WORDS}
        found = {plain(name): k for name, k in (terms | places).items()} | places
        if (place := found.get(heading, found.get(plain(heading)))) is None:
            hint = suggestion(heading, places)
            raise InputError(f"{self._sheet.name}: has no column {heading!r}; {hint}")
        return self._written(place)


def _is_no_trade(row: list[Cell], layout: Layout) -> bool:
    """Whether it is a total or a remark. A trade, and a ticker, may well be called Total."""
    first = next(k for k, cell in enumerate(row) if cell != "")
    if not (REMARK.match(label(row[first])) or SUMMARY.fullmatch(plain(row[first]))):
        return all(is_blank(cell) for cell in row)  # a rule of dashes
    columns = [x for columns in layout.read.values() for x in columns]
    stated = {x.key for x in columns if not is_blank(row[x.place]) and x.place != first}
    if "total" in label(row[first]) and ("assets", first) not in [
        (x.key, x.place) for x in columns
    ]:
        return stated.isdisjoint({WORDS, "assets", "maturity"})  # any other column may be summed
    return stated <= {"name", "notional", "amount"}


def _trade_sheet(folder: Path, name: str, headings: Headings) -> tuple[Sheet, int]:
    tops = {}
    sheets = read_sheets(folder, name, headings.is_header)
    for sheet in sheets:
        if top := sheet.find(headings.is_header):
            tops[sheet.name] = top

    def has_terms(sheet: Sheet) -> set[str]:
        """A long table of vols has tickers and expiries too, and the market has quantities."""
        keys = headings.keys(sheet.rows[tops[sheet.name]])
        return keys - {"name", "assets", "maturity", "weights", "notional", "initial"}

    sheets = preferring([one for one in sheets if one.name in tops], lists_times, has_terms)
    wanted = "header row with columns such as name, assets, strike and expiry"
    cure = '; if yours have other names, give them as in columns = { "Amt" = "notional" }'
    sheet = only(sheets, name, wanted + cure * (not sheets))
    return with_units_row(sheet, tops[sheet.name]), tops[sheet.name]


def read_trades(
    folder: Path,
    name: str,
    options: Collection[str],
    keys: Collection[str],
    notes: list[str],
    today: date | None = None,
    day_first: bool | None = None,
    columns: Mapping[str, str] | None = None,
    defaults: Mapping[str, Any] | None = None,
) -> Trades:
    """`options` are the kinds of option, and `keys` all that a column may be named after.

    `columns` is the file's key of that name, and `defaults` are its keys for blank cells.
    """
    headings = Headings(keys, columns or {})
    sheet, top = _trade_sheet(folder, name, headings)
    notes += sheet.notes
    layout, numbers, titles = headings.layout(sheet, top), [], []
    for number, row in sheet.rows.items():
        if number > top and row != sheet.rows[top] and not _is_no_trade(row, layout):
            numbers.append(number)
        elif row != sheet.rows[top]:
            titles.append(number)
            if number > top:
                notes.append(f"{sheet.name}, row {number}: left out as a total or a remark")
    if not numbers:
        raise sheet.error(top, "no trade follows the header")
    heed_titles(sheet, titles, layout)
    calendar = Calendar(sheet, notes, today, day_first)
    reader = RowReader(calendar, top, layout, tuple(options), defaults or {})
    leading = layout.leading()
    seconds = [x for read in layout.read.values() for x in read if x not in leading]
    for column in [*layout.others, *seconds, *layout.read.get("name", [])[:1]]:
        if column.key != IGNORE:
            cells = {x for k in numbers if not is_blank(x := sheet.rows[k][column.place])}
            shared = calendar, headings.spellings, reader.options
            reader.others.append(OtherColumn(column, cells, *shared))
    reader.others.sort(key=lambda other: not other.is_read)  # the rest are judged in their light
    unused = [x.column for x in reader.others if not x.is_read and x.column not in leading]
    if unused:
        names = listing((repr(column.heading) for column in unused), 12)
        notes.append(f"{sheet.name}: not used in pricing, and carried to the output: {names}")
    return Trades(reader, numbers)
