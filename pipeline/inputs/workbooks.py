"""The cells of an xlsx workbook, as its user sees them."""

import io
import re
import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from pipeline.base.errors import InputError

Cell = str | float  # a float where a workbook holds a number


class Percent(float):
    """A number that is shown as a percentage, and so is already a fraction."""


class Money(float):
    """A number that is shown with a currency sign."""


@dataclass(frozen=True)
class Page:
    title: str
    rows: list[list[Cell]]
    hidden_rows: frozenset[int]
    visible: bool


def _content(cell: Any, formula: Any) -> Cell:
    value = cell.value
    if value is None:
        # Scripts write formulas without results. Read as blanks, they would drop whole rows.
        unsaved = formula.data_type == "f" and cell.data_type not in ("s", "str")
        return "=(a formula with no saved result: save the workbook in a spreadsheet)" * unsaved
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    style = re.sub(r"[_*].|\[\$-[^]]*\]", "", cell.number_format)  # padding, and the locale
    if "%" in re.sub(r'"[^"]*"|\\.', "", style):
        return Percent(value)
    if "%" in style:  # a literal sign, which scales nothing: 25 is shown as 25%
        return Percent(f"{value / 100:.15g}")
    return Money(value) if re.search("[$€£¥]", style) else float(value)


@lru_cache(maxsize=4)  # every option of a price file may name the same workbook
def read_workbook(name: str, data: bytes) -> list[Page]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            results = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(data))
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(
            f"{name}: is not a readable workbook ({error}); save it as .xlsx"
        ) from None
    return [
        Page(
            page.title,
            [
                [_content(*pair) for pair in zip(*rows, strict=True)]
                for rows in zip(page.iter_rows(), twin.iter_rows(), strict=True)
            ],
            frozenset(number for number, row in page.row_dimensions.items() if row.hidden),
            page.sheet_state == "visible",
        )
        for page, twin in zip(results.worksheets, formulas.worksheets, strict=True)
    ]
