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
from pipeline.inputs.assets import read_assets
from pipeline.inputs.correlations import Matrix, read_matrix
from pipeline.inputs.curves import Curves, find_curves
from pipeline.inputs.sheets import label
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
        given = {key: getattr(book, key) for key in keys - {"process"}}  # a file, but no sheet
        foreign = set(MODEL_KEYS) - set(model.keys)
        assets = read_assets(folder, book.assets, {*given, *foreign}, market=True)
        notes += assets.notes
        if not assets.namings:
            raise InputError(f"{book.assets}: has no column of tickers; add one")
        self.file, self.faults = book.assets, assets.faults
        wanted = set(map(label, tickers))
        self.names = max(
            assets.namings, key=lambda names: len(wanted.intersection(map(label, names)))
        )
        self._rows = {label(name): row for row, name in enumerate(self.names)}

        self._values: dict[str, Any] = {}
        for key, value in given.items():
            if not isinstance(value, str):
                self._check_length(key, value)
            elif key == "correlation":
                value = read_matrix(folder, value, assets.namings, notes)
            else:
                dating = book.valuation_date, book.day_first
                value = find_curves(folder, value, key, assets.namings, notes, *dating)
            self._values[key] = (
                value.of(0) if isinstance(value, Curves) and not value.names else value
            )
        for key, column in assets.columns.items():
            if key in given:
                raise InputError(f"{key} is also a column of {self.file}; give it once")
            if key in foreign:
                notes.append(f"{self.file}: its {key} column serves another model")
            else:
                self._values[key] = column
        for key in model.required:
            if key not in (*self._values, *keys, "correlation"):  # which one asset does without
                raise InputError(f"{key} is missing; add it, as a key or a column of {self.file}")
        vols, dividends = self._values.get("vols"), self._values.get("dividends")
        if isinstance(vols, Curves) and isinstance(dividends, Curves) and vols.same_as(dividends):
            cure = "head its columns 'A vol' and 'A dividend'"
            raise InputError(f"{vols.sheet.name}: would give both vols and dividends; {cure}")
        self.known_keys = self._values.keys()
        self.lists_weights = isinstance(self._values.get("weights"), list)
        self._curve = cache(lambda key, row: self._values[key].of(row))

    def _check_length(self, key: str, value: Any) -> None:
        if isinstance(value, Table):
            for entry, numbers in value:
                self._check_length(f"{key}.{entry}", numbers)
        elif isinstance(value, list) and len(value) != len(self.names):
            counts = f"{key} has {len(value)} entries, and {self.file} {len(self.names)} assets"
            raise InputError(f"{counts}; give one for each")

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
        for row in self.faults.keys() & chosen:
            raise InputError(self.faults[row])
        return chosen

    def _part(self, key: str, value: Any, rows: Sequence[int]) -> Any:
        if isinstance(value, Table):
            parts = {entry: self._part(f"{key}_{entry}", numbers, rows) for entry, numbers in value}
            return value.model_copy(update=parts)
        if key == "correlation" and len(rows) == 1:
            return 1.0
        if isinstance(value, Matrix):
            return value.among(rows)
        if isinstance(value, Curves):
            return [self._curve(key, row) for row in rows]
        if isinstance(value, list) and key == "correlation":
            return [[value[i][j] for j in rows] for i in rows]
        return (
            [value[row] for row in rows] if isinstance(value, list) and key in PER_ASSET else value
        )

    def keys(self, rows: Sequence[int]) -> dict[str, Any]:
        """The market's keys, as a price file on these assets alone would have them."""
        return {key: self._part(key, value, rows) for key, value in self._values.items()}
