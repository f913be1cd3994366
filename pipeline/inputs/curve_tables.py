"""What the wide and the long tables of curves have in common."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from pipeline.inputs.blanks import is_blank
from pipeline.inputs.dates import Calendar
from pipeline.inputs.headings import column_of, plain, unitless
from pipeline.inputs.quantities import Column, Entry
from pipeline.inputs.sheets import Sheet, label
from pipeline.inputs.stated_units import scale_of
from pipeline.inputs.tenors import Line
from pipeline.inputs.workbooks import Cell

CurveTable = dict[str, list[float]]  # as `{ times, values }` in a TOML file
_RATE = re.compile(r"([a-z]{3,4} )?(zero |spot |interest |risk free )*(rate|zero|yield|r)s?")
NO_ZERO_RATE = re.compile(r"\b(discount|df|factor|forward|fwd|par|swap|spread|fx)s?\b")
_UNIT = re.compile(r"(quote |rate |vol )?units?|quoted( in| as)?")
_CONVENTION = re.compile(r"comp(ounding|ounded)?( \w+)?|day ?count( \w+)?|basis|convention")


def key_of(heading: Cell) -> str | None:
    return "rate" if _RATE.fullmatch(unitless(heading)) else column_of(heading)


def stated_beside(sheet: Sheet, lines: list[Line]) -> str:
    """What columns of units and conventions add to the quotes' heading."""
    words = []
    for line in lines:
        cells = {label(cell): number for number, cell in line.entries if not is_blank(cell)}
        if _CONVENTION.fullmatch(plain(line.heading)):
            words += [f"{cell} compounding" for cell in cells]
        elif _UNIT.fullmatch(plain(line.heading)):
            scales = {scale_of(cell): number for cell, number in cells.items()}
            if len(scales) > 1 or None in scales:
                cure = "write each quote with its own unit, as 3% or 300bp, and remove that column"
                raise sheet.error(max(scales.values()), f"{line.heading!r} is not read: {cure}")
            words += cells
    return "".join(f" ({word})" for word in words)


def curve_of(
    column: Column, row: int, quotes: list[tuple[float, Entry]], notes: list[str]
) -> CurveTable:
    """`row` is that of the heading."""
    sheet, values = column.sheet, dict[float, float]()
    column.check(row)
    for time, entry in quotes:
        if is_blank(entry[1]):  # assets need not be quoted at the same tenors
            continue
        if values.setdefault(time, value := column.read(entry, notes)) != value:
            cause = f"{column.heading!r} has a second quote for this tenor"
            raise sheet.error(entry[0], f"{cause}: keep one, as it serves all strikes")
    if values.pop(0.0, None) is not None:
        notes.append(f"{sheet.name}: a quote for no time at all is left out")
    if not values:
        raise sheet.error(row, f"{column.heading!r} has no quotes: give at least one")
    return {"times": sorted(values), "values": [values[time] for time in sorted(values)]}


@dataclass
class Curves(ABC):
    """One key's curves in a sheet. Only those that are asked for must be sound."""

    calendar: Calendar
    key: str
    names: list[str]  # the assets', or none if one curve serves them all
    used: list[Line]  # the quotes
    others: list[Line]  # the table's other columns, but for tenors and tickers
    doubts: list[str] = field(default_factory=list, kw_only=True)  # for whoever uses any of them

    @property
    def sheet(self) -> Sheet:
        return self.calendar.sheet

    @abstractmethod
    def notes(self) -> list[str]:
        """On the table as a whole."""

    @abstractmethod
    def of(self, asset: int, notes: list[str]) -> CurveTable | float: ...
