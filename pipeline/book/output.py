"""Write tables as a workbook's sheets, a netCDF file's groups, or CSV files side by side."""

import io
import os
import re
import tempfile
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.base.errors import InputError, RunError
from pipeline.base.files import NotReplaced, for_excel, replacing, write_csv
from pipeline.base.provenance import versions
from pipeline.book.priced import PricedBook
from pipeline.book.table import THEIRS, Table, printable, unused
from pipeline.book.tables import NAMES, Tables

if TYPE_CHECKING:
    import xarray as xr

Facts = dict[str, str]  # of the run as a whole
_DIMENSIONS = "trade", "row"  # of the trades, and of each other table
_LONGEST_NAME = 200  # bytes. netCDF allows 256, which leaves room for prefixes


def files(path: Path) -> dict[str, Path]:
    """Where each table would go."""
    if path.suffix.lower() in _IN_ONE_FILE:
        return dict.fromkeys(NAMES, path)
    return {name: path.with_stem(f"{path.stem}-{name}") for name in NAMES} | {"trades": path}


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


def _write_csv(table: Table, path: Path) -> None:
    write_csv(text := io.StringIO(), [table.header, *table.rows])
    path.write_text(for_excel(text.getvalue()), "utf-8", errors="replace", newline="")


def _write_workbook(tables: Tables, facts: Facts, path: Path) -> None:
    from pipeline.book.workbook import write_workbook

    write_workbook(tables, facts, path)


def _variable_names(header: list[str]) -> Iterator[str]:
    """A heading keeps its name, unless netCDF forbids that, or a group or a dimension has it."""
    taken = {*header, *NAMES[1:], *_DIMENSIONS}
    for heading in header:
        name = re.sub(r"[/\x00-\x1f\x7f]", "_", printable(unicodedata.normalize("NFC", heading)))
        name = name.encode()[:_LONGEST_NAME].decode(errors="ignore").strip()
        name = name if name[:1].isalnum() else THEIRS + name
        if name != heading or name in (*NAMES[1:], *_DIMENSIONS):
            taken.add(name := unused(name, taken))
        yield name


def _dataset(table: Table, dimension: str) -> "xr.Dataset":
    import xarray as xr

    variables = {}
    names = _variable_names(table.header)
    for name, (heading, values) in zip(names, table.arrays().items(), strict=True):
        if values.dtype == object:
            values[:] = list(map(printable, values))
        attributes = {} if name == heading else {"long_name": printable(heading)}
        variables[name] = dimension, values, attributes
    return xr.Dataset(variables)


def _write_netcdf(tables: Tables, facts: Facts, path: Path) -> None:
    """The trades are at the top, where xarray looks first. Each column is a variable."""
    from pipeline.storage.netcdf import write_groups

    groups = {
        "" if name == "trades" else name: _dataset(table, _DIMENSIONS[name != "trades"])
        for name, table in tables.items()
    }
    groups[""].attrs |= {key: printable(fact) for key, fact in facts.items()}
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


def _facts(book: PricedBook) -> Facts:
    dated = {"valuation_date": str(book.valuation_date)} if book.valuation_date else {}
    return dated | {"source": book.source, "basketlab_version": versions().get("basketlab", "")}


def write_tables(book: PricedBook, tables: Tables, path: Path) -> list[Path]:
    if write := _IN_ONE_FILE.get(path.suffix.lower()):
        _replace(path, partial(write, tables, _facts(book)))
        return [path]
    for name, table in tables.items():
        _replace(files(path)[name], partial(_write_csv, table))
    return [files(path)[name] for name in tables]
