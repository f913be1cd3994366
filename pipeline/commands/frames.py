"""The `price` command for Python: a file or DataFrames in, DataFrames out."""

import os
import warnings
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pipeline.base.errors import InputError
from pipeline.book.file import Book, checked_book, read_book
from pipeline.book.output import write_tables
from pipeline.book.remarks import Remarks
from pipeline.book.tables import tables
from pipeline.commands.books import Order, price_entries
from pipeline.execution.target import target_of
from pipeline.inputs.frames import sheet_of
from pipeline.spec.study import as_toml

if TYPE_CHECKING:
    from distributed import Client

_SHEETS = ("assets", "trades", "correlation", "vols", "dividends", "rate")
_DICT = "the book"


def _from_keys(keys: Mapping[str, Any]) -> Book:
    frames = {key: x for key, x in keys.items() if isinstance(x, pd.DataFrame | pd.Series)}
    for key, frame in frames.items():
        if key not in _SHEETS or isinstance(frame, pd.Series):
            raise InputError(
                f"{_DICT}: {key} is a {type(frame).__name__}; give DataFrames, and only for "
                f"{', '.join(_SHEETS)}. Numbers by ticker are a column of `assets`"
            )
    book = checked_book(as_toml({**keys, **dict.fromkeys(frames, "any.csv")}), _DICT)
    return book.model_copy(update={key: sheet_of(frame, key) for key, frame in frames.items()})


def price_book(
    book: str | os.PathLike[str] | Mapping[str, Any],
    greeks: bool = False,
    *,
    rtol: float | None = None,
    output: str | os.PathLike[str] | None = None,
    fresh: bool = False,
    client: "Client | None" = None,
    workers: int | None = None,
) -> dict[str, pd.DataFrame]:
    """Price a book of trades, or the options of a price file, as the `price` command does.

    Parameters
    ----------
    book : path or dict
        A price file, or a dict of what it would hold. A dict's paths start from the working folder,
        and a DataFrame may stand for the sheet of `trades`, `assets`, `correlation`, `vols`,
        `dividends` or `rate`.
    greeks : bool, default False
        Whether to add delta, gamma and vega, or those that the key `greeks` names.
    rtol : float, optional
        In place of the book's.
    output : path, optional
        A .csv, .xlsx or .nc file for the tables. With it, a second call prices only what changed.
    fresh : bool, default False
        Whether to price everything again all the same.
    client : distributed.Client, optional
        It is used, and left open.
    workers : int, optional
        This many processes start on this machine. With neither, only a long book starts any.

    Returns
    -------
    dict of pandas.DataFrame
        "trades" and "totals"; with Greeks "greeks", "risk" and perhaps "pairs"; and "scenarios",
        "groups", "group_risk" and "notes" where the book has such. A trade that cannot be priced
        has NaN for a price, and the reason in `note`. That and each note is also a warning.

    Raises
    ------
    InputError
        If a key, a sheet's header, the output or the cluster is faulty.
    RunError
        If the cluster is lost.

    Examples
    --------
    >>> import pandas as pd
    >>> import basketlab
    >>> market = pd.DataFrame({"ticker": ["A", "B"], "spot": [100, 50], "vol": [0.2, 0.3]})
    >>> trades = pd.DataFrame({"assets": ["A", "B"], "strike": [100, 50], "expiry": "1Y"})
    >>> tables = basketlab.price_book({"assets": market, "trades": trades})
    >>> tables["trades"].price.round(3).tolist()
    [7.966, 5.962]
    """
    if rtol is not None and not (isinstance(rtol, Real) and 0 < rtol < float("inf")):
        raise InputError(f"rtol is {rtol!r}; give a positive number")
    if greeks not in (True, False):
        raise InputError(f"greeks is {greeks!r}; give True, and name them in the key `greeks`")
    file = Path(os.path.expanduser(output)) if output else None
    order = Order(bool(greeks), target_of(client, workers), file, fresh, rtol and float(rtol))
    said: list[str] = []
    if isinstance(book, Mapping):
        remarks, folder, keys = Remarks(_DICT, said.append), Path(), _from_keys(book)
    elif isinstance(book, str | os.PathLike):
        path = Path(os.path.expanduser(book))
        remarks, folder = Remarks(str(path), said.append), path.parent
        keys = read_book(path, remarks.notes)
    else:
        raise InputError(f"book is a {type(book).__name__}; give a price file's path, or a dict")
    priced, stop = price_entries(keys, folder, order, remarks)
    if stop:
        raise stop
    found = tables(priced)
    if file:
        write_tables(priced, found, file)
    remarks.sum_up(priced.answers)
    for message in said:
        warnings.warn(message.removeprefix("Warning: "), stacklevel=2)
    return {name: pd.DataFrame(table.arrays()) for name, table in found.items()}
