"""Curves in a long table: a row for each ticker and tenor. Without tenors, each has one quote."""

import re
from dataclasses import dataclass, replace

from pipeline.base.errors import InputError, listing
from pipeline.inputs.blanks import is_blank
from pipeline.inputs.curve_tables import (
    NO_ZERO_RATE,
    Curves,
    CurveTable,
    curve_of,
    key_of,
    stated_beside,
)
from pipeline.inputs.dates import Calendar, is_time
from pipeline.inputs.headings import CURRENCY, column_of, own_column, plain
from pipeline.inputs.long_tables import LongTable, Tickers, tables_in
from pipeline.inputs.quantities import Column
from pipeline.inputs.sheets import is_number, label
from pipeline.inputs.stated_units import currency_of, title_says_percent
from pipeline.inputs.tenors import Line, times_of
from pipeline.inputs.workbooks import Cell

_TENOR = re.compile(
    r"(option )?(tenor|term|maturity|maturities|expiry|expiries|expiration|exp|pillar|time|year"
    r"|month|week|day|t|ttm)s?( date| in \w+| to (expiry|maturity))?"
)
_DATE = re.compile(r"dates?")  # beside a tenor it is the day of the quotes
_VALUE = re.compile(r"values?|quotes?|0")  # the last as pandas heads a stacked table
_LATE_START = 7  # years; no curve begins so far out, while 30, 60, 90 may well be days
_CURVE = re.compile(rf"{CURRENCY.pattern}|curve( name| id)?")


@dataclass
class LongCurves(Curves):
    table: LongTable
    tickers: Tickers
    column: Column
    place: int  # of the quotes
    time_place: int | None

    def notes(self) -> list[str]:
        return self.column.notes()

    def _time(self, number: int) -> float:
        if self.time_place is None:
            return 1.0
        heading, cell = self.table.header[self.time_place], self.sheet.rows[number][self.time_place]
        if not is_number(cell):
            return self.calendar.years(number, cell, "the tenor")[0]
        # A bare number is in its heading's unit. What is said of one such tenor is left unsaid.
        line = Line(self.table.top, heading, [(number, cell)])
        return times_of(line, replace(self.calendar, notes=[]))[0]

    def _curve(self, numbers: list[int], notes: list[str]) -> CurveTable:
        entries = [(number, self.sheet.rows[number][self.place]) for number in numbers]
        quotes = [(self._time(entry[0]), entry) for entry in entries if not is_blank(entry[1])]
        if past := [entry[0] for time, entry in quotes if time < 0]:
            notes.append(f"{self.sheet.name}, row {listing(past, 5)}: left out as past")
        curve = curve_of(self.column, self.table.top, [x for x in quotes if x[0] >= 0], notes)
        if self.time_place is not None and curve["times"][0] >= _LATE_START:
            cure = "call the column 'days' or 'months' if they are not"
            notes.append(f"{self.sheet.name}: its tenors are read as years; {cure}")
        return curve

    def _rate(self, notes: list[str]) -> CurveTable:
        curves = [self._curve(numbers, notes) for numbers in self.tickers.rows_by_ticker.values()]
        flat = len({value for curve in curves for value in curve["values"]}) == 1
        if not flat and any(curve != curves[0] for curve in curves):
            whose = listing(self.table.cells(self.tickers.place), 5)
            raise InputError(
                f"{self.sheet.name}: has different rates for {whose}, but one curve discounts all "
                "trades; keep the rows of that one"
            )
        return curves[0]

    def of(self, asset: int, notes: list[str]) -> CurveTable | float:
        notes += self.doubts
        if self.key == "rate":
            return self._rate(notes)
        numbers, name = self.tickers.rows(asset, notes), self.names[asset]
        if all(is_blank(self.sheet.rows[number][self.place]) for number in numbers):
            if self.key == "vols":
                raise InputError(f"{self.sheet.name}: no row gives the vols of {name!r}; add one")
            notes.append(f"{self.sheet.name}: has no dividend for {name!r}, so it pays none")
            return 0.0
        curve = self._curve(numbers, notes)
        return curve["values"][0] if self.time_place is None else curve


def _quotes(header: list[Cell], key: str, titled: bool) -> list[int]:
    if key == "rate":
        places = [k for k, cell in enumerate(header) if key_of(cell) == key]
        return [k for k in places if not NO_ZERO_RATE.search(label(header[k]))]
    places = [k for k, cell in enumerate(header) if column_of(cell) == key]
    if not places and titled and sum(cell != "" for cell in header) <= 3 <= len(header):
        return [k for k, cell in enumerate(header) if _VALUE.fullmatch(plain(cell))]
    return [k for k in places if own_column(header[k])] or places


def _time_place(table: LongTable, taken: list[int]) -> int | None:
    if places := table.places(_TENOR) or table.places(_DATE):
        return places[0]
    for place in range(len(table.header)):
        cells = table.cells(place)
        if place not in taken and all(is_time(x) and not is_number(x) for x in cells):
            return None if len(set(cells)) == 1 else place
    return None


def _is_code(cell: Cell) -> bool:
    return str(cell).isalpha() and currency_of(cell) is not None


def _groups(
    table: LongTable, key: str, namings: list[list[str]], taken: list[int]
) -> Tickers | None:
    tickers = table.tickers(namings, taken)
    if key != "rate":
        # Under a heading such as 'name', this word says which quotes they are, and not whose.
        at_the_money = tickers and not tickers.name_assets and {*tickers.rows_by_ticker} == {"atm"}
        return None if at_the_money else tickers
    # A rate's rows may each name the instrument that was quoted, which makes no other curve.
    places = [tickers.place] if tickers and tickers.name_assets else table.places(_CURVE)
    places += [k for k in range(len(table.header)) if all(map(_is_code, table.cells(k)))]
    several = (k for k in places if len(set(map(label, table.cells(k))) - {""}) > 1)
    return next((Tickers(table, place, []) for place in several), None)


def long_curves(
    calendar: Calendar, key: str, namings: list[list[str]], titled: bool
) -> LongCurves | None:
    for table in tables_in(calendar.sheet, lambda row: bool(_quotes(row, key, titled))):
        sheet, header, places = table.sheet, table.header, _quotes(table.header, key, titled)
        taken = [*places, *table.places(_TENOR)]
        if not table.numbers or not (tickers := _groups(table, key, namings, taken)):
            continue
        time_place = _time_place(table, [*places, tickers.place])
        if time_place is None and (key == "rate" or any(map(is_time, header[1:-1]))):
            continue
        if len(places) > 1:
            both = " or ".join(repr(header[k]) for k in places)
            raise sheet.error(table.top, f"two columns give the {key}: remove or rename {both}")
        lines = [
            Line(table.top, heading, list(zip(table.numbers, table.cells(k), strict=True)))
            for k, heading in enumerate(header)
        ]
        place, line = places[0], lines[places[0]]
        others = [x for k, x in enumerate(lines) if k not in (place, time_place, tickers.place)]
        said = f"{line.heading}{stated_beside(sheet, others)}"
        column = Column(sheet, key, line.heading, said, table.cells(place), strict=True)
        column.dated = time_place in table.places(_DATE)
        column.beside_percent = title_says_percent(sheet, table.top)
        names = [] if key == "rate" else tickers.names
        return LongCurves(
            calendar, key, names, [line], others, table, tickers, column, place, time_place
        )
    return None
