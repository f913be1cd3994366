"""One row of a trade sheet, as the keys that a price file would have."""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import engine
from pipeline.base.errors import InputError
from pipeline.inputs.dates import Calendar, tenor
from pipeline.inputs.sheets import (
    in_percent,
    is_number,
    label,
)
from pipeline.inputs.trade_columns import UNPRICED, WORDS, meanings
from pipeline.inputs.workbooks import UNCALCULATED, Cell

PERFORMANCES = "1/spot"  # in place of a list of weights
_FLAGS = dict.fromkeys(("true", "yes", "y", "1", "x", "digital"), True) | dict.fromkeys(
    ("false", "no", "n", "0"), False
)
_IN_A_YEAR = {"daily": 252, "weekly": 52, "monthly": 12, "quarterly": 4, "yearly": 1, "annual": 1}
_TABLES = ("barrier", "quanto", "settings")


@dataclass
class Trade:
    row: int
    name: str
    tickers: list[str] = field(default_factory=list)
    notional: float = 1.0
    keys: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    fault: str | None = None


def text_of(cell: Cell) -> str:
    text = " ".join(cell.split()) if isinstance(cell, str) else label(cell)
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]", "\ufffd", text)


def _parts(cell: Cell, commas: bool = False) -> list[Cell]:
    if not isinstance(cell, str):
        return [cell]
    marks = "," if commas and not re.search(r"[;|\n]", cell) else r"[;|\n]"
    return [part.strip() for part in re.split(marks, cell.rstrip(";| "))]


def tickers_in(cell: Cell) -> list[str]:
    return [text_of(part) for part in _parts(cell, commas=True)] if cell != "" else []


@dataclass
class RowReader:
    calendar: Calendar
    top: int
    columns: list[tuple[str, int]]
    options: tuple[str, ...]  # the kinds of option

    def _number(self, trade: Trade, key: str, heading: Cell, cell: Cell) -> float | str:
        """A percentage comes as the text that a price file would have."""
        value = float(self.calendar.sheet.number(trade.row, cell, repr(heading)))
        if in_percent(cell):
            return f"{Decimal(repr(value)).scaleb(2):f}%"
        if in_percent(heading) and key in ("strike", "barrier_level") and 0 < value < 3:
            cure = f"write {value:g}% or {100 * value:g}%"  # no one strikes at under 3%
            raise InputError(f"{heading!r} is {value:g}, which may be a fraction: {cure}")
        return f"{Decimal(repr(value)):f}%" if in_percent(heading) else value

    def _time(self, trade: Trade, key: str, heading: Cell, cell: Cell) -> float:
        years, bare = self.calendar.years(trade.row, cell, repr(heading))
        if bare and (unit := re.search("day|month", label(heading))):
            return years / (365 if unit[0] == "day" else 12)
        if bare and (query := engine.query_units("maturity", years)):
            trade.notes.append(f"{key} {query}")
        return years

    def _dates(self, trade: Trade, key: str, heading: Cell, cell: Cell) -> float | list[float]:
        if per_year := _IN_A_YEAR.get(label(cell)):
            if "maturity" not in trade.keys:
                raise InputError(f"{heading!r} is {cell!r}, which needs an expiry in its row")
            return float(max(round(per_year * trade.keys["maturity"]), 1))
        if re.fullmatch(r"\d{1,4}(\.0*)?", label(cell)):
            return float(label(cell))  # a count
        if tenor(cell) is not None:
            cure = f"write a count or a word such as quarterly, or '{cell};' for one date"
            raise InputError(f"{heading!r} is {cell!r}, which may be a date or a period: {cure}")
        return [self._time(trade, key, heading, part) for part in _parts(cell)]

    def _value(self, trade: Trade, key: str, heading: Cell, cell: Cell) -> Any:
        if key == "maturity":
            if (years := self._time(trade, key, heading, cell)) < 0:
                raise InputError("it expired before the valuation date")
            return years
        if key in ("fixings", "barrier_dates"):
            return self._dates(trade, key, heading, cell)
        if key == "digital":
            return _FLAGS.get(label(cell), cell)
        if key == "strike" and label(cell) == "atm":
            return "100%"
        if key == "weights" and label(cell).replace(" ", "") == PERFORMANCES:
            return PERFORMANCES
        if key == "weights" and len(trade.tickers) > 1 and re.fullmatch(r"-?[\d.]+,\d+", str(cell)):
            raise InputError(f"{heading!r} is {cell!r}, one number or two: part them with ;")
        parts = _parts(cell, commas=key == "weights" and len(trade.tickers) > 1)
        if key not in ("weights", "past") and not all(map(is_number, parts)):
            return text_of(cell)
        values = [self._number(trade, key, heading, part) for part in parts]
        bare = [value for value in values if isinstance(value, float)]
        if query := engine.query_units(key.removeprefix("quanto_"), bare):
            trade.notes.append(f"{key} {query}")
        if key == "weights" and len(bare) < len(values):
            trade.notes.append("a weight of 30% is 0.3 units of the asset, not 30% of the value")
        return values if len(values) > 1 or key == "past" else values[0]

    def fill(self, trade: Trade) -> None:
        sheet, keys = self.calendar.sheet, trade.keys
        sheet.check_headed(self.top, trade.row)
        for key, place in self.columns:
            heading, cell = sheet.rows[self.top][place], sheet.rows[trade.row][place]
            if cell in ("", "-") or key == "name":
                continue
            found: list[tuple[str, Any]] = []
            if cell == UNCALCULATED:
                raise InputError(f"{heading!r} is {cell}")
            if key == "assets":
                trade.tickers = tickers_in(cell)
            elif key == "notional":
                if in_percent(cell) or in_percent(heading):
                    raise InputError(f"{heading!r} is a percentage: give the number of options")
                trade.notional = float(sheet.number(trade.row, cell, repr(heading)))
                if abs(trade.notional) > 1e100:  # its value, or the total, would overflow
                    raise InputError(f"{heading!r} is {label(cell)}: give the number of options")
            elif key == UNPRICED:
                if not is_number(cell) or sheet.number(trade.row, cell, repr(heading)):
                    raise InputError(f"{heading!r} is {label(cell)}, and no option here has one")
            elif key in (WORDS, "barrier_kind"):
                found = meanings(cell, self.options) if key == WORDS else _barrier_kind(cell)
            else:
                found = [(key, self._value(trade, key, heading, cell))]
            for name, value in found:
                if keys.setdefault(name, value) != value:
                    raise InputError(f"{heading!r} is {cell!r}, against the {name} given beside it")
        if not keys and not trade.tickers:
            raise InputError("its row has no terms: fill it, or remove it")
        _settle(trade)


def _barrier_kind(cell: Cell) -> list[tuple[str, Any]]:
    try:
        return meanings(cell, ())
    except InputError:
        return [("barrier_kind", text_of(cell))]  # the schema names the kinds


def _settle(trade: Trade) -> None:
    """Join what several columns say together."""
    keys = trade.keys
    keys.pop("plain", None)
    if (sign := keys.pop("sign", None)) and trade.notional < 0:
        raise InputError("the notional is negative beside buy or sell: give the sign once")
    trade.notional *= sign or 1
    if isinstance(times := keys.get("fixings"), list) and min(times) <= 0:
        # Today's fixing may have been made or not.
        gone, past = sum(time < 0 for time in times), len(keys.get("past", ()))
        if gone and not gone <= past <= gone + times.count(0):
            raise InputError(
                f"{gone} fixings are past, but `past` has {past}: give the level at each"
            )
        if past <= gone + times.count(0):
            keys["fixings"] = sorted(times)[past:]
    if isinstance(times := keys.get("barrier_dates"), list) and min(times) < 0:
        keys["barrier_dates"] = [time for time in times if time >= 0]
        trade.notes.append("the barrier is taken as not touched on its past dates")
    if "barrier" in keys:
        keys["barrier"] = {}
    for key in list(keys):
        table, _, entry = key.partition("_")
        if entry and table in _TABLES:
            keys.setdefault(table, {})[entry] = keys.pop(key)
