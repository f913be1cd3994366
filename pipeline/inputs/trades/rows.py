"""One row of a trade sheet, as the keys that a price file would have."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pipeline.base.errors import InputError
from pipeline.inputs.blanks import is_blank
from pipeline.inputs.dates import Calendar
from pipeline.inputs.sheets import label
from pipeline.inputs.trades.cells import Cells, parts_of, tickers_in
from pipeline.inputs.trades.columns import IGNORE, WORDS, Column, Layout
from pipeline.inputs.trades.other_columns import OtherColumn
from pipeline.inputs.trades.schedules import at_expiry
from pipeline.inputs.trades.stated import Stated
from pipeline.inputs.trades.terms import (
    Settling,
    Trade,
    fraction,
    is_share,
)
from pipeline.inputs.trades.units import NO_UNIT
from pipeline.inputs.trades.values import LISTS, Values
from pipeline.inputs.trades.words import Meaning, joined, text_of
from pipeline.inputs.workbooks import UNCALCULATED, Cell


@dataclass
class RowReader:
    calendar: Calendar
    top: int
    layout: Layout
    options: tuple[str, ...]  # the kinds of option
    defaults: Mapping[str, Any]  # the file's keys
    others: list[OtherColumn] = field(default_factory=list)

    def __post_init__(self) -> None:
        lists = (x.place for key in LISTS for x in self.layout.read.get(key, ()))
        self._values = Values(Cells(self.calendar, tuple(lists)), self.options)
        # Other cells are read in the light of the assets.
        self._order = sorted(self.layout.read.keys() - {"name"}, key=lambda x: (x != "assets", x))

    def _state(self, trade: Trade, column: Column, cell: Cell, found: list[Meaning]) -> None:
        for key, value in found:
            if key in trade.keys and (value := joined(key, trade.keys[key], value)) is None:
                name = {"sign": "buy or sell", "effect": "barrier"}.get(key, key.replace("_", " "))
                raise InputError(
                    f"{column.heading!r} is {text_of(cell)!r}, against the {name} given beside it"
                )
            trade.keys[key] = value
            trade.sources.setdefault(key, column)

    def _numbered(self, trade: Trade, key: str, filled: list[tuple[Column, Cell]]) -> None:
        """Underlying 1, Underlying 2 and their like. One without a number is the first, or all."""
        entries: dict[int, tuple[Column, Cell]] = {}
        for column, cell in filled:
            entries.setdefault(column.number, (column, cell))
        if key == "assets":
            lists = {k: tickers_in(cell) for k, (_, cell) in sorted(entries.items())}
        else:
            lists = {
                k: x
                if isinstance(x := self._values.numbers(trade, key, c, parts_of(cell)), list)
                else [x]
                for k, (c, cell) in sorted(entries.items())
            }
        whole = lists.pop(0) if {0, 1} <= lists.keys() else None
        values: list[Any] = [value for part in lists.values() for value in part]
        column = entries[max(entries)][0]
        if whole and len(whole) != len(values):
            raise InputError(
                f"{entries[0][0].heading!r} has {len(whole)} entries, and the columns up to "
                f"{column.heading!r} {len(values)}: give them once, or set {column.line(IGNORE)}"
            )
        numbers = [max(k, 1) for k in lists]
        if key == "assets":
            trade.tickers, trade.asset_numbers = whole or values, numbers
            return
        if key in ("weights", "initial") and trade.asset_numbers and len(values) == len(numbers):
            values = _for_each_asset(trade, key, dict(zip(numbers, values, strict=True)))
        self._state(trade, column, "", [(key, whole or values)])

    def _second(self, trade: Trade, key: str, column: Column, cell: Cell) -> None:
        """A column for a term that another has given. A level that differs is worth a note."""
        if key not in ("notional", "amount", "strike", "barrier_level"):
            return
        aside = Trade(trade.row, trade.name)
        try:
            found = dict(self._values.meanings(aside, key, column, cell))
        except InputError:
            if key == "barrier_level":
                raise
            return
        trade.sizes += aside.sizes
        first, other = trade.keys.get(key), found.pop(key, None)
        if key == "notional" or "effect" in trade.keys:
            self._state(trade, column, cell, list(found.items()))
        if other in (None, first) or (is_share(other) and not is_share(first)):
            return
        if "effect" in found and is_share(other) == is_share(first):
            raise InputError(
                f"{column.heading!r} is a second barrier, which no option here has: remove one, or "
                f"set {column.line(IGNORE)}"
            )
        source = trade.sources[key].heading
        trade.notes.append(f"{source!r} is read, and not {column.heading!r}, which differs")

    def _read(self, trade: Trade, key: str, row: list[Cell]) -> None:
        columns = self.layout.read[key]
        filled = [(x, row[x.place]) for x in columns if not _is_empty(x, row[x.place])]
        if not filled:
            self._blank(trade, key, columns[0], row[columns[0].place])
        elif any(column.number for column, _ in filled):
            self._numbered(trade, key, filled)
        elif key == "assets":
            if (cell := filled[0][1]) == UNCALCULATED:
                raise InputError(f"{filled[0][0].heading!r} is {cell}")
            trade.tickers = tickers_in(cell)
        else:
            for column, cell in filled:
                given = trade.sizes if key == "notional" else trade.keys.get(key) is not None
                if given and key != WORDS:
                    self._second(trade, key, column, cell)
                else:
                    self._state(
                        trade, column, cell, self._values.meanings(trade, key, column, cell)
                    )

    def _blank(self, trade: Trade, key: str, column: Column, cell: Cell) -> None:
        """N/A differs from an empty cell where that would stand for something."""
        denied = re.search(r"\w", str(cell))
        if key == "notional" and not trade.sizes and (denied or column.unit is not NO_UNIT):
            trade.notes.append("it has no notional, so its value is that of one option")
        elif key == "barrier_level" and denied and key in self.defaults:
            trade.keys[key] = None

    def fill(self, trade: Trade) -> None:
        sheet = self.calendar.sheet
        sheet.check_headed(self.top, trade.row)
        row = sheet.rows[trade.row]
        for key in self._order:
            self._read(trade, key, row)
        if not trade.keys and not trade.tickers:
            raise InputError("its row has no terms: fill it, or remove it")
        if trade.keys.get("barrier_level") is not None and any(
            at_expiry(row[x.place]) for x in self.layout.read.get("barrier_kind", ())
        ):
            trade.keys.setdefault("barrier_dates", 1.0)
        stated = Stated(trade, self.defaults)
        for other in self.others:
            if not is_blank(cell := row[other.column.place]):
                self._state(trade, other.column, cell, other.judge(stated, row))
        Settling(trade, self.defaults, self.calendar.today).settle()


def _is_empty(column: Column, cell: Cell) -> bool:
    """NA is a ticker too, and none may be the value of a setting."""
    if not is_blank(cell):
        return False
    if column.key == "assets" and not column.number:
        return not re.search(r"\w", str(cell))
    return not (str(column.key).startswith("settings_") and label(cell) in ("none", "nil", "null"))


def _for_each_asset(trade: Trade, key: str, by_number: dict[int, Any]) -> list[Any]:
    """A weight of 0 may stand where there is no asset."""
    stated = {k for k, value in by_number.items() if fraction(value) or k in trade.asset_numbers}
    for number in sorted(stated ^ {*trade.asset_numbers}):
        lacking = "asset" if number in stated else key.removesuffix("s")
        raise InputError(f"number {number} has no {lacking}: fill the same numbers in each column")
    return [by_number[k] for k in trade.asset_numbers]
