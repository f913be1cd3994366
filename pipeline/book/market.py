"""One market, from which each trade takes its own few assets.

A gap in the market then spoils only the trades that it touches, and a trade's cost does not grow
with the market.
"""

from collections.abc import Collection, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from pipeline.base.errors import InputError
from pipeline.book.file import Book
from pipeline.inputs.assets import ROW, read_assets
from pipeline.inputs.correlations import Matrix, read_matrix
from pipeline.inputs.dividends import find_cash
from pipeline.inputs.market_sheets import Source, read_sources
from pipeline.inputs.pairs import Pairs
from pipeline.inputs.sheets import label
from pipeline.inputs.tickers import choose_tickers
from pipeline.spec.kinds import MODEL_KEYS
from pipeline.spec.schema import PER_ASSET
from pipeline.spec.values import Table


class Market:
    def __init__(
        self, book: Book, folder: Path, tickers: Collection[str], notes: list[str]
    ) -> None:
        if not book.assets:
            raise InputError("assets is missing: trades take their tickers from that sheet")
        model = book.kinds[0]
        keys = book.model_fields_set & {*model.keys, "weights", "initial"}
        given = {key: getattr(book, key) for key in sorted(keys - {"process"})}  # that is no sheet
        foreign = set(MODEL_KEYS) - set(model.keys)
        files = {key: value for key, value in given.items() if isinstance(value, str)}
        cash = "dividends" in files and find_cash(folder, files["dividends"]) is not None
        assets = read_assets(folder, book.assets, {*given, *foreign}, market=True, cash=cash)
        notes += assets.notes
        if not assets.namings:
            raise InputError(f"{book.assets}: has no column of tickers; add one")
        self.file, self.assets = book.assets, assets
        self.names, self._rows = choose_tickers(assets, tickers)

        self._values: dict[str, Any] = dict(given)
        for key in given.keys() - files.keys():
            self._check_length(key, given[key])
        if file := files.pop("correlation", None):
            self._values["correlation"] = read_matrix(folder, file, assets.namings, notes)
        dating = book.valuation_date, book.day_first
        self._sources = read_sources(folder, files, assets, given, notes, dating)
        self._quote = cache(self._read_quote)
        for key, source in self._sources.items():
            self._values[key] = source if source.names else self._quote(key, 0)[0]
        self._columns = [ROW]  # those of the assets' table that trades use
        for key, column in assets.columns.items():
            if key == "dividends" and cash:
                continue
            if key in given:
                raise InputError(f"{key} is also a column of {self.file}; give it once")
            if key in foreign:
                notes.append(f"{self.file}: its {key} column serves another model")
            else:
                self._values[key] = column
                self._columns.append(key)
        for key in model.required:
            if key not in (*self._values, *keys, "correlation"):  # which one asset does without
                raise InputError(f"{key} is missing; add it, as a key or a column of {self.file}")
        self.known_keys = self._values.keys()
        self.lists_weights = isinstance(self._values.get("weights"), list)

    def _read_quote(self, key: str, row: int) -> tuple[Any, list[str]]:
        notes: list[str] = []
        return self._sources[key].of(row, notes), notes

    def _check_length(self, key: str, value: Any) -> None:
        if isinstance(value, Table):
            for entry, numbers in value:
                self._check_length(f"{key}.{entry}", numbers)
        elif isinstance(value, list) and len(value) != len(self.names):
            counts = f"{key} has {len(value)} entries, and {self.file} {len(self.names)} assets"
            raise InputError(f"{counts}; give one for each")

    def _cells(self, rows: Sequence[int]) -> list[tuple[str, int]]:
        """The keys and rows of the assets' table that a trade on these uses."""
        whole = len(rows) == len(self.names)  # only such a trade takes the market's weights
        return [(key, row) for row in rows for key in self._columns if whole or key != "weights"]

    def rows(self, tickers: Sequence[str]) -> tuple[int, ...]:
        """No tickers stand for the whole market."""
        rows = []
        for ticker in tickers:
            if (row := self._rows.get(label(ticker))) is None:
                # A ticker one letter away is another asset, so none is suggested.
                raise InputError(f"{self.file} has no asset {ticker!r}")
            if row in rows:
                raise InputError(f"it names {ticker!r} twice; add up its weights")
            rows.append(row)
        chosen = tuple(rows or range(len(self.names)))
        for cell in self._cells(chosen) if self.assets.faults else ():
            if fault := self.assets.faults.get(cell):
                raise InputError(fault)
        return chosen

    def notes_on(self, rows: Sequence[int]) -> list[str]:
        """What a trade on these assets should know of its market."""
        notes = [note for cell in self._cells(rows) for note in self.assets.doubts.get(cell, ())]
        for key, source in self._sources.items():
            for row in rows if source.names else [0]:
                notes += self._quote(key, row)[1]
        return list(dict.fromkeys(notes))

    def _part(self, key: str, value: Any, rows: Sequence[int]) -> Any:
        if isinstance(value, Table):
            parts = {entry: self._part(f"{key}_{entry}", numbers, rows) for entry, numbers in value}
            return value.model_copy(update=parts)
        if key == "correlation" and len(rows) == 1:
            return 1.0
        if isinstance(value, Matrix | Pairs):
            return value.among(rows)
        if isinstance(value, Source):
            return [self._quote(key, row)[0] for row in rows]
        if isinstance(value, list) and key == "correlation":
            return [[value[i][j] for j in rows] for i in rows]
        return (
            [value[row] for row in rows] if isinstance(value, list) and key in PER_ASSET else value
        )

    def keys(self, rows: Sequence[int]) -> dict[str, Any]:
        """The market's keys, as a price file on these assets alone would have them."""
        return {key: self._part(key, value, rows) for key, value in self._values.items()}
