"""A column of numbers in the unit that its key needs, or the reason why that is in doubt.

A cell's own unit comes first, and then its heading's. The numbers that have neither share one unit,
fractions or per cent, which is judged from them all.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import engine
from pipeline.inputs import stated_units as units
from pipeline.inputs.headings import plain
from pipeline.inputs.sheets import RowError, Sheet, in_money, in_percent, is_number, label
from pipeline.inputs.workbooks import Cell, Percent

# As fractions: up to the first a quote is usual, and beyond the second no market has one.
_RANGES = {
    "vols": (1.5, 3.0),
    "dividends": (0.15, 0.3),
    "rate": (0.15, 0.5),
    "correlation": (1.0, 1.0 + 1e-10),
}
_HIGH_YIELD = 0.08  # beside one in per cent, a higher bare yield is likelier in per cent too
_MAJORITY = 2  # one unit needs this many times the other's numbers, for those to pass as slips
_PRICES = ("spots", "initial")
_COUNTS = ("quantit", "qty", "units", "shares")  # headings that cannot mean per cent
Entry = tuple[int, Cell]  # a cell, after the number of its row


def is_quote(cell: Cell) -> bool:
    return is_number(units.split_scale(cell)[0])


def bare_numbers(sheet: Sheet, cells: Iterable[Cell]) -> list[float]:
    """The sizes of those numbers that have no unit of their own, but for zeros."""
    sizes = []
    for cell in cells:
        if is_number(cell) and not in_percent(cell) and not in_money(cell):
            with suppress(RowError):  # it is reported to whoever uses it
                sizes.append(abs(sheet.number(0, cell, "")))
    return [size for size in sizes if size]


class Verdict(Enum):
    FRACTIONS = auto()
    MOSTLY_FRACTIONS = auto()
    PERCENT = auto()
    OPEN = auto()


def judge(key: str, sizes: list[float], likely_percent: bool = False) -> Verdict:
    """The unit of bare numbers. One that is plausible in both units, or in neither, has no say."""
    if key not in _RANGES:
        return Verdict.FRACTIONS
    usual, largest = _RANGES[key]
    small = sum(size <= usual for size in sizes)
    large = sum(largest < size <= 100 * largest for size in sizes)
    if not large:
        return Verdict.OPEN if likely_percent and small < len(sizes) else Verdict.FRACTIONS
    if key == "dividends":
        small = sum(size <= _HIGH_YIELD for size in sizes)
    if likely_percent or large >= _MAJORITY * small:
        return Verdict.PERCENT
    if key in ("vols", "correlation"):  # a yield of 0.25% is plausible, but such a vol is not
        return Verdict.FRACTIONS
    return Verdict.MOSTLY_FRACTIONS if small >= _MAJORITY * large else Verdict.OPEN


def scaled(value: float, power: int) -> float:
    """7.3 per cent is then the very same float as 0.073."""
    return float(f"{value * 10.0**power:.15g}") if power else value


@dataclass
class Column:
    """`cells` are all that share a unit. `said` is what states it: the heading, less any ticker."""

    sheet: Sheet
    key: str
    heading: Cell
    said: Cell
    cells: list[Cell]
    strict: bool = False  # for rows by ticker and tenor, in which a dividend is as likely cash
    dated: bool = False  # whether the rows are headed as dates, as those of cash dividends are
    beside_percent: bool = False  # whether the sheet's title or its other numbers are in per cent

    def check(self, top: int) -> None:
        if cure := units.unread_unit(self.said, self.key):
            raise self.sheet.error(top, f"{self.heading!r} names a unit: {cure}")

    @cached_property
    def _sizes(self) -> list[float]:
        return bare_numbers(self.sheet, self.cells)

    @cached_property
    def _may_be_cash(self) -> bool:
        return self.key == "dividends" and not units.says_yield(self.said)

    @cached_property
    def _scale(self) -> int | None:
        return units.scale_of(self.said, yearly=self.key in _RANGES and not self._may_be_cash)

    @cached_property
    def _in_money(self) -> bool:
        if self.key == "weights":
            return units.currency_of(self.said) is not None
        if self._may_be_cash and self._scale is None:
            return units.says_money(self.said)
        return in_money(self.said)  # a code such as USD only says whose rate or yield it is

    @cached_property
    def verdict(self) -> Verdict:
        if self.key not in _RANGES or self._scale is not None:
            return Verdict.FRACTIONS
        if self._may_be_cash and self.strict and max(self._sizes, default=0) > _RANGES[self.key][0]:
            return Verdict.OPEN
        # Bloomberg's fields are always in per cent.
        verdict = judge(self.key, self._sizes, "dvd" in label(self.said))
        return Verdict.OPEN if self._may_be_cash and verdict is Verdict.PERCENT else verdict

    def notes(self) -> list[str]:
        """What concerns the whole column."""
        if self.verdict is not Verdict.PERCENT:
            return []
        return [f"{self.sheet.name}: {self.heading!r} is read in per cent, to judge by its numbers"]

    def _fault(self, number: int, cause: str) -> RowError:
        return self.sheet.error(number, f"{self.heading!r} {cause}")

    def _under_a_unit(self, number: int, value: float, power: int) -> float:
        """Numbers that are all very small were more likely typed as fractions."""
        usual = _RANGES.get(self.key, (1.0,))[0]
        # No asset has a volatility of 0.3%, while a small dividend beside larger ones is usual.
        size = abs(scaled(value, power + 2)) if self.key == "vols" else max(self._sizes, default=0)
        if power and value and size <= usual:
            cure = f"write {scaled(value, power + 2):g}% or {100 * value:g}%"
            raise self._fault(number, f"is {value:g}, which may be a fraction: {cure}")
        return scaled(value, power)

    def _doubt_of_fraction(self, value: float) -> str:
        if abs(value) > _RANGES[self.key][0]:
            return "which is unusually high"
        if self.verdict is Verdict.MOSTLY_FRACTIONS or (self.beside_percent and self.key != "vols"):
            return "though other numbers in the sheet are in per cent"
        if self._may_be_cash and self.dated:
            return "a yearly yield; if it is cash, head the dates 'ex date'"
        return ""

    def _bare(self, number: int, value: float, notes: list[str]) -> float:
        usual, largest = _RANGES[self.key]
        cure = f"write {value:g}% or {100 * value:g}%"
        if self._may_be_cash:
            cure += ", or list cash amounts in a sheet of ticker, ex date and amount"
        mixed = bool(value) and self.verdict is Verdict.MOSTLY_FRACTIONS
        either = mixed and self.key == "dividends" and _HIGH_YIELD < abs(value) <= largest
        if either or (self.verdict is Verdict.OPEN and value):
            raise self._fault(number, f"is {value:g}, and its column leaves the unit open: {cure}")
        if self.verdict is Verdict.PERCENT and abs(value) <= 100 * largest:
            if self.key == "vols" and 0 < value <= usual:
                raise self._fault(number, f"is {value:g}, among numbers in per cent: {cure}")
            doubt = "as its column is in per cent" * (0 < abs(value) <= largest)
            meant = scaled(value, units.PERCENT)
        else:
            self._query(number, value, value, notes)
            meant, doubt = value, self._doubt_of_fraction(value) if value else ""
        if doubt:
            notes.append(str(self._fault(number, f"is read as {100 * meant:g}%, {doubt}")))
        return meant

    def _query(self, number: int, cell: Cell, value: float, notes: list[str]) -> None:
        if not (query := engine.query_units(self.key, value)):
            return
        if isinstance(cell, Percent):  # 25 was typed, and then formatted
            query = f"shows {100 * value:g}%: type {value:g}% again, or '{100 * value:g}% as text"
        else:
            query += f", or {100 * value:g}%"
        doubt = self._fault(number, f"{query} if you mean that")
        if self.key in _RANGES:  # quotes that every market gives in per cent
            raise doubt
        notes.append(str(doubt))

    def read(self, entry: Entry, notes: list[str]) -> float:
        (number, cell), key = entry, self.key
        digits, own = units.split_scale(cell)
        value = float(self.sheet.number(number, digits, repr(self.heading)))
        if (key in _PRICES and (value <= 0 or own is not None)) or (key == "vols" and value < 0):
            raise self._fault(number, f"is {cell}: give a positive number")
        if key in _PRICES:
            return value
        if value and own is None and (in_money(cell) or self._in_money):
            cure = "give the units held" if key == "weights" else "give a yearly rate, such as 2%"
            cure += ", or a sheet of ticker, ex date and amount" * (key == "dividends")
            raise self._fault(number, f"is {cell}, an amount of money: {cure}")
        if own is not None and not isinstance(cell, Percent):
            return scaled(value, own)
        if own is None and (power := self._scale) is not None:
            value = self._under_a_unit(number, value, power)
            if power and key not in _RANGES:
                return value
        elif own is None and key in _RANGES:
            return self._bare(number, value, notes)
        if own is not None or self._scale != units.PERCENT:
            self._query(number, cell, value, notes)
        return value

    def check_weights(self, top: int, weights: list[float]) -> None:
        """Refuse bare weights that add up as shares of 100 do."""
        counted = any(word in plain(self.heading) for word in _COUNTS)
        if counted or self._scale is not None:
            return
        pairs = zip(weights, self.cells, strict=True)
        if query := engine.query_units("weights", [x for x, c in pairs if x and not in_percent(c)]):
            cure = "or name the column 'weight %'; if not, name it 'quantity'"
            raise self.sheet.error(top, f"the weights under {self.heading!r} {query} {cure}")
