"""One cell of a trade sheet as numbers or times, in the unit that it or its heading states."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import engine
from pipeline.base.errors import InputError
from pipeline.inputs.dates import Calendar, is_time, tenor
from pipeline.inputs.sheets import Sheet, is_number, label
from pipeline.inputs.trades.columns import Column
from pipeline.inputs.trades.schedules import Period, at_expiry, period
from pipeline.inputs.trades.units import NO_UNIT, Unit, number_and_unit
from pipeline.inputs.trades.words import text_of
from pipeline.inputs.workbooks import Cell

_LISTED = re.compile(r"\[(.*)\]", re.DOTALL)  # as Python writes a list into a CSV file
_DIGITS = re.compile(r"-?[\d.]+")
_PAIR = re.compile(r"-?[\d.]+,\d+")  # two numbers, or one with a comma
_ALIKE = 3.0  # within this factor, the parts of 97,99 may well be two fixings; those of 97,4 not
_LONGEST = 1000.0  # years. Beyond it, a bare number is a calendar year or a day number
# Under a heading with %, a number below these may as well be a fraction.
_LEAST_PERCENT = dict.fromkeys(
    ("strike", "barrier_level", "trigger", "protection", "coupon_barrier"), 3.0
) | {"coupon": 0.15}


def parts_of(cell: Cell, commas: bool = False) -> list[Cell]:
    if not isinstance(cell, str):
        return [cell]
    if listed := _LISTED.fullmatch(cell):
        return [part.strip(" '\"") for part in re.split("[,;]", listed[1])]
    marks = "," if commas and not is_list(cell) else r"[;|\n]"
    return [part.strip() for part in re.split(marks, cell.rstrip(";| "))]


def is_list(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(re.search(r"[;|\n]", cell) or _LISTED.fullmatch(cell))


def tickers_in(cell: Cell) -> list[str]:
    return [text_of(part) for part in parts_of(cell, commas=True)] if cell != "" else []


def _has_decimal_commas(sheet: Sheet) -> bool:
    try:
        return sheet.number(0, "1,000", "") == 1
    except InputError:
        return False


class Quantity(NamedTuple):
    value: float  # with any scale or share applied
    unit: Unit

    def as_key(self) -> float | str:
        """A share comes as the text that a price file would have."""
        if self.unit.share is None:
            return self.value
        return f"{Decimal(repr(self.value)).scaleb(2).normalize():f}%"


class Time(NamedTuple):
    years: float
    dated: bool  # whether it was written as a day


@dataclass
class Cells:
    calendar: Calendar
    lists: tuple[int, ...]  # the places of the columns whose commas may part a list

    @cached_property
    def _without_pairs(self) -> Sheet:
        """The sheet without the lists such as 1,2 that would pass for proof of a decimal comma."""
        sheet = self.calendar.sheet
        cells = {
            cell
            for row in sheet.rows.values()
            for place, cell in enumerate(row)
            if isinstance(cell, str) and not (place in self.lists and _PAIR.fullmatch(cell))
        }
        return Sheet(sheet.name, {0: list(cells)}, sheet.default_mark)

    @cached_property
    def _numbers(self) -> Sheet:
        """Only text that is not parted by commas may have its one decimal comma in such a cell."""
        sheet = self.calendar.sheet
        typed = (isinstance(cell, float) for row in sheet.rows.values() for cell in row)
        return self._without_pairs if sheet.default_mark or any(typed) else sheet

    def _is_one_number(self, cell: Cell) -> bool:
        try:
            self._numbers.number(0, (number_and_unit(cell) or [cell])[0], "")
        except InputError:
            return False
        return True

    def listed(self, column: Column, cell: Cell, notes: list[str], count: int = 0) -> list[Cell]:
        """The entries of a list, which commas may part too. `count` is how many are due."""
        pieces = parts_of(cell, commas=True)
        if is_list(cell) or len(pieces) == 1 or count == 1:
            return parts_of(cell)
        if not self._is_one_number(cell):
            return pieces
        sizes = [float(re.sub(r"\D", "", str(x).partition(".")[0]) or 0) for x in pieces]
        alike = max(sizes) <= _ALIKE * min(sizes)
        if len(pieces) > 2:
            return pieces if count or alike else [cell]
        if count or (alike and not _has_decimal_commas(self._numbers)):
            cure = f"part them with ; or write '{cell};' for one"
            raise InputError(f"{column.heading!r} is {cell!r}, one number or two: {cure}")
        if not _has_decimal_commas(self._without_pairs) and (alike or len(str(pieces[1])) < 3):
            notes.append(f"{column.heading!r} is read as one number, {cell}; part two with ;")
        return [cell]

    def quantity(self, row: int, column: Column, cell: Cell, allowed: str) -> Quantity:
        """`allowed` names the parts of a `Unit` that this term can have. Any other is refused."""
        heading = repr(column.heading)
        plain = type(cell) is float or (isinstance(cell, str) and _DIGITS.fullmatch(cell))
        number, own = (not plain and number_and_unit(cell)) or (cell, NO_UNIT)
        value = float(self._numbers.number(row, number, heading))
        if own is column.unit is NO_UNIT:  # most cells
            return Quantity(value, own)
        unit = own.under(column.unit)
        _check_unit(column, cell, unit, allowed)
        least = _LEAST_PERCENT.get(str(column.key), 0)
        if own.share is None and unit.share == -2 and 0 < value < least:
            cure = f"write {value:g}% or {100 * value:g}%"
            raise InputError(f"{heading} is {value:g}, which may be a fraction: {cure}")
        if power := (unit.scale or 0) + (unit.share or 0):
            value = float(Decimal(repr(value)).scaleb(power))
        return Quantity(value, unit)

    def time(self, row: int, column: Column, cell: Cell, notes: list[str]) -> Time:
        calendar, unit, heading = self.calendar, column.unit, repr(column.heading)
        if not isinstance(cell, str) and (found := number_and_unit(cell, timed=True)):
            unit = found[1].under(unit)  # a format such as 0 "months"
        years, bare = calendar.years(row, cell, heading, notes, unit.day_first)
        if not bare:
            return Time(years, tenor(cell) is None)
        _check_unit(column, cell, replace(unit, share=unit.share or None), "in_a_year")
        if unit.in_a_year:
            years /= unit.in_a_year
        elif years < _LONGEST and (query := engine.query_units("maturity", years)):
            notes.append(f"{column.key} {query}")
        if years >= _LONGEST:
            cure = "give a date such as 2027-12-18, or a tenor such as 3M"
            raise InputError(f"{heading} is {label(cell)}, which is {years:g} years: {cure}")
        return Time(years, False)

    def dates(
        self, row: int, column: Column, cell: Cell, notes: list[str]
    ) -> float | list[float] | Period:
        """A count, times or a period."""
        heading = repr(column.heading)
        if found := period(cell, any(word.startswith("freq") for word in column.words)):
            return found
        if at_expiry(cell):
            return 1.0
        if re.fullmatch(r"\d{1,4}(\.0*)?", text := label(cell)):
            if column.unit.in_a_year and (float(text), column.unit.in_a_year) != (1, 1):
                cure = f"write a word such as quarterly, or '{text};' for one date"
                raise InputError(f"{heading} is {text}, which may be a count or a time: {cure}")
            if column.unit.unknown or any(word.startswith("freq") for word in column.words):
                cure = "write a word such as quarterly"
                if column.unit.unknown:
                    cure += f", or for a count of dates set {column.line(str(column.key))}"
                raise InputError(f"{heading} is {text}, which may be a count or a period: {cure}")
            return float(text)
        if tenor(cell) is not None:
            cure = f"write a count or a word such as quarterly, or '{cell};' for one date"
            raise InputError(f"{heading} is {cell!r}, which may be a date or a period: {cure}")
        if text in ("continuous", "continuously", "american"):
            raise InputError(f"{heading} is {cell!r}, but only dates are watched: write daily")
        parts = parts_of(cell, commas=True)
        if is_number(cell) or not all(map(is_time, parts)):
            parts = self.listed(column, cell, notes) if is_number(cell) else parts_of(cell)
        return [self.time(row, column, part, notes).years for part in parts]


_UNIT_NAMES = {
    "scale": "a multiple",
    "share": "a percentage",
    "money": "an amount of money",
    "in_a_year": "a time",
    "paid": "a rate for a period",
}


def _check_unit(column: Column, cell: Cell, unit: Unit, allowed: str) -> None:
    term = str(column.key).replace("_", " ")
    if unit.unknown:
        raise InputError(
            f"{column.heading!r} says {unit.unknown!r}, which is no unit that is read here: "
            f"convert its cells, or if they hold the plain {term} set {column.line(term)}"
        )
    if unit.title and unit.scale is None:
        raise InputError(
            f"the sheet says that numbers are in {unit.title}: set "
            f'{column.line(f"{term} ({unit.title})")} if {column.heading!r} is, or else "{term}"'
        )
    for part, name in _UNIT_NAMES.items():
        if (x := getattr(unit, part)) is not None and x is not False and part not in allowed:
            raise InputError(
                f"{column.heading!r} is {text_of(cell)}, {name}, which the {term} cannot be: give "
                "a plain number under a plain heading"
            )
