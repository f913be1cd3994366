"""Where a sheet has the labels and the entries of a matrix."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from pipeline.base.errors import InputError
from pipeline.inputs.blanks import is_blank
from pipeline.inputs.sheets import Sheet, is_number, label
from pipeline.inputs.workbooks import Cell

_NUMBERED = re.compile(r"(?:v|x|var|col|column|unnamed:)? ?(\d+)")  # by pandas, R and MATLAB


def _filled(row: list[Cell]) -> list[Cell]:
    return [cell for cell in row if cell != ""]


def _header(sheet: Sheet, names: list[str]) -> int | None:
    """The last row of labels above the numbers. Labels may be numbers, such as tickers."""
    found, rows = None, list(sheet.rows.values())
    if all(len(row) == len(rows) and label(row[k]) == "1" for k, row in enumerate(rows)):
        return None  # a bare matrix, even if its assets are called 0 and 1
    for number, row in sheet.rows.items():
        if (
            len(names) > 1
            and len(row) >= len(names)
            and {label(cell) for cell in row} >= set(names) - {""}
        ):
            return number
    for number, row in sheet.rows.items():
        if any(map(is_number, row)):
            # Tickers that are numbers, though not all of the assets' are here.
            tickers = {name for name in map(label, row) if name.isdecimal()} - {"0", "1"}
            return number if not found and len(tickers.intersection(names)) > 1 else found
        if len(_filled(row)) > 1:
            found = number
    return found


def _counting(cells: Sequence[Cell], names: list[str]) -> bool:
    """Whether these labels only count, from 0 or 1, and name no asset."""
    labels = [label(cell) for cell in cells]
    counts = [int(found[1]) if (found := _NUMBERED.fullmatch(text)) else None for text in labels]
    runs: list[object] = [list(range(start, start + len(cells))) for start in (0, 1)]
    return len(cells) > 1 and counts in runs and not set(labels) & set(names)


def unnumbered(sheet: Sheet, names: list[str]) -> Sheet:
    """Without the labels that a program gives to rows and columns that have none."""
    rows = dict(sheet.rows)
    numeric = [number for number, row in rows.items() if any(map(is_number, row))]
    for number, row in list(rows.items())[:10]:  # a title may stand above
        size = sum(later > number for later in numeric)
        if len(row) - size in (0, 1) and _counting(row[len(row) - size :], names):
            rows = {later: rows[later] for later in rows if later > number}
            break
    body = [rows[number] for number in numeric if number in rows]
    if body and len(body[0]) == len(body) + 1 and _counting([row[0] for row in body], names):
        rows = {number: row[1:] for number, row in rows.items()}
    return replace(sheet, rows=rows)


def trimmed(sheet: Sheet, names: list[str]) -> Sheet:
    """With the row labels first, and without columns of remarks, if both sides are labelled."""
    if not names or (top := _header(sheet, names)) is None:
        return sheet
    header = [label(cell) for cell in sheet.rows[top]]
    below = [row for number, row in sheet.rows.items() if number > top]
    columns = [set(map(label, {row[k] for row in below})) - {""} for k in range(len(header))]
    first = max(range(len(header)), key=lambda k: len(columns[k] & set(header)))
    labelled = [k for k, heading in enumerate(header) if heading in columns[first]]
    unheaded = any(heading == "" for k, heading in enumerate(header) if k not in (0, first))
    if len(labelled) < max(2, len(columns[first])) or first in labelled or unheaded:
        return sheet
    kept = [first, *labelled]
    return replace(sheet, rows={n: [row[k] for k in kept] for n, row in sheet.rows.items()})


def without_strays(sheet: Sheet, names: list[str]) -> tuple[Sheet, dict[str, str]]:
    """Without the labels that are repeated, or on one side only, and why each cannot be used."""
    if not names or (top := _header(sheet, names)) is None:
        return sheet, {}
    header, strays = [label(cell) for cell in sheet.rows[top]], {}
    rows = {number: row for number, row in sheet.rows.items() if number > top}
    down = Counter(label(row[0]) for row in {tuple(row) for row in rows.values()})
    across = Counter(header[1:])
    shared = (down.keys() & across.keys()) - {""}
    if len(shared) < 2 or header[0] in down.keys() - {""}:  # not labelled so, or without a corner
        return sheet, {}
    for number, row in rows.items():
        if (name := label(row[0])) not in across:
            cause = f"the matrix has no column for its row {name!r}: add one"
        elif max(down[name], across[name]) > 1:
            cause = f"the matrix has the label {name!r} twice: rename one"
        elif any(k and not header[k] and not is_blank(cell) for k, cell in enumerate(row)):
            cause = "has an entry under no label: give its column one, or remove it"
        else:
            continue
        strays[name] = str(sheet.error(number, cause))
    sound = shared - strays.keys()
    for fault in () if sound else strays.values():
        raise InputError(fault)
    kept = [0, *(k for k, name in enumerate(header) if k and name in sound)]
    numbers = {label(row[0]): number for number, row in rows.items() if label(row[0]) in sound}
    left = {
        number: [row[k] for k in kept]
        for number, row in sheet.rows.items()
        if number <= top or numbers.get(label(row[0])) == number
    }
    return replace(sheet, rows=left), strays


def layout_of_matrix(sheet: Sheet, names: list[str]) -> tuple[list[int], list[str], list[str], int]:
    """The matrix's row numbers, its row and column labels if any, and its first column."""
    top = _header(sheet, names)
    header = [label(cell) for cell in sheet.rows[top]] if top else []
    known = set(header) - {""}
    numbers = [
        number
        for number, row in sheet.rows.items()
        if number > (top or 0) and (label(row[0]) in known or any(map(is_number, row)))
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
