"""What the headings of a trade sheet mean, by our names for them or by the file's `columns`."""

import json
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from pipeline.base.errors import InputError, suggestion
from pipeline.inputs.sheets import Sheet, label
from pipeline.inputs.trades.units import NO_UNIT, Unit, heading_words, names_a_unit, unit_of
from pipeline.inputs.trades.words import text_of
from pipeline.inputs.workbooks import Cell

# Desks part "sell worst-of put" over these columns in every way, so their words are pooled.
WORDS = "words"
IGNORE = "ignore"
TIMES = ("maturity", "fixings", "barrier_dates")
_KNOCKS = "ki,ko,knock in,knock out"
# Of two columns for one key, the earlier heading wins.
_HEADINGS = {
    "name": "name,trade,trade name,trade id,id,deal,deal id,reference,ref",
    "assets": "assets,tickers,underlyings,underliers,symbols,constituents",
    "weights": "weights",
    "strike": "strike,strike price,strike level,k,exercise price",
    "maturity": "expiry,maturity,expiry date,maturity date,expiration,expiration date,tenor",
    "notional": "notional,quantity,qty,nominal,units,contracts,size,position,notional amount",
    "fixings": "fixings,fixing dates,averaging dates",
    "past": "past,past fixings",
    "digital": "digital,binary",
    "barrier_level": "barrier,barrier level,"
    + ",".join(knock + end for end in (" level", " barrier", "") for knock in _KNOCKS.split(",")),
    "barrier_kind": "barrier kind,barrier type",
    "barrier_dates": "barrier dates,monitoring,monitoring dates,barrier monitoring",
    "initial": "initial,initial levels,initial fixings,initial spots",
    "knocked_in": "knocked in",
    "knocked_out": "knocked out",
    "trigger": "trigger,trigger level,autocall trigger,autocall level,autocall barrier",
    "coupon": "coupon",
    "protection": "protection,protection level,protection barrier",
    "coupon_barrier": "coupon barrier,coupon trigger",
    "memory": "memory",
    "missed": "missed,missed coupons",
    WORDS: "option,side,type,kind,option type,product,payoff,call/put,put/call,c/p,p/c,direction,"
    "buy/sell,b/s,long/short,style,exercise,exercise style",
}
# Only `columns` can say that a heading means these.
_ONLY_TARGETS = ("amount", "multiplier", IGNORE)
_NUMBERED = ("assets", "weights", "initial", "past", "trigger")  # as in Underlying 1, Underlying 2
_DECISIVE = {"strike", "maturity", "fixings", "notional", "amount"}  # of a header


def _joined(words: Collection[str]) -> str:
    return "".join(words).removesuffix("s")


def _known(headings: Mapping[str, str]) -> dict[str, tuple[str, int]]:
    return {
        _joined(heading_words(heading)[0]): (key, rank)
        for key, spellings in headings.items()
        for rank, heading in enumerate(spellings.split(","))
    }


_KEYS = _known(_HEADINGS) | {"barrierlevel": ("barrier_level", -1)}  # the more exact of the two


@dataclass(frozen=True)
class Column:
    place: int
    heading: str
    words: tuple[str, ...]  # of the heading, brackets included
    key: str | None = None
    unit: Unit = NO_UNIT
    number: int = 0  # among the columns that share a list
    mapped: bool = False  # by `columns`, which settles any doubt about it
    rank: tuple[int, ...] = ()

    def line(self, target: str) -> str:
        """What a price file has to say for this column to be read as `target`."""
        return f'columns = {{ {json.dumps(self.heading, ensure_ascii=False)} = "{target}" }}'


@dataclass
class Layout:
    read: dict[str, list[Column]] = field(default_factory=dict)  # by key, the leading one first
    others: list[Column] = field(default_factory=list)

    def leading(self) -> list[Column]:
        """Those that are read wherever they are filled. The others only fill their blanks."""
        return [
            column
            for key, columns in self.read.items()
            for column in columns
            if key == WORDS or column.number or column is columns[0]
        ]


class Headings:
    """`more` has further keys, which go by their own names, and `mapping` is `columns`."""

    def __init__(self, more: Collection[str], mapping: Mapping[str, str]) -> None:
        own = _known({key: key for key in more})
        self._known = own | _KEYS
        self.spellings = {name: key for key, x in _HEADINGS.items() for name in x.split(",")}
        self._mapping: dict[str, tuple[str, Column]] = {}
        targets = self._known | _known({key: key for key in _ONLY_TARGETS})
        for heading, target in mapping.items():
            column = self._parsed(0, target, targets)
            if column.key is None or column.unit.unknown:
                names = [x.partition(",")[0] for x in _HEADINGS.values()]
                names += [
                    key.replace("_", " ") for name, (key, _) in own.items() if name not in _KEYS
                ]
                hint = suggestion(target, [*names, *_ONLY_TARGETS])
                raise InputError(f"columns: {heading!r} = {target!r} names no column; {hint}")
            self._mapping[label(heading)] = heading, column

    def _parsed(self, place: int, heading: Cell, known: dict[str, tuple[str, int]]) -> Column:
        text = text_of(heading)
        outside, inside = heading_words(text)
        column = Column(place, text, (*outside, *inside))
        if setting := re.match(r"(?i:settings)[ _.](\w+)(.*)", text):
            words = [word for part in heading_words(setting[2]) for word in part]
            return replace(column, key=f"settings_{setting[1]}", unit=unit_of(words))
        if outside == ("initials",):  # of a trader
            return column
        name, units, number = list(outside), list(inside), 0
        if beside := _joined(name) not in known:
            units += [word for word in name if names_a_unit(word)]
            name = [word for word in name if not names_a_unit(word)]
            if name[-2:] in (["of", "spot"], ["of", "initial"]) or {"%", "spot"} <= {*outside}:
                name = name[:-1]
        if counted := next((x for x in (name, units) if x and x[-1].isdecimal()), None):
            stem = [word for word in name if word != "#" and not word.isdecimal()]
            if known.get(_joined(stem), ("",))[0] in _NUMBERED and len(counted[-1]) < 3:
                # pandas heads the second of two equal headings 'Underlying.1'.
                name, number = stem, int(counted.pop()) + bool(re.search(r"\.\d+$", text))
        if not (found := known.get(_joined(name))):
            return column
        key, rank = found
        if key in ("strike", "barrier_level"):
            units = [word for word in units if word not in ("k", "b", "h")]  # their usual symbols
        unit = unit_of(units, key in TIMES)
        ranks = (beside, rank, unit.share is not None, unit is not NO_UNIT)
        return replace(column, key=key, unit=unit, number=number, rank=ranks)

    def column(self, place: int, heading: Cell) -> Column:
        column = self._parsed(place, heading, self._known)
        if not (found := self._mapping.get(label(heading))):
            return column
        target = found[1]
        outside, inside = heading_words(column.heading)
        # A letter that opens a heading, as in W1, is a symbol.
        later = outside[bool(outside) and len(outside[0]) == 1 and outside[0].isalpha() :]
        stated = [*inside, *filter(names_a_unit, later)]
        unit = column.unit if column.key == target.key else unit_of(stated, target.key in TIMES)
        unit = replace(unit, unknown="") if target.unit is NO_UNIT else target.unit
        key, counted = target.key, re.search(r"(?<!\d)\d\d?$", column.heading)
        number = target.number or column.number or (int(counted[0]) if counted else 0)
        number *= key in _NUMBERED
        return replace(column, key=key, unit=unit, number=number, mapped=True, rank=(-1,))

    def keys(self, row: list[Cell]) -> set[str]:
        named = (self.column(0, cell).key for cell in row if isinstance(cell, str) and cell)
        return {key for key in named if key and key != IGNORE}

    def is_header(self, row: list[Cell]) -> bool:
        # The assets' table has names and weights too.
        return len(keys := self.keys(row)) > 1 and not keys.isdisjoint(_DECISIVE)

    def layout(self, sheet: Sheet, top: int) -> Layout:
        header = sheet.rows[top]
        for lacking in sorted(self._mapping.keys() - set(map(label, header))):
            heading = self._mapping[lacking][0]
            hint = suggestion(heading, [text_of(cell) for cell in header if cell != ""])
            raise sheet.error(top, f"`columns` names {heading!r}, which is no heading here; {hint}")
        layout = Layout()
        columns = [self.column(place, cell) for place, cell in enumerate(header) if cell != ""]
        for column in sorted(columns, key=lambda column: column.rank):
            if column.key in (None, IGNORE):
                layout.others.append(column)
                continue
            rivals = layout.read.setdefault(str(column.key), [])
            alike = [(x.rank, x.unit, x.number) for x in rivals[:1] if x.mapped or _same(x, column)]
            if column.key not in (WORDS, "name") and alike == [
                (column.rank, column.unit, column.number)
            ]:
                raise sheet.error(
                    top,
                    f"two columns give the {column.key}: remove or rename {column.heading!r}"
                    + f", or set {column.line(IGNORE)}" * (rivals[0].heading != column.heading),
                )
            rivals.append(column)
        layout.others.sort(key=lambda column: column.place)
        return layout


def _same(one: Column, other: Column) -> bool:
    """'Notional (USD)' and 'Notional (EUR)' are not, though each is the notional in money."""
    return _joined(one.words) == _joined(other.words) or not one.unit.money
