"""Write tables as a workbook's sheets, a netCDF file's groups, or CSV files side by side."""

import io
import os
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, count, islice
from pathlib import Path
from typing import Any

from pipeline.base.errors import InputError, RunError
from pipeline.base.files import NotReplaced, for_excel, replacing, write_csv
from pipeline.base.provenance import versions
from pipeline.book.tables import Row, Tables, columns

_TABLES = ("trades", "greeks", "pairs", "totals")
_SHEET_ROWS = 1_048_575  # all that a workbook's sheet holds under its header
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def files(path: Path) -> dict[str, Path]:
    """Where each table would go."""
    if path.suffix.lower() in _IN_ONE_FILE:
        return dict.fromkeys(_TABLES, path)
    return {name: path.with_stem(f"{path.stem}-{name}") for name in _TABLES} | {"trades": path}


def check_output(path: Path, inputs: Iterable[Path]) -> None:
    """Find out before the work, and not after it, that its results cannot be written."""
    if path.suffix.lower() not in (".csv", *_IN_ONE_FILE):
        raise InputError(f"{path}: give an output that ends in .csv, .xlsx or .nc")
    try:
        tempfile.TemporaryFile(dir=path.parent).close()
        sources = list(filter(os.path.exists, inputs))
        for file in filter(Path.exists, files(path).values()):
            if any(map(file.samefile, sources)):
                raise InputError(f"{file}: is an input of this book; give another output")
            file.open("r+b").close()
    except OSError as error:
        cure = "check the folder, and close the file if it is open"
        raise InputError(f"{path}: cannot be written ({error.strerror}); {cure}") from None


def _write_csv(rows: Iterator[Row], path: Path) -> None:
    write_csv(text := io.StringIO(), rows)
    path.write_text(for_excel(text.getvalue()), "utf-8", errors="replace", newline="")


def _write_workbook(tables: Tables, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def cell(value: object) -> Any:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value))
        text.data_type = "s"  # or else =1+1 becomes a formula, and #N/A an error
        return text if value else None

    book = Workbook(write_only=True)
    for name, rows in tables.items():
        header = next(rows)
        for part in count(1):
            first = list(islice(rows, 1))
            if part > 1 and not first:
                break
            sheet = book.create_sheet(name if part == 1 else f"{name} {part}")
            sheet.freeze_panes = "B2"
            for k, heading in enumerate(header, 1):
                width = {"name": 24, "note": 80}.get(str(heading), 16)
                sheet.column_dimensions[get_column_letter(k)].width = width
            for row in chain([header], first, islice(rows, _SHEET_ROWS - 1)):
                sheet.append([cell(value) for value in row])
    book.save(path)


def _write_netcdf(tables: Tables, path: Path) -> None:
    """The trades are at the top, where xarray looks first. Each column is a variable."""
    import xarray as xr

    from pipeline.storage.netcdf import write_groups

    groups = {
        "" if name == "trades" else name: xr.Dataset(
            {key: ("trade" if name == "trades" else "row", x) for key, x in columns(rows).items()}
        )
        for name, rows in tables.items()
    }
    groups[""].attrs["basketlab_version"] = versions().get("basketlab", "")
    try:
        write_groups(groups, path)
    except RuntimeError as error:
        raise RunError(f"{path}: cannot be written ({error}); free some space") from None


_IN_ONE_FILE = {".xlsx": _write_workbook, ".nc": _write_netcdf}


def _replace(path: Path, write: Callable[[Path], None]) -> None:
    try:
        with replacing(path, kept_as=path.with_stem(f"{path.stem}-new-{os.getpid()}")) as draft:
            write(draft)
    except NotReplaced as error:  # as when a spreadsheet has opened it meanwhile
        raise RunError(
            f"{path} cannot be replaced ({error.strerror}); see {error.filename}"
        ) from None


def write_tables(tables: Tables, path: Path) -> list[Path]:
    if write := _IN_ONE_FILE.get(path.suffix.lower()):
        _replace(path, partial(write, tables))
        return [path]
    for name, rows in tables.items():
        _replace(files(path)[name], partial(_write_csv, rows))
    return [files(path)[name] for name in tables]
