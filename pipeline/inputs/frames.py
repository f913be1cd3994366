"""A pandas DataFrame as a sheet, with the cells that a workbook would hold for it."""

from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from pipeline.base.errors import InputError
from pipeline.inputs.sheets import Sheet, SheetName, compact
from pipeline.inputs.workbooks import Cell


def _in_a_list(value: Any) -> str:
    """A number gets a form in which its point cannot be taken for a mark of thousands."""
    if isinstance(cell := _cell(value), str):
        return cell
    return str(value) if isinstance(value, Integral) else f"{cell:.16e}"


def _cell(value: Any) -> Cell:
    if isinstance(value, list | tuple | np.ndarray | pd.Index) and np.ndim(value) == 1:
        # The last mark makes one date a list, and no count of dates.
        return "".join(f"{_in_a_list(entry)};" for entry in value)
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, np.float32):
        value = float(str(value))  # the digits that were meant
    if isinstance(value, Real) and not isinstance(value, bool) and np.isfinite(float(value)):
        # A long identifier would lose its last digits.
        return (
            str(value)
            if isinstance(value, Integral) and abs(int(value)) >= 10**15
            else float(value)
        )
    return str(pd.Timestamp(value) if isinstance(value, np.datetime64) else value).strip()


def _labels_rows(frame: pd.DataFrame, key: str) -> bool:
    """Whether the index says anything that the columns do not."""
    index = frame.index
    if index.names != [None]:
        return not {*index.names} <= {*frame.columns}
    if not pd.api.types.is_integer_dtype(index) or {*index} == {*frame.columns}:
        return True
    # Numbers may be tickers or years, but not where another column of text may hold those.
    has_text = not all(map(pd.api.types.is_numeric_dtype, frame.dtypes))
    return key != "trades" and not has_text and not index.equals(pd.RangeIndex(len(index)))


def sheet_of(frame: pd.DataFrame, key: str) -> SheetName:
    """The header is row 1. An index is the first column, unless it only numbers the rows."""
    name = SheetName(f"the DataFrame of {key}")
    if frame.columns.nlevels > 1:
        raise InputError(f"{name} has several rows of headings; flatten its columns")
    index, headings = frame.index, list(frame.columns)
    rows = [list(row) for row in zip(*(x.array for _, x in frame.items()), strict=True)]
    if rows and _labels_rows(frame, key):
        headings = [*index.names, *headings]
        labels = index if index.nlevels > 1 else zip(index)
        rows = [[*label, *row] for label, row in zip(labels, rows, strict=True)]
    cells = {
        number: {k: cell for k, cell in enumerate(map(_cell, row)) if cell != ""}
        for number, row in enumerate([headings, *rows], 1)
    }
    name.sheet = Sheet(str(name), compact(cells), ".")
    return name
