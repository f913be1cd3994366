"""What the headings of a trade sheet mean, and the words in its cells."""

import re
from collections.abc import Collection
from functools import lru_cache

from pipeline.base.errors import InputError, misspelt, suggestion
from pipeline.inputs.headings import OTHER_UNIT, plain
from pipeline.inputs.sheets import Sheet, label
from pipeline.inputs.workbooks import Cell

# Desks part "sell worst-of put" over these columns in every way, so their words are pooled.
WORDS = "words"
# A term that no option here has. Left out with a note, it would give the price of another trade.
UNPRICED = "unpriced"
# Of two columns for one key, the earlier heading wins.
_HEADINGS = {
    "name": "name,trade,trade name,trade id,id,deal,deal id,reference,ref",
    "assets": "assets,tickers,underlyings,underliers,symbols,constituents",
    "weights": "weights",
    "strike": "strike,strike price,strike level,k",
    "maturity": "expiry,maturity,expiry date,maturity date,expiration,expiration date,tenor",
    "notional": "notional,quantity,qty,nominal,units,contracts,size,position",
    "fixings": "fixings,fixing dates,averaging dates",
    "past": "past,past fixings",
    "digital": "digital,binary",
    "barrier_level": "barrier level,barrier",
    "barrier_kind": "barrier kind,barrier type",
    "barrier_dates": "barrier dates,monitoring,monitoring dates,barrier monitoring",
    WORDS: "option,side,type,kind,option type,product,payoff,call/put,put/call,c/p,p/c,direction,"
    "buy/sell,b/s,long/short,style,exercise,exercise style",
    UNPRICED: "rebate,cap,floor",
}
_PHRASES = {
    **dict.fromkeys(("call", "c"), ("side", "call")),
    **dict.fromkeys(("put", "p"), ("side", "put")),
    **dict.fromkeys(("buy", "bought", "b", "long"), ("sign", 1)),
    **dict.fromkeys(("sell", "sold", "s", "short"), ("sign", -1)),
    **dict.fromkeys(("digital", "binary"), ("digital", True)),
    **dict.fromkeys(("european", "vanilla", "option"), ("plain", True)),
    "barrier": ("barrier", {}),
    **{
        spelling: ("barrier_kind", f"{way}-and-{effect}")
        for way in ("down", "up")
        for effect in ("out", "in")
        for spelling in (f"{way}and{effect}", way + effect, way[0] + effect[0])
    },
}


def _joined(heading: Cell) -> str:
    return re.sub(r"[ /]", "", plain(heading)).removesuffix("s")


_KEYS = {
    heading.replace("/", "").replace(" ", "").removesuffix("s"): (key, rank)
    for key, headings in _HEADINGS.items()
    for rank, heading in enumerate(headings.split(","))
}


def is_header(row: list[Cell]) -> bool:
    keys = {_KEYS[joined][0] for cell in row if (joined := _joined(cell)) in _KEYS}
    # The assets' table has names and weights too.
    return len(keys) > 1 and not keys.isdisjoint({"strike", "maturity", "fixings", "notional"})


def columns(
    sheet: Sheet, top: int, more: Collection[str], notes: list[str]
) -> list[tuple[str, int]]:
    """Each key with its place. `more` has further keys, which go by their own names."""
    known = {_joined(key): (key, 0) for key in more} | _KEYS
    spellings = [*more, *",".join(_HEADINGS.values()).split(",")]
    found, unknown = [], []
    for place, heading in enumerate(sheet.rows[top]):
        if setting := re.fullmatch(r"settings[ _.](\w+)", str(heading)):
            found.append((0, f"settings_{setting[1]}", place))
        elif (joined := _joined(heading)) in known:
            found.append((known[joined][1], known[joined][0], place))
        elif heading != "":
            unknown.append(heading)
    chosen: list[tuple[str, int]] = []
    ranks: dict[str, int] = {}
    for rank, key, place in sorted(found):
        heading = sheet.rows[top][place]
        if OTHER_UNIT.search(label(heading)) or re.search(r"\((m|mm|mn|k|bn)\)", label(heading)):
            raise sheet.error(top, f"{heading!r} names a unit: give plain numbers")
        if key in (WORDS, UNPRICED) or key not in ranks:
            chosen.append((key, place))
            ranks[key] = rank
        elif rank == ranks[key]:
            raise sheet.error(top, f"two columns give the {key}: remove or rename {heading!r}")
        else:
            unknown.append(heading)
    for heading in unknown:
        meant = misspelt(plain(heading), spellings)
        if meant and known[_joined(meant)][0] not in ranks.keys() - {WORDS}:
            raise sheet.error(top, f"unknown column {heading!r}; did you mean {meant!r}?")
        # A knock-out level under another name would leave a plain option behind.
        if (
            re.search(r"\b(knock\w*|ko|ki|barrier)\b", plain(heading))
            and "barrier_level" not in ranks
        ):
            cure = "give a barrier in the columns barrier, barrier kind and barrier dates"
            raise sheet.error(top, f"unknown column {heading!r}: {cure}")
        notes.append(f"{sheet.name}: the column {heading!r} is not used")
    return chosen


@lru_cache(maxsize=1024)
def meanings(cell: Cell, options: tuple[str, ...]) -> list[tuple[str, object]]:
    """The keys and values that a phrase such as 'Worst-of put' stands for."""
    if str(cell).endswith(".py"):
        return [("payoff", cell)]
    phrases = _PHRASES | {name.replace("_", ""): ("option", name) for name in options}
    words, found = re.findall(r"[^\W_]+", label(cell)), []
    while words:
        # The longest phrase first, so that "average strike" is not "average".
        size = next((n for n in (3, 2, 1) if "".join(words[:n]) in phrases), 0)
        if not size:
            choices = [*options, "call", "put", "digital", "buy", "sell"]
            raise InputError(
                f"{cell!r} is no option that is priced here; {suggestion(cell, choices)}"
            )
        found.append(phrases["".join(words[:size])])
        words = words[size:]
    if not found and cell != "-":
        raise InputError(f"{cell!r} is no option that is priced here; use words such as put")
    return found
