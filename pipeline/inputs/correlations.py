"""A correlation matrix: whole or one triangle, bare or labelled, in any order."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pipeline.base.errors import InputError, suggestion
from pipeline.inputs.assets import has_assets
from pipeline.inputs.sheets import Sheet, is_number, label, only, read_sheets
from pipeline.inputs.workbooks import Cell


def _filled(row: list[Cell]) -> list[Cell]:
    return [cell for cell in row if cell != ""]


def _header(sheet: Sheet, names: list[str]) -> int | None:
    """The last row of labels above the numbers. Labels may be numbers, such as tickers."""
    found = None
    for number, row in sheet.rows.items():
        if len(names) > 1 and {label(cell) for cell in row} >= set(names):
            return number
    for number, row in sheet.rows.items():
        if any(map(is_number, row)):
            break
        if len(_filled(row)) > 1:
            found = number
    return found


def _trimmed(sheet: Sheet, names: list[str]) -> Sheet:
    """With the row labels first, and without columns of remarks, if both sides are labelled."""
    if not names or (top := _header(sheet, names)) is None:
        return sheet
    header = [label(cell) for cell in sheet.rows[top]]
    below = [row for number, row in sheet.rows.items() if number > top]
    columns = [{label(row[k]) for row in below} - {""} for k in range(len(header))]
    first = max(range(len(header)), key=lambda k: len(columns[k] & set(header)))
    labelled = [k for k, heading in enumerate(header) if heading in columns[first]]
    if len(labelled) < max(2, len(columns[first])) or first in labelled or "" in header[1:]:
        return sheet
    kept = [first, *labelled]
    return replace(sheet, rows={n: [row[k] for k in kept] for n, row in sheet.rows.items()})


def _layout(sheet: Sheet, names: list[str]) -> tuple[list[int], list[str], list[str], int]:
    """The matrix's row numbers, its row and column labels if any, and its first column."""
    top = _header(sheet, names)
    header = [label(cell) for cell in sheet.rows[top]] if top else []
    numbers = [
        number
        for number, row in sheet.rows.items()
        if number > (top or 0) and (any(map(is_number, row)) or label(row[0]) in _filled([*header]))
    ]
    firsts = [sheet.rows[number][0] for number in numbers]
    wide = bool(numbers) and len(sheet.rows[numbers[0]]) > len(numbers)
    labelled = wide or not any(map(is_number, firsts))
    down = [label(cell) for cell in firsts] if labelled else []
    # The header may or may not have a cell above the row labels.
    across = [name for name in header if name][-len(numbers) :]
    if len(across) < len(numbers) and not set(across) & set(down + names):
        across = []  # a title that happens to hold a delimiter
    return numbers, down, across, int(labelled)


def _order(sheet: Sheet, row: int, labels: list[str], wanted: list[str], what: str) -> list[int]:
    for k, name in enumerate(labels):
        if name in labels[:k]:
            raise sheet.error(row, f"the matrix has the label {name!r} twice: rename one")
    for name in wanted:
        if name not in labels:
            raise sheet.error(row, f"the matrix has no {what} {name!r}: {suggestion(name, labels)}")
    return [labels.index(name) for name in wanted]


def _entries(sheet: Sheet, numbers: list[int], first: int) -> np.ndarray:
    size = len(numbers)
    matrix = np.full((size, size), np.nan)
    for i, number in enumerate(numbers):
        for j, cell in enumerate(sheet.rows[number][first:]):
            if cell in ("", "-"):
                continue
            if j >= size:
                raise sheet.error(number, f"has more entries than the matrix has rows, {size}")
            matrix[i, j] = value = sheet.number(number, cell, f"entry {j + 1}")
            if abs(value) > 1 + 1e-10:
                raise sheet.error(number, f"{cell} is no correlation: write 60% as 60% or 0.6")
    return matrix


def _best_naming(sheet: Sheet, namings: list[list[str]]) -> list[str]:
    words = {label(cell) for row in sheet.rows.values() for cell in row}
    choices = [[label(name) for name in names] for names in namings]
    return max(choices, key=lambda names: len(words.intersection(names)), default=[])


def read_correlation(
    folder: Path, name: str, namings: list[list[str]], notes: list[str]
) -> list[list[float]]:
    """The matrix, in the assets' order where it has labels and they have names."""
    sheets = read_sheets(folder, name)
    sheets = [one for one in sheets if one.rows and (len(sheets) == 1 or not has_assets(one))]
    sheets = [one for one in sheets if _layout(one, _best_naming(one, namings))[0]]
    sheet = only(sheets, name, "matrix of numbers")
    names = _best_naming(sheet, namings)
    sheet = _trimmed(sheet, names)
    numbers, down, across, first = _layout(sheet, names)
    matrix = _entries(sheet, numbers, first)
    if across and len(across) != len(numbers):
        raise sheet.error(numbers[0], f"{len(across)} labels stand above {len(numbers)} rows")
    if down and across:
        matrix = matrix[:, _order(sheet, numbers[0], across, down, "column for its row")]

    np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal(), nan=1.0))
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    for faulty, cause in (
        (np.isnan(matrix), "is missing, and so is its mirror entry"),
        (np.diag(np.abs(matrix.diagonal() - 1) > 1e-10), "is on the diagonal and must be 1"),
        (np.abs(matrix - matrix.T) > 1e-10, "differs from its mirror entry; blank one triangle"),
    ):
        for i, j in np.argwhere(np.tril(faulty)):
            raise sheet.error(numbers[i], f"entry {j + 1} {cause}")
    if (labels := down or across) and names:
        order = _order(sheet, numbers[0], labels, names, "asset")
        matrix = matrix[np.ix_(order, order)]
    elif labels:
        notes.append(f"{sheet.name}: the assets have no names, so the matrix is taken in its order")
    elif names and len(names) != len(matrix):
        raise InputError(f"{sheet.name}: has {len(matrix)} rows for {len(names)} assets")
    rows: list[list[float]] = matrix.tolist()
    return rows
