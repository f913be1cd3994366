"""A correlation matrix: whole or one triangle, bare or labelled, in any order."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from pipeline.base.errors import InputError, listing
from pipeline.inputs import assets
from pipeline.inputs.blanks import is_blank
from pipeline.inputs.correlation_units import Scale
from pipeline.inputs.dividends import lists_cash
from pipeline.inputs.headings import lists_times
from pipeline.inputs.matrix_layout import layout_of_matrix, trimmed, unnumbered, without_strays
from pipeline.inputs.pairs import Pairs, layout_of_pairs, pairs_in
from pipeline.inputs.sheets import Sheet, label, only, preferring, read_sheets
from pipeline.inputs.stated_units import title_says_percent


def _has_entries(sheet: Sheet, names: list[str]) -> bool:
    return bool(layout_of_matrix(sheet, names)[0] or layout_of_pairs(sheet, names))


def _places(sheet: Sheet, row: int, labels: list[str]) -> dict[str, int]:
    for name, count in Counter(labels).items():
        if count > 1:
            raise sheet.error(row, f"the matrix has the label {name!r} twice: rename one")
    return {name: k for k, name in enumerate(labels)}


def _find(sheet: Sheet, row: int, places: dict[str, int], name: str, what: str) -> int:
    if name not in places:  # a name one letter away is another asset, so none is suggested
        raise sheet.error(row, f"the matrix has no {what} {name!r}: it has {listing(places, 10)}")
    return places[name]


def _best_naming(sheet: Sheet, namings: list[list[str]]) -> list[str]:
    choices = [[label(name) for name in names] for names in namings]
    if len(choices) < 2:
        return choices[0] if choices else []
    words = set(map(label, {cell for row in sheet.rows.values() for cell in row}))
    return max(choices, key=lambda names: len(words.intersection(names)))


@dataclass
class Matrix:
    """A sheet's correlations. Only those that are asked for must be there."""

    sheet: Sheet
    numbers: list[int]  # the sheet's row for each row of the matrix
    first: int  # the sheet's column at which the entries begin
    columns: list[int]  # the entry that mirrors each row
    places: dict[str, int]  # the row of each label
    names: list[str]  # the assets' names, if they are matched with the labels
    scale: Scale
    strays: dict[str, str]  # why each label that was left out cannot be used

    @cached_property
    def _known(self) -> np.ndarray:
        """The entries that have been read, since a book asks for each many times; else infinity."""
        return np.full((len(self.numbers),) * 2, np.inf)

    def _entry(self, i: int, j: int) -> float:
        number, entry = self.numbers[i], self.columns[j]
        row = self.sheet.rows[number]
        if self.first + entry >= len(row) or is_blank(cell := row[self.first + entry]):
            return 1.0 if i == j else math.nan
        return self.scale.read(number, cell, f"entry {entry + 1}")

    def _refuse(self, matrix: np.ndarray, rows: list[int]) -> None:
        for faulty, cause in (
            (np.isnan(matrix), "is missing, and so is its mirror entry"),
            (np.diag(np.abs(matrix.diagonal() - 1) > 1e-10), "is on the diagonal and must be 1"),
            (np.abs(matrix - matrix.T) > 1e-10, "differs from its mirror entry; blank a triangle"),
        ):
            for pair in np.argwhere(faulty):
                j, i = sorted(rows[k] for k in pair)
                raise self.sheet.error(self.numbers[i], f"entry {self.columns[j] + 1} {cause}")

    def among(self, chosen: Sequence[int]) -> list[list[float]]:
        """The correlations of the assets at these positions of the assets' table."""
        rows, top = list(chosen), self.numbers[0]
        for fault in filter(None, (self.strays.get(self.names[k]) for k in chosen if self.names)):
            raise InputError(fault)
        if self.names:
            rows = [_find(self.sheet, top, self.places, self.names[k], "asset") for k in chosen]
        index = np.array(rows)
        matrix = self._known[index[:, None], index]
        for a, b in np.argwhere(np.isinf(matrix)).tolist():
            matrix[a, b] = self._known[rows[a], rows[b]] = self._entry(rows[a], rows[b])
        matrix = np.where(np.isnan(matrix), matrix.T, matrix)
        # A gap is NaN and fails this test too. A book asks thousands of times, so it comes first.
        if not np.abs(matrix - matrix.T).max() + np.abs(matrix.diagonal() - 1).max() <= 1e-10:
            self._refuse(matrix, rows)
        entries: list[list[float]] = matrix.tolist()
        return entries


def _scale(sheet: Sheet, numbers: list[int], columns: list[int], notes: list[str]) -> Scale:
    rows = [sheet.rows[number] for number in numbers]
    diagonal = [row[k] for row, k in zip(rows, columns, strict=True) if k < len(row)]
    others = (
        row[k]
        for row, own in zip(rows, columns, strict=True)
        for k in columns
        if own != k < len(row)
    )
    # The corner or a title may give the unit, while any other label is a ticker.
    return Scale(sheet, "%" * title_says_percent(sheet, numbers[0]), diagonal, others, notes)


def read_matrix(
    folder: Path, name: str, namings: list[list[str]], notes: list[str]
) -> Matrix | Pairs:
    sheets = [one for one in read_sheets(folder, name) if one.rows]
    if len(sheets) > 1:
        sheets = [one for one in sheets if not assets.own_header(one)]
    sheets = [one for one in sheets if _has_entries(one, _best_naming(one, namings))]
    sheets = preferring(
        sheets,
        lambda one: not lists_times(one),
        lambda one: not assets.header(one),
        lambda one: not lists_cash(one),
    )
    given = only(sheets, name, "matrix of numbers")
    notes += given.notes
    names = _best_naming(given, namings)
    if pairs := pairs_in(given, names, notes):
        return pairs
    bare = unnumbered(given, names)
    sheet, strays = without_strays(bare, names)
    sheet = trimmed(sheet, names)
    numbers, down, across, first = layout_of_matrix(sheet, names)
    size, labels = len(numbers), down or across
    for number in numbers:
        if any(cell not in ("", "-") for cell in sheet.rows[number][first + size :]):
            raise sheet.error(number, f"has more entries than the matrix has rows, {size}")
    if across and len(across) != size:
        raise sheet.error(numbers[0], f"{len(across)} labels stand above {size} rows")
    places = _places(sheet, numbers[0], labels)
    columns = list(range(size))
    if down and across:
        above = _places(sheet, numbers[0], across)
        columns = [_find(sheet, numbers[0], above, row, "column for its row") for row in down]
    scale = _scale(sheet, numbers, [first + column for column in columns], notes)
    matrix = Matrix(sheet, numbers, first, columns, places, names if labels else [], scale, strays)
    if labels and not names:
        notes.append(f"{sheet.name}: the assets have no names, so the matrix is taken in its order")
    elif names and not labels and len(names) != size:
        raise InputError(f"{sheet.name}: has {size} rows for {len(names)} assets")
    elif names and not labels and bare.rows != given.rows:
        notes.append(f"{sheet.name}: its labels only count, so it is taken in the assets' order")
    return matrix


def read_correlation(
    folder: Path, name: str, namings: list[list[str]], notes: list[str]
) -> list[list[float]]:
    """The matrix, in the assets' order where it has labels and they have names."""
    matrix = read_matrix(folder, name, namings, notes)
    return matrix.among(range(len(matrix.names or matrix.numbers)))
