"""A table with a column of tickers, in which each asset has rows of its own."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from pipeline.base.errors import InputError, listing
from pipeline.inputs.headings import REMARK, column_of, plain
from pipeline.inputs.sheets import Sheet, label
from pipeline.inputs.stated_units import with_units_row
from pipeline.inputs.workbooks import Cell

HEADER_ROWS = 20  # a title, or the preamble of an export, may stand above


def _near_miss(name: str, tickers: Collection[str]) -> str | None:
    """A ticker that may be this asset's in another style, as 'aaa us equity' is for 'aaa'."""
    for ticker in tickers:
        short, long = sorted((label(name), ticker), key=len)
        if short and long.startswith(short) and long[len(short)] in " .:":
            return ticker
    return None


@dataclass
class LongTable:
    sheet: Sheet
    top: int

    @property
    def header(self) -> list[Cell]:
        return self.sheet.rows[self.top]

    @cached_property
    def numbers(self) -> list[int]:
        """Its rows, without remarks and repeated headers."""
        return [
            number
            for number, row in self.sheet.rows.items()
            if number > self.top and row != self.header and not REMARK.match(label(row[0]))
        ]

    def cells(self, place: int) -> list[Cell]:
        return [self.sheet.rows[number][place] for number in self.numbers]

    def check_headed(self, number: int) -> None:
        """Only past the last heading, since pandas gives none to the levels of an index."""
        if self.header[-1] == "":
            self.sheet.check_headed(self.top, number)

    def places(self, pattern: re.Pattern[str]) -> list[int]:
        return [k for k, cell in enumerate(self.header) if pattern.fullmatch(plain(cell))]

    def tickers(self, namings: list[list[str]], taken: Collection[int]) -> "Tickers | None":
        """The column that names most of the assets, or else one that is headed as tickers."""
        best: tuple[int, bool] = 0, False
        found = None
        for place, heading in enumerate(self.header):
            if place in taken or column_of(heading) not in (None, "names"):
                continue
            cells = set(map(label, self.cells(place))) - {""}
            headed = bool(column_of(heading)) and plain(heading) not in ("id", "code")
            if heading == "" and cells <= set(map(str, range(len(self.numbers) + 1))):
                continue  # the row count that pandas writes
            for names in namings or [[]]:
                if (fit := (len(cells.intersection(map(label, names))), headed)) > best:
                    best, found = fit, Tickers(self, place, names)
        if found and not namings and len(found.rows_by_ticker) == 1:
            found.names = list(found.rows_by_ticker)  # of the one asset, which has no other name
        return found


def tables_in(sheet: Sheet, is_header: Callable[[list[Cell]], bool]) -> Iterator[LongTable]:
    """The row with most headings comes first, since a title may hold one of their words."""
    rows = [(top, row) for top, row in islice(sheet.rows.items(), HEADER_ROWS) if is_header(row)]
    for top, _ in sorted(rows, key=lambda pair: pair[1].count("")):
        yield LongTable(with_units_row(sheet, top), top)


@dataclass
class Tickers:
    """Which rows are each asset's."""

    table: LongTable
    place: int
    names: list[str]  # the assets', in the naming that the table uses

    @cached_property
    def rows_by_ticker(self) -> dict[str, list[int]]:
        """A row without a ticker goes with the one above, so that it is not lost in silence."""
        rows: dict[str, list[int]] = {}
        above = ""
        for number, cell in zip(self.table.numbers, self.table.cells(self.place), strict=True):
            rows.setdefault(above := label(cell) or above, []).append(number)
        return rows

    @cached_property
    def _strangers(self) -> list[str]:
        known = set(map(label, self.names))
        return [ticker for ticker in self.rows_by_ticker if ticker not in known]

    @property
    def name_assets(self) -> bool:
        return len(self._strangers) < len(self.rows_by_ticker)

    def check(self) -> None:
        if self.rows_by_ticker and not self.name_assets:
            known = (
                f"which are {listing(self.names, 5)}" if self.names else "so name them in `assets`"
            )
            tickers = listing(map(str, filter(None, self.table.cells(self.place))), 5)
            cause = f"its tickers ({tickers}) match none of the assets"
            raise InputError(f"{self.table.sheet.name}: {cause}, {known}")

    def rows(self, asset: int, notes: list[str]) -> list[int]:
        sheet, name = self.table.sheet, self.names[asset]
        numbers = self.rows_by_ticker.get(label(name), [])
        if other := _near_miss(name, self._strangers):
            cure = "if so, spell them alike" + ", and if not, give it a row" * (not numbers)
            cause = f"{other!r} may be the asset {name!r}: {cure}"
            doubt = sheet.error(self.rows_by_ticker[other][0], cause)
            if not numbers:
                raise doubt
            notes.append(str(doubt))
        for number in (*self.rows_by_ticker.get("", ()), *numbers):
            if sheet.rows[number][self.place] == "":
                raise sheet.error(number, "has no ticker: fill it, or remove the row")
            self.table.check_headed(number)
        return numbers
