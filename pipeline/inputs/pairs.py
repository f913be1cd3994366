"""Correlations in a long table: two columns of tickers, and one of numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, islice

from pipeline.base.errors import InputError
from pipeline.inputs.blanks import is_blank
from pipeline.inputs.correlation_units import Scale
from pipeline.inputs.headings import column_of, plain
from pipeline.inputs.long_tables import HEADER_ROWS, LongTable
from pipeline.inputs.quantities import is_quote
from pipeline.inputs.sheets import Sheet, is_number, label
from pipeline.inputs.workbooks import Cell

_CORRELATION = re.compile(r"(.* )?(corr|correl|correlations?|rho|\u03c1)( .*)?")
_ORDINAL = re.compile(r"(.*?) ?([12abijxy])")


@dataclass
class Pairs:
    """Only the pairs that are asked for must be there, and sound."""

    sheet: Sheet
    top: int  # the header's row, or 0 if it has none
    numbers: list[int]
    places: tuple[int, int, int]  # of the two tickers, and of the correlation
    scale: Scale
    names: list[str]

    @cached_property
    def _rows(self) -> dict[frozenset[str], list[int]]:
        rows: dict[frozenset[str], list[int]] = {}
        for number in self.numbers:
            first, second, cell = (self.sheet.rows[number][k] for k in self.places)
            if not is_blank(cell):
                rows.setdefault(frozenset((label(first), label(second))), []).append(number)
        return rows

    @cached_property
    def _known(self) -> dict[tuple[int, int], float]:
        """The entries that have been read, since a book asks for each many times."""
        return {}

    def _read(self, number: int) -> float:
        row = self.sheet.rows[number]
        if self.top:
            LongTable(self.sheet, self.top).check_headed(number)
        return self.scale.read(number, row[self.places[2]], "the correlation")

    def _entry(self, i: int, j: int) -> float:
        pair = f"{self.names[i]!r} with {self.names[j]!r}"
        numbers = self._rows.get(frozenset((self.names[i], self.names[j])), [])
        if not numbers and i != j:
            raise InputError(f"{self.sheet.name}: no row gives the correlation of {pair}; add one")
        value = 1.0 if i == j else self._read(numbers[0])
        for number in (n for n in numbers if abs(self._read(n) - value) > 1e-10):
            cause = "must be 1" if i == j else f"differs from that in row {numbers[0]}: keep one"
            raise self.sheet.error(number, f"the correlation of {pair} {cause}")
        return value

    def among(self, chosen: Sequence[int]) -> list[list[float]]:
        """The correlations of the assets at these positions of the assets' table."""
        for pair in ((i, j) for i in chosen for j in chosen if (i, j) not in self._known):
            self._known[pair] = self._entry(*pair)
        return [[self._known[i, j] for j in chosen] for i in chosen]


def _headed(row: list[Cell]) -> tuple[int, int] | None:
    """The places of two headings such as 'asset 1' and 'asset 2'."""
    stems = [found and found[1] for found in (_ORDINAL.fullmatch(plain(cell)) for cell in row)]
    places = [k for k, stem in enumerate(stems) if stem and column_of(stem) == "names"]
    return (places[0], places[1]) if len(places) == 2 else None


def _by_content(sheet: Sheet, names: set[str]) -> tuple[int, int] | None:
    """Two columns of tickers. In a matrix, tickers also head the columns of numbers."""
    rows = list(sheet.rows.values())
    if any(len(names.intersection(map(label, row))) > 2 for row in rows[:HEADER_ROWS]):
        return None
    body = [row for row in rows if any(map(is_quote, row))]
    columns = [
        {label(x) for x in set(cells) if not is_number(x)} for cells in zip(*body, strict=True)
    ]
    places = [k for k, cells in enumerate(columns) if cells & names]
    for pair in combinations(places, 2):
        tickers = (columns[pair[0]] | columns[pair[1]]) - {""}
        others = (x for row in rows[:HEADER_ROWS] for k, x in enumerate(row) if k not in pair)
        if not tickers.intersection(map(label, others)):
            return pair
    return None


def _value_place(sheet: Sheet, top: int, numbers: list[int], tickers: tuple[int, int]) -> int:
    header = sheet.rows[top] if top else []
    places = [k for k, cell in enumerate(header) if _CORRELATION.fullmatch(plain(cell))]
    if not places:  # as pandas and R save a stacked matrix
        later = range(max(tickers) + 1, len(sheet.rows[numbers[0]]))
        places = [k for k in later if any(is_quote(sheet.rows[n][k]) for n in numbers)]
        places = [
            k for k in places if not top or plain(header[k]) in ("", "0", "value", "mid", "freq")
        ]
    if len(places) != 1:
        raise sheet.error(top or numbers[0], "a table of pairs needs one column 'correlation'")
    return places[0]


def layout_of_pairs(sheet: Sheet, names: list[str]) -> tuple[int, tuple[int, int]] | None:
    """The header's row, or 0, and the two columns of tickers. Nothing, if it has no such two."""
    rows, top = dict(islice(sheet.rows.items(), HEADER_ROWS)), 0
    for number, row in rows.items():
        # In a matrix of assets that are called so, each heading is also the label of a row.
        if (tickers := _headed(row)) and sum(row[tickers[0]] in x for x in rows.values()) == 1:
            return None if label(row[tickers[0]]) in names else (number, tickers)
    if not (tickers := _by_content(sheet, set(names) - {""})):
        return None
    # The header is the last row above the numbers, and may end in the 0 that pandas writes.
    for number, row in rows.items():
        if any(map(is_quote, row)) and label(row[tickers[0]]) not in ("", "level_0"):
            break
        top = number * (len(row) - row.count("") > 1 or row[tickers[0]] == "")
    return top, tickers


def pairs_in(sheet: Sheet, names: list[str], notes: list[str]) -> Pairs | None:
    """`names` are the assets' labels, in the naming that the sheet uses."""
    if not (layout := layout_of_pairs(sheet, names)):
        return None
    top, tickers = layout
    if not names:
        raise InputError(f"{sheet.name}: lists pairs of tickers, so name the assets in `assets`")
    numbers = [number for number in sheet.rows if number > top]
    if not numbers:
        raise sheet.error(top, "no pair follows the header")
    place = _value_place(sheet, top, numbers, tickers)
    rows = [sheet.rows[number] for number in numbers]
    diagonal = [row[place] for row in rows if row[tickers[0]] == row[tickers[1]] != ""]
    others = (row[place] for row in rows if row[tickers[0]] != row[tickers[1]])
    scale = Scale(sheet, sheet.rows[top][place] if top else "", diagonal, others, notes)
    header = sheet.rows[top] if top else []
    for k, heading in enumerate(header):
        if k not in (*tickers, place) and heading != "":
            notes.append(f"{sheet.name}: the column {heading!r} is not used")
    return Pairs(sheet, top, numbers, (*tickers, place), scale, names)
