"""The cells of an xlsx workbook, as its user sees them."""

import io
import re
import warnings
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from pipeline.base.errors import InputError

Cell = str | float  # a float where a workbook holds a number
# Read as blanks or zeros, such cells would drop whole rows or change a price.
UNCALCULATED = "=(a formula with no saved result: recalculate the workbook in a spreadsheet)"
_NOT_CALCULATED = re.compile(
    rb"""calcPr [^>]*(fullCalcOnLoad=["'](1|true)|calc(OnSave|Completed)=["'](0|false))"""
)


class Percent(float):
    """A number that is shown as a percentage, and so is already a fraction."""


class Shown(float):
    """A number whose format may add words to it, as 1500000 is shown as 1.5m."""

    shown: tuple[float, str] | None = None  # here 1.5 and "m"


class Money(Shown):
    """A number that is shown with a currency sign."""


class Since1904(float):
    """A number in a workbook that counts its days from 1904, as Excel for the Mac did."""


def as_shown(cell: Cell) -> tuple[float, str] | None:
    return cell.shown if isinstance(cell, Shown) else None


@dataclass
class Page:
    title: str
    visible: bool
    rows: dict[int, dict[int, Cell]] = field(default_factory=dict)  # only the cells with content
    hidden_rows: frozenset[int] = frozenset()
    notes: tuple[str, ...] = ()


def _number(value: float, number_format: str, plain: type[float]) -> float:
    style = re.sub(r"[_*].|\[\$-[^]]*\]", "", number_format)  # padding, and the locale
    if "%" in re.sub(r'"[^"]*"|\\.', "", style):
        return Percent(value)
    if "%" in style:  # a literal sign, which scales nothing: 25 is shown as 25%
        return Percent(f"{value / 100:.15g}")
    first = style.partition(";")[0]
    words = "".join(map("".join, re.findall(r'"([^"]*)"|\\(.)', first)))
    # Each comma after the digits divides what is shown by 1000.
    commas = re.search(r"[0#](,{1,3})[^0#]*$", re.sub(r'"[^"]*"', "", first))
    thousands = len(commas[1]) if commas else 0
    words = words if re.search(r"[^\W\d]", words) else ("", "k", "m", "bn")[thousands]
    if not (money := re.search("[$€£¥]", style)) and not words:
        return plain(value)
    number = Money(value) if money else Shown(value)
    if words:
        number.shown = float(f"{value / 1000**thousands:.15g}"), words
    return number


def _merge(page: Page, area: Any) -> None:
    """A merged cell hides what lies under it, and speaks for each of its rows."""
    shown = page.rows.get(area.min_row, {}).get(area.min_col)
    for row in filter(None, map(page.rows.get, range(area.min_row, area.max_row + 1))):
        for column in [k for k in row if area.min_col <= k <= area.max_col]:
            del row[column]
        if shown is not None and (row or row is page.rows[area.min_row]):
            row[area.min_col] = shown


def _doubt_zeros(name: str, page: Page, results: list[tuple[int, int]]) -> None:
    """Libraries store 0 for each formula, and mark the workbook as still to be calculated."""
    zeros = [(row, k) for row, k in results if page.rows[row][k] in (0, "0")]
    if len(zeros) == len(results):
        for row, column in zeros:
            page.rows[row][column] = UNCALCULATED
    elif zeros:
        page.notes = (
            f"{name}#{page.title}, row {zeros[0][0]}: a formula has the saved result 0, but the "
            "workbook is marked as not calculated: recalculate it in a spreadsheet to be sure",
        )


def _read_page(name: str, sheet: Any, stale: bool) -> Page:
    # The public readers make every cell up to the last formatted one, which can take a gigabyte,
    # and give a formula or its result but not both. The parser under them does neither.
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    page, book = Page(sheet.title, sheet.sheet_state == "visible"), sheet.parent
    plain = Since1904 if book.epoch.year == 1904 else float
    results = []  # the places of formulas that have one

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Any) -> None:
            cell = super().parse_cell(element)
            value, formula = cell["value"], element.find(FORMULA_TAG) is not None
            if value is None:
                value = UNCALCULATED * (formula and cell["data_type"] not in ("s", "str"))
            elif isinstance(value, bool) or not isinstance(value, int | float):
                value = str(value).strip()
            elif cell["style_id"]:
                value = _number(value, ReadOnlyCell(sheet, **cell).number_format, plain)
            else:
                value = plain(value)
            if value != "":
                page.rows.setdefault(cell["row"], {})[cell["column"]] = value
                if formula and value != UNCALCULATED:
                    results.append((cell["row"], cell["column"]))

    with sheet._get_source() as source:
        formats = book._date_formats, book._timedelta_formats
        parser = Parser(source, sheet._shared_strings, True, book.epoch, *formats)
        for _ in parser.parse():
            pass
    rows = parser.row_dimensions.items()
    page.hidden_rows = frozenset(int(k) for k, row in rows if row.get("hidden") in ("1", "true"))
    page.rows = dict(sorted(page.rows.items()))
    if stale:
        _doubt_zeros(name, page, results)
    for area in parser.merged_cells.mergeCell if parser.merged_cells else ():
        _merge(page, area)
    return page


@lru_cache(maxsize=4)  # every option of a price file may name the same workbook
def read_workbook(name: str, data: bytes) -> list[Page]:
    from openpyxl.reader.excel import ExcelReader

    try:
        with warnings.catch_warnings(action="ignore"):
            reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True)
            reader.read()
            # openpyxl's own `calculation` reports the mark also where the file has none.
            stale = _NOT_CALCULATED.search(reader.archive.read(reader.parser.workbook_part_name))
            return [_read_page(name, sheet, bool(stale)) for sheet in reader.wb.worksheets]
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(
            f"{name}: is not a readable workbook ({error}); save it as .xlsx"
        ) from None
