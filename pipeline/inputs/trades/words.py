"""The words in the cells of a trade sheet: kinds of option, sides, yes and no, and blanks."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

from pipeline.base.errors import InputError, suggestion
from pipeline.inputs.sheets import label
from pipeline.inputs.workbooks import Cell

Meaning = tuple[str, Any]  # a key and its value
NOTE = "autocallable"
UNPRICED = "unpriced"  # the key of a feature that no option here has
OTHER_PRODUCT = "product"  # that of a word which says so only in a column of kinds
SEVERAL_LEGS = "legs"  # and that of a strategy, which is priced only leg by leg

_YES, _NO = (
    "true yes y 1 1.0 1,0 x ✓ ✔ wahr ja vrai oui",
    "false no n 0 0.0 0,0 falsch nein faux non",
)
_FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)


def _phrases(*rows: tuple[str, str, Any]) -> dict[str, Meaning]:
    return {word: (key, value) for words, key, value in rows for word in words.split()}


# Without their spaces and hyphens
_PHRASES = _phrases(
    ("call calls c", "side", "call"),
    ("put puts p", "side", "put"),
    ("buy bought b long l purchase purchased buyer", "sign", 1),
    ("sell sold s short sale seller written write", "sign", -1),
    ("digital binary cashornothing", "digital", True),
    ("european euro eu e", "european", True),
    ("vanilla plain option options otc listed equity index style exercise note", "plain", True),
    ("we toopen", "plain", True),
    ("barrier", "barrier", {}),
    ("knockedin", "knocked_in", True),
    ("knockedout autocalled", "knocked_out", True),
    ("ki knockin", "effect", "in"),
    ("ko knockout", "effect", "out"),
    *(
        (f"{way}and{end} {way}{end} {way[0]}{end[0]}", "barrier_kind", f"{way}-and-{end}")
        for way in ("down", "up")
        for end in ("out", "in")
    ),
)
_OTHER_NAMES = {NOTE: "autocall phoenix athena", "worst_of": "worst wo", "best_of": "best"}
_FOREIGN = _phrases(
    (
        "american amer bermudan bermuda lookback cliquet ratchet geometric compo quanto "
        "capped floored callable chooser compound forwardstart forwardstarting fwdstart onetouch "
        "notouch doublebarrier doubleknockout kiko dko parisian assetornothing accumulator "
        "decumulator rangeaccrual himalaya",
        UNPRICED,
        True,
    ),
    ("swap future futures forward floating convertible", OTHER_PRODUCT, True),
    (
        "straddle strangle collar butterfly condor callspread putspread riskreversal",
        SEVERAL_LEGS,
        1,
    ),
)


class Reading(NamedTuple):
    meanings: list[Meaning]
    rest: list[str]  # the words that mean nothing here


def flag(cell: Cell) -> bool | None:
    return _FLAGS.get(label(cell))


def text_of(cell: Cell) -> str:
    text = " ".join(cell.split()) if isinstance(cell, str) else label(cell)
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]", "\ufffd", text)


@lru_cache(maxsize=8)
def _vocabulary(options: tuple[str, ...]) -> dict[str, Meaning]:
    kinds = {
        spelling: ("option", name)
        for name in options
        for spelling in (name.replace("_", ""), *_OTHER_NAMES.get(name, "").split())
    }
    return _FOREIGN | _PHRASES | kinds


@lru_cache(maxsize=4096)
def reading(cell: Cell, options: tuple[str, ...]) -> Reading:
    """All the terms that a text mentions, whether or not they are priced here."""
    phrases, words = _vocabulary(options), re.findall(r"[^\W_]+", label(cell))
    found = Reading([], [])
    while words:
        # The longest phrase first, so that "average strike" is not "average".
        size = next((n for n in (3, 2, 1) if "".join(words[:n]) in phrases), 0)
        if size:
            found.meanings.append(phrases["".join(words[:size])])
        else:
            found.rest.append(words[0])
        words = words[size or 1 :]
    return found


def meanings(cell: Cell, options: tuple[str, ...]) -> list[Meaning]:
    """The keys and values that a phrase such as 'Worst-of put' stands for."""
    if str(cell).endswith(".py"):
        return [("payoff", cell)]
    found, rest = reading(cell, options)
    if rest or not found or any(meaning in _FOREIGN.values() for meaning in found):
        choices = [*options, "call", "put", "digital", "buy", "sell"]
        raise InputError(f"{cell!r} is no option that is priced here; {suggestion(cell, choices)}")
    return found


def joined(key: str, one: Any, other: Any) -> Any:
    """The value that two statements of a key agree on, or None. An Asian basket is an Asian."""
    if one == other:
        return one
    if key == "option":
        for general, special in ((one, other), (other, one)):
            if general == ("worst_of" if special == NOTE else "basket"):
                return special
    return None
