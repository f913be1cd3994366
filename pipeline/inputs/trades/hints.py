"""The words in a heading that hint at a term of the trade, and those that rule one out."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from pipeline.base.errors import misspelt
from pipeline.inputs.trades.columns import WORDS

_BARRIER = r"(barriers?|knock\w*|ko|ki|kiko|eki|aki)"
_OFTEN = r"(dates|obs|observations?|freq\w*|monitor\w*|schedule|style|window|start|end)"
_AVERAGE = r"(average|avg|averaging|asian|fixings?)"
_DONE = (
    r"(past|done|observed|historic\w*|previous|prior|running|reali[sz]ed|accrued|so far|to date)"
)
_ASSET = r"(underlyings?|underliers?|und|undl|ul|assets?|tickers?|symbols?|stocks?|ric)"
_START = r"(initial|ref|reference|start|starting|inception|entry|strike|issue|original)"


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b({words})\b")


def _both(one: str, other: str) -> str:
    return rf"{one}\b.*\b{other}|{other}\b.*\b{one}"


REMARKS = _any_of(
    r"comments?|commentary|remarks?|notes?$|desc|description|memo|text|details|narrative|info|label"
)
# A column about one of these holds no term, whatever else its heading or its cells say.
_OTHER_THINGS = _any_of(
    "counterparty|cpty|cpy|ctpy|client|customer|issuer|broker|dealer|trader|sales|salesperson|"
    "desk|book|portfolio|strategy|fund|account|entity|owner|contact|user|manager|team|by|bank|"
    "business|region|country|location|office|channel|sector|industry|exchange|venue|market|mkt|"
    "rating|recommendation|view|isin|cusip|sedol|figi|lei|ccy|currency|source|system|calendar|"
    "time(?! to)|timezone|premium|prem|fees?|margin|commission|collateral|csa|tax|discount|fx|"
    "limit|cost|pnl|pl|mtm|pv|npv|mv|delta|gamma|vega|theta|rho|vol|volatility|iv|skew|risk|var|"
    "rwa|sharpe|exposure|distance|dist|vs|probability|prob|hedge|reserve|trading floor|change|chg|"
    "initials|settlement|payment (terms|freq\\w*|lag|schedule)|accrued (interest|coupon)|"
    "coupons? paid|paid coupons?|(underlying|asset) (type|class)|"
    "(prev|previous|prior|yesterday|old)(?! fixing)|last (value|price|close|mark)"
)
# Nor does one of these, though the name of a product may say what it is.
LABELS = _any_of("id|code|name|class")
_OF_THE_TRADE = _any_of("option|exercise|product|payoff|barrier")
_SIDED = _any_of("side|direction|buy|sell|settlement (type|style)")  # as 'Client side' is
UNITS = re.compile(r"^(?!.*\b(price|value)\b).*\b(units?|scale|uom|in|basis|convention)\b")
# Words that are still found where they are misspelt, or run together with another
_LONG_WORDS = (
    *("exercise", "barrier", "participation", "multiplier", "leverage", "notional", "quantity"),
    *("underlying", "maturity", "averaging", "american", "rebate", "strike"),
)
# Days of a trade's life that decide nothing about its payoff
_OTHER_DATES = _any_of(
    _both(
        "(trade|deal|strike|initial|issue|launch|booking|next|last|previous|value|effective|"
        "settlement|settle|payment|pay|pricing|inception)",
        "(date|dt|day)",
    )
)
START_DATES = re.compile(r"(trade|deal|strike|initial|issue|start|inception)( fixing)? ?(date|dt)")
GRADES = _any_of(
    "status|state|class|code|grade|tier|level|category|group|priority|version|line|leg"
)
# A heading of these words alone is ours in all but its spelling, as 'Trade Side' is.
POOLED = re.compile(
    r"((trade|deal|our|position|option|opt|product|payoff|contract|instrument|structure|exercise|ex|"
    r"flag|indicator|or|(?P<kind>side|direction|dir|type|style|kind|buy|sell|call|put|long|short|"
    r"cp|pc|bs|right))\b ?)+"
)


def respelt(words: Iterable[str]) -> str:
    """A heading, with 'excercise' as 'exercise' and 'strikeprice' as 'strike price'."""
    text = " ".join(misspelt(word, _LONG_WORDS) or word for word in words)
    return " ".join(re.sub(f"({'|'.join(_LONG_WORDS)})s?", r" \1 ", text).split())


def is_of_another_thing(heading: str) -> bool:
    if _OTHER_DATES.search(heading):
        return True
    if _OTHER_THINGS.search(heading):
        return not _SIDED.search(heading)
    return bool(LABELS.search(heading)) and not _OF_THE_TRADE.search(heading)


@dataclass(frozen=True)
class Hint:
    """`unless` has the keys of which any one, if the trade gives it, leaves no room for doubt."""

    words: re.Pattern[str]
    target: str | None  # the column that it may stand for, if there is any
    key: str = ""  # the key that the target gives
    unless: tuple[str, ...] = ()
    only: str = ""  # "fixings", "shares" or "note": what a trade must have for it to matter
    neutral: tuple[float, ...] = (0.0,)  # the numbers that change nothing
    numeric: bool = False  # whether a cell of mere words is about something else
    overrules: bool = False  # whether it holds even beside the name of another thing


def _hint(words: str, target: str | None, **more: Any) -> Hint:
    more.setdefault("key", (target or "").replace(" ", "_"))
    return Hint(_any_of(words), target, **more)


_KNOCKED = ("knocked_in", "knocked_out")
_STATE = r"(event|status|state|flag|date|hit|touched|breached|triggered)"
# The first that fits a heading counts.
HINTS = (
    _hint("quanto|compo|composite", None, unless=("quanto",), overrules=True),
    _hint("(issuer|holder) (call|put)|callable|puttable|(non|first) call", None, overrules=True),
    _hint(
        f"autocalled|called|{_both('(ko|knock(ed)? ?out)', _STATE)}", "knocked out", unless=_KNOCKED
    ),
    _hint(
        f"knocked|touched|breached|triggered|{_both(_BARRIER, _STATE)}",
        "knocked in",
        unless=_KNOCKED,
    ),
    _hint(_both(_BARRIER, _OFTEN), "barrier dates"),
    _hint(_both("(coupons?|cpn)", "(barrier|trigger|threshold)"), "coupon barrier"),
    _hint(_both(_BARRIER, "(direction|type|kind)"), "barrier kind"),
    _hint(f"{_BARRIER}|(down|up) (and )?(in|out)|touch", "barrier", key="barrier_level"),
    _hint(
        "participation|partic|part rate|^part$|gearing|leverage|lev|multiplier|mult|multiple|"
        "factor|ratio|parity|scale|scaling|(lot|contract) size|point value|payout|upside|"
        "(cash|digital|payoff) amount",
        "multiplier",
        neutral=(1.0,),
        numeric=True,
    ),
    _hint("denomination|denom", "multiplier", unless=("face",), neutral=(1.0,), numeric=True),
    _hint(
        "rebate|cap|capped|floor|floored|lookback|cliquet|reset|lock in|ladder|accrual|bonus|"
        "buffer|airbag|step ?down|forward start|fwd start|features?|terms|conditions?|"
        "(max|min|maximum|minimum) (payoff|return|redemption|gain|loss)",
        None,
    ),
    _hint(_both("(coupons?|cpn|autocall|call)", _OFTEN), "fixings"),
    _hint(_both("(coupons?|cpn)", "(missed|unpaid|owed|memory)"), "missed", unless=("missed",)),
    _hint("coupons?|cpn", "coupon"),
    _hint("triggers?|autocall|call (level|date)", "trigger"),
    _hint("protection|protected|guarantee", "protection"),
    _hint("memory|snowball", "memory"),
    _hint("digital|binary", "digital"),
    _hint(
        "exercise (date|by)|maturity|expiry|expiration|expires|exp|mat|tenor|term|dte|ttm|t|"
        "end date|final (valuation|fixing|observation)( date)?",
        "expiry",
        key="maturity",
        unless=("maturity",),
    ),
    _hint("exercise|american|bermudan", "exercise", key=WORDS),
    _hint(
        f"{_both(_START, '(spots?|prices?|levels?|fixings?|px)')}|^s ?0|^initial",
        "initial",
        unless=("initial",),
        only="shares",
    ),
    _hint("moneyness", "strike %", unless=("strike",)),
    _hint(r"strikes?|stk|strk|^k \d", "strike"),
    _hint(r"weights?|weightings?|wts?|wgts?|^w \d", "weights", unless=("weights",)),
    _hint(
        rf"{_both(_AVERAGE, _DONE)}|^fixing \d+|^(average|avg)$|^past",
        "past",
        unless=("past",),
        only="fixings",
    ),
    _hint(_both(_AVERAGE, "(start|from|window|period)"), None),
    _hint(
        "fixings?|averaging|asian|observations?|obs|frequency|freq|schedule|monitoring",
        "fixings",
        unless=("fixings", "barrier_dates"),
    ),
    _hint(
        "notionals?|ntl|notl|nominal|amounts?|amt|quantity|qty|size|lots|contracts|shares|face|"
        "principal|volume|position|pos|holding|(no|num|number|#) (of )?(options|units)",
        "notional",
        unless=("notional",),
        neutral=(1.0,),
    ),
    _hint(_both(_ASSET, "(second|third|other|nd|rd|[b-e2-9])"), "assets 2"),
    _hint(_ASSET, "assets"),
    _hint("calls?|puts?|cp|pc", "side", key=WORDS, unless=("side",), neutral=()),
    _hint(
        "side|direction|sign|buy|sell|sold|bought|long|short|bs",
        "side",
        key=WORDS,
        unless=("sign",),
        neutral=(1.0,),
    ),
)
