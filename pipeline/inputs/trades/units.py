"""The unit that a heading or a cell of a trade sheet states, as in 'Notional ($mm)' and '100k'."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from pipeline.inputs.sheets import in_money, in_percent, is_number, label
from pipeline.inputs.stated_units import CURRENCY_CODES
from pipeline.inputs.workbooks import Cell, as_shown

# What takes several words, as one
_JOINED = tuple(
    (re.compile(pattern), word)
    for pattern, word in (
        (r"\bper ?cent(age)?\b", " % "),
        (r"\bbasis points?\b", " bps "),
        (r"(?<![a-z])(p\. ?a\b\.?|per (annum|year)\b)", " pa "),
        (r"\bper quarter\b", " quarterly "),
        (r"\bper month\b", " monthly "),
        (r"\b(business|trading|working|bus) ?days?\b", " bd "),
        (r"\b(calendar days?)\b", " days "),
        (r"\b(act|actual) ?/ ?365f?\b", " "),
        (r"\b(us|hk|nz|[acsr])\$", "$"),
        (r"\bp ?& ?l\b|\bpn l\b", "pnl"),
        (r"\bmt m\b", "mtm"),
        (r"\bdd\W?mm\W?yy(yy)?\b", " dmy "),
        (r"\bmm\W?dd\W?yy(yy)?\b", " mdy "),
        (r"\b(yyyy\W?mm\W?dd|dd?\W?m(mm|on)\W?yy(yy)?|day\W+month\W+year)\b", " date "),
        (rf"(?<![a-z])({CURRENCY_CODES})(k|m|mm|mn|bn)\b", r"\1 \2"),
        (rf"(?<![a-z])([kmt])({CURRENCY_CODES})\b", r" \1\1\1 \2"),
    )
)
_ZEROS = re.compile(
    r"(?<![\d,'\u2019])(x ?)?(1,?|['\u2019])?000(?P<more>,?000)?(['\u2019]?s)?(?![\d,])"
)
_WORD = re.compile(r"[^\W\d_]+|\d+|[%‰$€£¥#]")
_BRACKETS = re.compile(r"\(.*\)|\[.*\]")


@dataclass(frozen=True)
class Unit:
    scale: int | None = None  # a power of ten: 3 for thousands
    share: int | None = None  # likewise, of a whole: -2 for per cent
    money: bool = False
    in_a_year: float | None = None  # of a time: 12 for months
    paid: float | None = None  # of a rate, the times a year that it is meant for: 1 for p.a.
    day_first: bool | None = None
    unknown: str = ""  # words that may be a unit, but none that is known
    title: str = ""  # a multiple that is named above the table, for this column or another

    def under(self, heading: "Unit") -> "Unit":
        """A cell's own unit wins, and its heading says the rest."""
        if self is NO_UNIT:
            return heading
        sized = self if (self.scale, self.share) != (None, None) else heading
        if self.money and sized.share is not None and sized is heading:
            sized = self  # $105 under 'Strike %'
        return replace(
            heading,
            scale=sized.scale,
            share=sized.share,
            money=self.money or (heading.money and self.share is None),
            in_a_year=self.in_a_year or heading.in_a_year,
            paid=self.paid or heading.paid,
        )


NO_UNIT = Unit()


def _table(*rows: tuple[str, str, Any]) -> dict[str, tuple[str, Any]]:
    return {word: (field, value) for words, field, value in rows for word in words.split()}


_UNITS = _table(
    ("k kkk ttt thousand thousands ths thou tsd", "scale", 3),
    ("lakh lakhs", "scale", 5),
    ("m mm mmm mn mio mil mln million millions", "scale", 6),
    ("crore crores", "scale", 7),
    ("b bn bln billion billions", "scale", 9),
    ("% pct perc", "share", -2),
    ("‰", "share", -3),
    ("bp bps", "share", -4),
    ("fraction moneyness rel relative", "share", 0),
    (
        f"$ € £ ¥ dollars euros pounds yen lcy local {CURRENCY_CODES.replace('|', ' ')}",
        "money",
        True,
    ),
    ("d day days", "in_a_year", 365),
    ("bd", "in_a_year", 252),
    ("w wk wks week weeks", "in_a_year", 365 / 7),
    ("mo mos mth mths month months", "in_a_year", 12),
    ("quarter quarters qtrs", "in_a_year", 4),
    ("y yr yrs year years", "in_a_year", 1),
    ("pa annual annually annualised annualized yearly", "paid", 1),
    ("quarterly", "paid", 4),
    ("monthly", "paid", 12),
    ("dmy", "day_first", True),
    ("mdy", "day_first", False),
)
# Units in brackets only: 'Expiry Month' holds the month, and 'Notional Ccy' the currency.
_SINGULAR = ("day", "week", "month", "quarter", "year", "moneyness", "b")
_IN_BRACKETS = _UNITS | _table(("ccy currency money cash", "money", True))
_FILLERS = frozenset({"in", "of", "to", "as", "abs", "absolute"})
# They say what a column holds, which the reader assumes anyway.
_SAY_NOTHING = (
    "a an the or and if any per each for is e g eg optional required list separated semicolon by "
    "# no num number count amount value level price points pts index decimal numeric text "
    "option options unit units share shares contract contracts lots qty quantity notional face par "
    "signed net total current agreed fixed final positive negative buy sell bought sold long short "
    "asset assets underlying basket spot initial strike ref reference date dates tenor time t n "
    "period observation ki ko knock out down up"
)
_REMARKS = _FILLERS.union(_SAY_NOTHING.split())


def words_in(text: str) -> list[str]:
    for pattern, word in _JOINED:
        text = pattern.sub(word, text)
    return _WORD.findall(text)


def unit_of(words: Iterable[str], timed: bool = False) -> Unit:
    """`timed` says that the quantity is a time, so that m is months."""
    fields: dict[str, Any] = {}
    unknown = []
    for word in words:
        if word in _IN_BRACKETS:
            field, value = ("in_a_year", 12) if timed and word == "m" else _IN_BRACKETS[word]
            if fields.setdefault(field, value) != value:
                unknown.append(word)
        elif word not in _REMARKS:
            unknown.append(word)
    return Unit(**fields, unknown=" ".join(unknown)) if fields or unknown else NO_UNIT


def names_a_unit(word: str) -> bool:
    """Whether it does so outside brackets, or merely leads up to one."""
    return word in _FILLERS or (word in _UNITS and word not in _SINGULAR)


@lru_cache(maxsize=4096)  # the search for a header meets the same cells again and again
def heading_words(heading: Cell) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Those outside brackets, and those inside."""
    text = label(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", str(heading)))
    text = _ZEROS.sub(lambda found: " millions " if found["more"] else " thousands ", text)
    inside = " ".join(_BRACKETS.findall(text))
    return tuple(words_in(_BRACKETS.sub(" ", text))), tuple(words_in(inside))


def _marked(number: Cell, unit: Unit) -> tuple[Cell, Unit]:
    """A number that holds its own % is read as a fraction already."""
    if in_percent(number):
        unit = replace(unit, share=0)
    return number, replace(unit, money=True) if in_money(number) else unit


@lru_cache(maxsize=4096, typed=True)
def _split(cell: Cell, timed: bool) -> tuple[Cell, Unit] | None:
    if is_number(cell):
        return _marked(cell, NO_UNIT)
    text = unicodedata.normalize("NFKC", str(cell)).casefold()
    if not (found := re.fullmatch(r"(\D*?)([.,]?\d(?:[\d.,'\u2019 ]*\d)?)(\D*)", text)):
        return None
    before, digits, after = found.groups()
    signs = (re.sub(r"[^-\u2212\u2013+()]", "", part) for part in (before, after))
    number = digits.join(signs)
    words = [*words_in(before), *words_in(after)]
    unit = unit_of(words, timed)
    # A remark may count what the number is of, but a sign, a side or a bound would be lost.
    lost = {*words} & {"short", "sell", "sold", "negative", "ki", "ko", "up", "down", "out", "t"}
    if unit.unknown or lost or re.search(r"[<>~=/*]", text) or not is_number(number):
        return None
    return number, unit


def number_and_unit(cell: Cell, timed: bool = False) -> tuple[Cell, Unit] | None:
    """'USD 1.5m' as '1.5' and its unit, also where a workbook's format shows it so."""
    if shown := as_shown(cell):
        number, words = shown
        if (unit := unit_of(words_in(label(words)), timed)) is not NO_UNIT and not unit.unknown:
            return number, replace(unit, money=unit.money or in_money(cell))
    return _split(cell, timed)
