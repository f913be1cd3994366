"""CSV files and workbooks as rows of cells, and the numbers in those cells."""

import csv
import io
import math
import os
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice
from pathlib import Path

from pipeline.base.errors import InputError, suggestion
from pipeline.inputs.text import read_bytes, read_text
from pipeline.inputs.workbooks import Cell, Money, Percent, read_workbook

_SPELLING = re.compile(r"([+-]?)([\d.,]*\d[\d.,]*)([eE][+-]?\d+)?(%?)")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")
# Most cells: a number whose point cannot be a mark for thousands.
_PLAIN = re.compile(r"-?(?![1-9]\d{0,2}\.\d{3}$)\d{1,99}(\.\d+)?", re.ASCII)
_SAMPLE = 200  # rows enough to get past a title, and to tell the delimiter
IsHeader = Callable[[list[Cell]], bool]


class RowError(InputError):
    """A fault in one row, which need not spoil the others."""

    def __init__(self, sheet: str, row: int, cause: str) -> None:
        super().__init__(f"{sheet}, row {row}: {cause}")
        self.cause = cause


def label(cell: Cell) -> str:
    """A name, without the case, spacing and accents' encoding that do not tell names apart."""
    text = f"{cell:.15g}" if isinstance(cell, float) else cell
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


@lru_cache(maxsize=4096)  # a cell is first tested and then read, and a column repeats itself
def _spelling(cell: Cell) -> re.Match[str] | None:
    text = unicodedata.normalize("NFKC", str(cell)).strip().lstrip("'")
    text = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))", "", text)
    text = re.sub(r"[$€£¥]| (?=%)", "", text).strip().replace("\u2212", "-").replace("\u2013", "-")
    return _SPELLING.fullmatch(re.sub(r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", text))


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_PLAIN.fullmatch(cell) or _spelling(cell))


def _decimal_mark(digits: str) -> str | None:
    """The decimal mark that these digits prove, if any. 1,234 and 1.234 prove none."""
    marks = re.findall("[.,]", digits)
    if _GROUPED.fullmatch(digits):
        return {".": ",", ",": "."}[marks[0]] if len(marks) > 1 else None
    return marks[-1] if marks and marks.count(marks[-1]) == 1 else None


@dataclass
class Sheet:
    name: str
    rows: dict[int, list[Cell]]  # by row number; blank rows are left out, and all are equally long
    default_mark: str | None = None
    hidden: frozenset[int] = frozenset()
    title: str = ""
    notes: tuple[str, ...] = ()

    def error(self, row: int, cause: str) -> RowError:
        return RowError(self.name, row, cause)

    def find(self, is_header: IsHeader) -> int | None:
        return next((number for number, row in self.rows.items() if is_header(row)), None)

    def check_headed(self, top: int, number: int) -> None:
        """An unquoted decimal comma shifts a row's cells past the last heading."""
        for heading, cell in zip(self.rows[top][1:], self.rows[number][1:], strict=True):
            if heading == "" and cell != "":
                cure = "give its column one, or put a cell that holds the delimiter in quotes"
                raise self.error(number, f"{cell!r} stands under no heading: {cure}")

    @cached_property
    def _mark(self) -> str | None:
        cells = {cell for row in self.rows.values() for cell in row if isinstance(cell, str)}
        proven = {_decimal_mark(found[2]) for cell in cells if (found := _spelling(cell))} - {None}
        return self.default_mark if not proven else proven.pop() if len(proven) == 1 else None

    def number(self, row: int, cell: Cell, what: str) -> float:
        if isinstance(cell, float):
            return cell
        if _PLAIN.fullmatch(cell):
            return float(cell)
        if not (found := _spelling(cell)):
            cause = f"{cell!r}: give a number" if cell else "empty: fill it, or remove the row"
            raise self.error(row, f"{what} is {cause}")
        sign, digits, exponent, percent = found.groups("")
        mark = _decimal_mark(digits) or self._mark or ("." if digits.isdigit() else None)
        if mark is None:
            raise self.error(
                row, f"{what} is {cell!r}, whose mark may be decimal or for thousands: write it "
                "without a thousands mark, or with another number of decimals"
            )  # fmt: skip
        whole, _, fraction = digits.partition(mark)
        if not re.fullmatch(r"\d*", fraction) or not (
            re.fullmatch(r"\d*", whole) or _GROUPED.fullmatch(whole)
        ):
            raise self.error(row, f"{what} is {cell!r}: give a number")
        # Shifting the exponent makes 7.3% the very same float as 0.073.
        power = int(exponent[1:] or 0) - (2 if percent else 0)
        value = float(f"{sign}{re.sub('[.,]', '', whole) or 0}.{fraction}e{power}")
        if not math.isfinite(value):
            raise self.error(row, f"{what} is {cell!r}: give a finite number")
        return value


class SheetName(str):
    """Stands where a file's name would, for a sheet that is in memory already."""

    sheet: Sheet


def compact(rows: dict[int, dict[int, Cell]]) -> dict[int, list[Cell]]:
    """From the cells that have content, without the rows and columns that have none."""
    used = sorted({column for row in rows.values() for column in row})
    return {number: [row.get(k, "") for k in used] for number, row in rows.items() if row}


def _split(text: str, delimiter: str, most: int | None = None) -> Iterator[list[Cell]]:
    rows = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    return ([cell.replace("\u200b", "").strip() for cell in row] for row in islice(rows, most))


def _delimiter(text: str, is_header: IsHeader | None) -> str:
    def fit(delimiter: str) -> int:
        rows = _split(text, delimiter, _SAMPLE)
        return sum(len(row) > 1 and any(map(is_number, row)) for row in rows)

    # Where cells hold lists such as 1;2;3, only the header shows what parts the cells.
    for delimiter in ",;\t| " if is_header else "":
        if is_header and any(map(is_header, _split(text, delimiter, _SAMPLE))):
            return delimiter
    # A comma may be decimal, so any other delimiter that splits most of its rows goes first.
    other = max(";\t|", key=fit)
    delimiter = other if 2 * fit(other) >= max(fit(","), 1) else ","
    return " " if not fit(delimiter) and fit(" ") else delimiter


def _read_csv(path: Path, is_header: IsHeader | None) -> Sheet:
    notes: list[str] = []
    text = read_text(path, notes)
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text = text[declared.end() - 1 :]
    try:
        delimiter = declared[1] if declared else _delimiter(text, is_header)
        rows = {
            number: {k: cell for k, cell in enumerate(row) if cell}
            for number, row in enumerate(_split(text, delimiter), 1)
        }
    except csv.Error as error:
        raise InputError(f"{path}: is not a table ({error}); save it as CSV or xlsx") from None
    return Sheet(str(path), compact(rows), "." if delimiter == "," else None, notes=tuple(notes))


def in_money(cell: Cell) -> bool:
    return isinstance(cell, Money) or re.search("[$€£¥]", str(cell)) is not None


def in_percent(cell: Cell) -> bool:
    return isinstance(cell, Percent) or "%" in str(cell)


def read_sheets(folder: Path, name: str, is_header: IsHeader | None = None) -> list[Sheet]:
    """The sheets that a name such as `assets.csv`, `book.xlsx` or `book.xlsx#Assets` stands for."""
    if isinstance(name, SheetName):
        return [name.sheet]
    name = os.path.expanduser(name)
    file, _, title = (name, "", "") if os.path.exists(folder / name) else name.partition("#")
    path = folder / file
    if not (data := read_bytes(path)).startswith(b"PK\x03\x04"):
        if title:
            raise InputError(f"{path}: is no workbook, so it has no sheet {title!r}; remove that")
        return [_read_csv(path, is_header)]
    pages = read_workbook(str(path), data)
    chosen = [one for one in pages if (label(one.title) == label(title) if title else one.visible)]
    if not chosen:
        hint = suggestion(title, [page.title for page in pages])
        raise InputError(f"{path}: has no sheet {title!r}; {hint}")
    return [
        Sheet(f"{path}#{one.title}", compact(one.rows), None, one.hidden_rows, one.title, one.notes)
        for one in chosen
    ]


def preferring(sheets: list[Sheet], *tests: Callable[[Sheet], object]) -> list[Sheet]:
    """Narrow a choice of sheets by each test in turn, unless that leaves none."""
    for test in tests:
        if len(sheets) > 1:
            sheets = [sheet for sheet in sheets if test(sheet)] or sheets
    return sheets


def only(sheets: list[Sheet], name: str, wanted: str) -> Sheet:
    if not sheets:
        raise InputError(f"{name}: found no {wanted}")
    if len(sheets) > 1:
        names = " or ".join(sheet.name for sheet in sheets)
        raise InputError(f"{name}: more than one sheet has a {wanted}; name one: {names}")
    return sheets[0]
