"""A trade as its row gives it, and what its several columns say together."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

from pipeline.base.errors import InputError
from pipeline.inputs.trades.cells import Quantity
from pipeline.inputs.trades.columns import IGNORE, Column
from pipeline.inputs.trades.schedules import Period
from pipeline.inputs.trades.words import NOTE

PERFORMANCES = "1/spot"  # in place of a list of weights
FROM_INITIAL = "1/initial"  # the same, where the trade has to have `initial`
NOTE_KEYS = ("trigger", "coupon", "protection", "coupon_barrier")  # that no option has
_TABLES = ("barrier", "quanto", "settings")
_BARRIER = ("barrier", "barrier_level", "barrier_kind", "barrier_dates", "effect")
_SLACK = 7 / 365  # by which holidays may move the dates of an even schedule


class Size(NamedTuple):
    """A cell that gives the notional."""

    column: Column
    value: float
    money: bool

    @property
    def is_face(self) -> bool:
        """Whether it is money or is headed so, unlike a quantity."""
        return self.money or not {"notional", "nominal"}.isdisjoint(self.column.words)


@dataclass
class Trade:
    row: int
    name: str
    tickers: list[str] = field(default_factory=list)
    notional: float = 1.0
    keys: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    fault: str | None = None
    sizes: list[Size] = field(default_factory=list)  # the first is the notional
    factor: float = 1.0  # of the sizes: the sign of buy or sell, times any multiplier
    dated: bool = False  # whether its expiry was written as a day
    sources: dict[str, Column] = field(default_factory=dict)  # by key
    asset_numbers: list[int] = field(default_factory=list)  # of the numbered columns that it fills


def is_share(value: Any) -> bool:
    return isinstance(value, str) and value.endswith("%")


def fraction(value: float | str) -> float:
    return float(f"{value[:-1]}e-2") if isinstance(value, str) else value


@dataclass
class Settling:
    """`defaults` has the file's keys, with a table's entries under names such as barrier_kind."""

    trade: Trade
    defaults: Mapping[str, Any]
    today: date | None

    def _get(self, key: str) -> Any:
        return self.trade.keys.get(key, self.defaults.get(key))

    def _sign(self) -> None:
        trade, keys = self.trade, self.trade.keys
        sign, size = keys.pop("sign", None), trade.sizes[0].value if trade.sizes else 1.0
        if sign and size < 0:
            if sign > 0:
                raise InputError("the notional is negative beside buy: give the sign once")
            trade.notes.append("it is sold and its notional is negative, which count as one sign")
            sign = 1
        trade.factor = (sign or 1) * keys.pop("multiplier", 1.0)
        trade.notional = size * trade.factor

    def _maturity(self, key: str) -> float:
        """What a period counts from: the expiry, or else the last fixing."""
        fixings = self.trade.keys.get("fixings")
        if (maturity := self._get("maturity")) is None and isinstance(fixings, list):
            maturity, self.trade.dated = max(fixings), not round(365 * max(fixings), 6) % 1
        if not isinstance(maturity, float):
            raise InputError(f"{key.replace('_', ' ')} needs an expiry in its row; add it")
        return maturity

    def _schedule(self, key: str, period: Period, is_note: bool) -> float | list[float]:
        maturity = self._maturity(key)
        if self._get("past") is None and self._get("initial") is None:
            return period.count(maturity)
        today, notes = self.today if self.trade.dated else None, self.trade.notes
        times = period.counted_back(maturity, today)
        if key == "fixings" and today and period.time(maturity, len(times), today) == 0:
            notes.append("one of its fixings falls today, and counts as past")
        if key == "fixings" and times != replace(period, rolls=False).counted_back(maturity, today):
            notes.append("its fixings count back from expiry, and move off weekends")
        triggers = self._get("trigger") if is_note and key == "fixings" else None
        if isinstance(triggers, list) and (gone := len(triggers) - len(times)) > 0:
            self.trade.keys["trigger"] = triggers[gone:]
            notes.append(f"the first {gone} of its {len(triggers)} triggers are of past dates")
        return times

    def _past_fixings(self) -> None:
        keys = self.trade.keys
        if isinstance(times := keys.get("fixings"), list) and min(times) <= 0:
            # Today's fixing may have been made or not.
            gone, past = sum(time < 0 for time in times), len(keys.get("past", ()))
            if gone and not gone <= past <= gone + times.count(0):
                raise InputError(
                    f"{gone} fixings are past, but `past` has {past}: give the level at each"
                )
            if past <= gone + times.count(0):
                keys["fixings"] = sorted(times)[past:]

    def _past_barrier_dates(self) -> None:
        keys = self.trade.keys
        if isinstance(times := keys.get("barrier_dates"), list) and min(times) < 0:
            keys["barrier_dates"] = [time for time in times if time >= 0]
            if self._get("knocked_in") is None and self._get("knocked_out") is None:
                self.trade.notes.append("the barrier is taken as not touched on its past dates")
                if not keys["barrier_dates"]:
                    keys["knocked_in"] = False

    def _barrier_kind(self) -> None:
        """'KI' says what happens at the level, and a share of the start from which side."""
        keys = self.trade.keys
        if not (effect := keys.pop("effect", None)):
            return
        kind, level = keys.get("barrier_kind"), keys.get("barrier_level", 0.0)
        if kind is None and is_share(level) and fraction(level) != 1:
            kind = keys["barrier_kind"] = f"{'down' if fraction(level) < 1 else 'up'}-and-{effect}"
        if not str(kind or self.defaults.get("barrier_kind")).endswith(f"-{effect}"):
            lacking = f"down-and-{effect} or up-and-{effect} in a column `barrier kind`"
        elif self._get("barrier_dates") is None:
            lacking = "the dates on which it is watched in a column `barrier dates`"
        else:
            return
        column = self.trade.sources["effect"]
        raise InputError(
            f"{column.heading!r} gives it a barrier that knocks {effect}: give {lacking}, or if it "
            f"has none set {column.line(IGNORE)}"
        )

    def _protection(self) -> None:
        """A note's one barrier is its protection, by whatever name."""
        keys = self.trade.keys
        keys.pop("barrier", None)
        kind, effect = keys.pop("barrier_kind", "down-and-in"), keys.pop("effect", "in")
        if kind != "down-and-in" or effect != "in":
            column = self.trade.sources["barrier_kind" if effect == "in" else "effect"]
            raise InputError(
                f"{column.heading!r} does not fit a note, whose one barrier is down-and-in on its "
                f"`barrier dates`: set {column.line('trigger' if effect == 'out' else IGNORE)} if "
                + ("it is called at that level" if effect == "out" else "that holds")
            )
        if (level := keys.pop("barrier_level", None)) is None:
            return
        column = self.trade.sources["barrier_level"]
        if "protection" not in keys:
            keys["protection"] = level
            self.trade.notes.append(f"{column.heading!r} is read as the note's protection")
        elif fraction(level) != fraction(keys["protection"]):
            raise InputError(
                f"{column.heading!r} differs from the protection, and a note has no other barrier: "
                f"set {column.line('coupon barrier')} if it is that, or {column.line(IGNORE)}"
            )

    def _years_between_coupons(self, period: Period | None) -> float:
        fixings = self._get("fixings")
        if period:
            return 1 / period.in_a_year
        if isinstance(fixings, float) and fixings > 0:
            fixings = [0.0, self._maturity("fixings") / fixings]
        if isinstance(fixings, list) and (gaps := [b - a for a, b in pairwise(fixings)]):
            span = max(round(12 * sum(gaps) / len(gaps)), 1) / 12
            if not 12 % round(12 * span) and all(abs(gap - span) <= _SLACK for gap in gaps):
                return span
        raise InputError(
            "the coupon is a rate, and the dates show no even period that it is paid "
            "for: give the coupon of one date, or the fixings as a word such as quarterly"
        )

    def _note(self, period: Period | None) -> None:
        keys, notes = self.trade.keys, self.trade.notes
        self._protection()
        # What holds for every note may as well be said.
        for key, usual in (("strike", ("100%", 1)), ("weights", (PERFORMANCES, FROM_INITIAL))):
            if keys.get(key) in usual:
                del keys[key]
        if isinstance(rate := keys.get("coupon"), Quantity):
            assert rate.unit.paid
            each = float(
                f"{rate.value * rate.unit.paid * self._years_between_coupons(period):.15g}"
            )
            keys["coupon"] = rate._replace(value=each).as_key()
            if each != rate.value:
                notes.append(f"its coupon is a rate, and comes to {100 * each:.6g}% for each date")
        fixings = keys.get("fixings")
        begun = keys.get("missed") or keys.get("knocked_in")
        if self._get("initial") is None and (
            begun or (isinstance(fixings, list) and min(fixings) < 0)
        ):
            notes.append("it has begun, but has no `initial`, so it is struck at today's spots")

    def _option(self) -> None:
        keys = self.trade.keys
        self._past_fixings()
        self._barrier_kind()
        for key in NOTE_KEYS:
            value = keys.get(key)
            if value in (0, "0%") or (isinstance(value, Quantity) and not value.value):
                del keys[key]
            elif value is not None:
                column = self.trade.sources[key]
                raise InputError(
                    f"{column.heading!r} is filled, which only an {NOTE} has: make it one, or set "
                    f"{column.line(IGNORE)}"
                )
        stated = [key for key in _BARRIER if key in keys]
        if stated == ["barrier_level"] and keys["barrier_level"] in (0, "0%"):
            keys["barrier_level"] = None  # a system's way to leave it blank
        if keys.get("barrier_level", ...) is None:
            del keys["barrier_level"]
            if len(stated) == 1 and "barrier_level" in self.defaults:
                keys["barrier"] = None
                self.trade.notes.append("its row says no barrier, so the file's does not apply")
        elif "barrier" in keys:
            keys["barrier"] = {}

    def settle(self) -> None:
        keys = self.trade.keys
        for key in ("plain", "european"):
            keys.pop(key, None)
        self._sign()
        is_note = self._get("option") == NOTE and "payoff" not in keys
        period = keys.get("fixings")
        for key in ("fixings", "barrier_dates"):
            if isinstance(keys.get(key), Period):
                keys[key] = self._schedule(key, keys[key], is_note)
        self._past_barrier_dates()
        if is_note:
            self._note(period if isinstance(period, Period) else None)
        else:
            self._option()
        for key in list(keys):
            table, _, entry = key.partition("_")
            if entry and table in _TABLES and not (is_note and table == "barrier"):
                keys.setdefault(table, {})[entry] = keys.pop(key)
