"""What a cell of a known column says: the keys of a price file, with their values."""

import re
from dataclasses import dataclass
from typing import Any

import engine
from pipeline.base.errors import InputError
from pipeline.inputs.blanks import is_blank
from pipeline.inputs.dates import is_time
from pipeline.inputs.sheets import is_number, label
from pipeline.inputs.trades.cells import Cells, parts_of
from pipeline.inputs.trades.columns import IGNORE, WORDS, Column
from pipeline.inputs.trades.terms import (
    FROM_INITIAL,
    PERFORMANCES,
    Size,
    Trade,
)
from pipeline.inputs.trades.units import number_and_unit
from pipeline.inputs.trades.words import Meaning, flag, meanings, reading, text_of
from pipeline.inputs.workbooks import UNCALCULATED, Cell

_FLAGS = ("digital", "memory", "knocked_in", "knocked_out")
LISTS = ("weights", "initial", "past", "trigger", "fixings", "barrier_dates")
_SINGLE = ("strike", "barrier_level", "protection", "coupon", "multiplier")
_SHARES = ("trigger", "protection", "coupon_barrier")
# The parts of a `Unit` that each term can have. Any other key is a plain number to the engine.
_UNITS = {
    **dict.fromkeys(("strike", "barrier_level"), "scale share money"),
    **dict.fromkeys(("initial", "past", "notional", "amount"), "scale money"),
    **dict.fromkeys(_SHARES, "share"),
    **dict.fromkeys(("coupon", "quanto_foreign_rate", "quanto_fx_vol"), "share paid"),
    **dict.fromkeys(("weights", "quanto_correlation"), "scale share"),
}
_NO_CALL = re.compile(r"inf(inity)?|∞|nc|no|no[ -]?call|non[ -]?call(able)?")
_LARGEST = 1e100  # of a notional. Its value, or the total, would overflow


@dataclass
class Values:
    cells: Cells
    options: tuple[str, ...]  # the kinds of option

    def _flag(self, trade: Trade, key: str, column: Column, cell: Cell) -> bool:
        said = label(cell)
        if (found := flag(cell)) is not None:
            return found
        if re.sub(r"\W", "", said) in (key.replace("_", ""), "".join(column.words)):
            return True
        if key.startswith("knocked") and is_time(cell):  # the day on which it happened
            time = self.cells.time(trade.row, column, cell, trade.notes)
            if time.dated and time.years <= 0:
                return True
        raise InputError(f"{column.heading!r} is {text_of(cell)!r}: write yes or no")

    def numbers(self, trade: Trade, key: str, column: Column, parts: list[Cell]) -> Any:
        values: list[float | str] = []
        for part in parts:
            if key == "trigger" and (is_blank(part) or _NO_CALL.fullmatch(label(part))):
                values.append("none")
                continue
            found = self.cells.quantity(trade.row, column, part, _UNITS.get(key, "scale share"))
            if key == "coupon" and found.unit.paid:
                return found  # it waits for the dates
            values.append(found.as_key() if key in _UNITS else found.value)
        bare = [value for value in values if isinstance(value, float)]
        rule = key.removeprefix("quanto_")
        if key.startswith(("quanto", "weights")) and (query := engine.query_units(rule, bare)):
            trade.notes.append(f"{key} {query}")
        if key == "weights" and len(bare) < len(values):
            trade.notes.append("a weight of 30% is 0.3 units of the asset, not 30% of the value")
        return values if len(values) > 1 or key == "past" else values[0]

    def _value(self, trade: Trade, key: str, column: Column, cell: Cell) -> Any:
        if key == "maturity":
            years, trade.dated = self.cells.time(trade.row, column, cell, trade.notes)
            if years < 0:
                raise InputError("it expired before the valuation date")
            return years
        if key in ("fixings", "barrier_dates"):
            return self.cells.dates(trade.row, column, cell, trade.notes)
        if key in _FLAGS:
            return self._flag(trade, key, column, cell)
        if isinstance(cell, str):
            said = label(cell).replace(" ", "")
            if key == "strike" and said in ("atm", "atms", "atthemoney", "at-the-money"):
                return "100%"
            if key == "weights" and said in (PERFORMANCES, FROM_INITIAL):
                return said
        if key in LISTS:
            count = len(trade.tickers) if key in ("weights", "initial") else 0
            return self.numbers(
                trade, key, column, self.cells.listed(column, cell, trade.notes, count)
            )
        parts = parts_of(
            cell.rstrip("xX ") if key == "multiplier" and isinstance(cell, str) else cell
        )
        if key in _SINGLE and len(parts) > 1:
            raise InputError(f"{column.heading!r} is {text_of(cell)!r}: give one number")
        if key not in (*_UNITS, *_SINGLE) and not all(_is_plain_number(key, x) for x in parts):
            return text_of(cell)
        return self.numbers(trade, key, column, parts)

    def _barrier(self, trade: Trade, column: Column, cell: Cell) -> list[Meaning]:
        """A heading such as 'KI level' says what the barrier does, too."""
        said = reading(" ".join(column.words), ()).meanings
        effect = [meaning for meaning in said if meaning[0] == "effect"]
        if (answer := flag(cell)) is False and (effect or not is_number(cell)):
            return [] if effect else [("barrier_level", None)]
        if answer and effect and not {"level", "barrier"} & {*column.words}:
            raise InputError(
                f"{column.heading!r} is {text_of(cell)!r}: if that says it was touched, set "
                f"{column.line(f'knocked {effect[0][1]}')}, or else {column.line(IGNORE)}"
            )
        return [("barrier_level", self._value(trade, "barrier_level", column, cell)), *effect]

    def meanings(self, trade: Trade, key: str, column: Column, cell: Cell) -> list[Meaning]:
        if cell == UNCALCULATED:
            raise InputError(f"{column.heading!r} is {cell}")
        if key == WORDS or (key == "notional" and _is_side(cell)):  # a position is long or short
            return meanings(cell, self.options)
        if key == "barrier_kind":
            found, rest = reading(cell, ())
            if rest or {name for name, _ in found} - {
                key,
                "effect",
                "european",
                "barrier",
                "plain",
            }:
                return [(key, text_of(cell))]  # the schema names the kinds
            return found
        if key == "barrier_level":
            return self._barrier(trade, column, cell)
        if key in ("notional", "amount"):
            value, unit = self.cells.quantity(trade.row, column, cell, _UNITS[key])
            if abs(value) > _LARGEST:
                raise InputError(f"{column.heading!r} is {label(cell)}: give the number of options")
            money = key == "amount" or (unit.money and not column.mapped)
            trade.sizes.append(Size(column, value, money))
            return []
        return [(key, self._value(trade, key, column, cell))]


def _is_side(cell: Cell) -> bool:
    found, rest = reading(cell, ()) if isinstance(cell, str) else ([], [])
    return not rest and [key for key, _ in found] == ["sign"]


def _is_plain_number(key: str, cell: Cell) -> bool:
    """A setting such as 3M or 10d is text for the payoff to read."""
    if is_number(cell) or not (found := number_and_unit(cell)):
        return is_number(cell)
    return found[1].share is not None or (found[1].scale is not None and "settings" not in key)
