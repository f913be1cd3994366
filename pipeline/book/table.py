"""A table of results, whatever format it is written in."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from pipeline.inputs.workbooks import Cell

Value = str | float | bool | None
Row = Sequence[Value]
# How a workbook shows a column: with decimals that suit its size, as an error, as a date, as it is
Style = Literal["amount", "error", "date", "plain"]
THEIRS = "sheet_"  # in front of a heading of the user's that is one of ours
_LARGEST_WHOLE = 2**53  # beyond it a float has lost digits, which a whole number would make up
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


class Column(NamedTuple):
    name: str
    kind: type = str
    style: Style = "plain"


class Table(NamedTuple):
    columns: list[Column]
    rows: list[Row]

    @property
    def header(self) -> list[str]:
        return [column.name for column in self.columns]

    def arrays(self) -> dict[str, np.ndarray]:
        """Each of one type, whatever it holds. A blank is NaN, False or ""."""
        found: dict[str, np.ndarray] = {}
        for k, (name, kind, _) in enumerate(self.columns):
            blank = math.nan if kind is float else kind()
            cells = [blank if row[k] is None else kind(row[k]) for row in self.rows]
            found[name] = np.array(cells, object if kind is str else kind)
        return found


def printable(text: str) -> str:
    """Without the characters that XML cannot hold, or that would end a string in netCDF."""
    return _UNPRINTABLE.sub("\ufffd", text)


def of_kind(kind: type, *names: str) -> list[Column]:
    return [Column(name, kind) for name in names]


def with_errors(*names: str) -> list[Column]:
    """An amount for each, and its error."""
    pairs = (
        (Column(name, float, "amount"), Column(f"{name}_error", float, "error")) for name in names
    )
    return [column for pair in pairs for column in pair]


def unused(name: str, *taken: Collection[str]) -> str:
    while any(name in names for names in taken):
        name = THEIRS + name
    return name


def value_of(cell: Cell) -> Value:
    """A trade's number 12345 is no 12345.0."""
    if isinstance(cell, str):
        return cell or None
    return int(cell) if cell.is_integer() and abs(cell) < _LARGEST_WHOLE else float(cell)


def users_columns(cells: Mapping[str, Iterable[Value]], ours: Collection[str]) -> list[Column]:
    """For these columns of the trade sheet, beside ours."""
    columns, renamed = [], set[str]()
    for heading, values in cells.items():
        name = unused(heading, ours, cells, renamed) if heading in ours else heading
        renamed.add(name)
        kinds = set(map(type, values))
        kind = str if str in kinds or kinds == {type(None)} else int if kinds == {int} else float
        columns.append(Column(name, kind, "date" if kind is str else "plain"))
    return columns
