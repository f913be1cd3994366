"""An entry's terms as they were understood, taken from what the engine was given.

Levels are amounts, and times are years. A list is text, as it would be written in a sheet.
"""

import json
from typing import Any

import numpy as np

import engine
from pipeline.book.entries import Built
from pipeline.book.file import Quote

Term = str | float
# In the order of the output's columns
TERMS: dict[str, type] = {
    **dict.fromkeys(("option", "side", "digital", "assets", "weights"), str),
    **dict.fromkeys(("strike", "expiry"), float),
    **dict.fromkeys(("expiry_date", "fixings", "past", "initial"), str),
    "barrier": float,
    **dict.fromkeys(("barrier_kind", "barrier_dates", "knocked_in", "knocked_out", "trigger"), str),
    **dict.fromkeys(("coupon", "protection", "missed"), float),
    **dict.fromkeys(("coupon_barrier", "memory", "quanto", "settings"), str),
}
_MOST_DATES = 60  # five years of months. A longer list would fill the screen, and hide its ends


def _listed(numbers: Any, digits: int = 10) -> str:
    return ";".join([f"{x:.{digits}g}" for x in np.ravel(numbers).tolist()])


def _dates(times: np.ndarray) -> str:
    if len(times) <= _MOST_DATES:
        return _listed(times, 6)
    return f"{len(times)} dates from {times[0]:.6g} to {times[-1]:.6g}"


def _levels(levels: np.ndarray) -> str:
    """One for each date, unless they are all the same."""
    return _listed(levels[:1] if (levels == levels[0]).all() else levels).replace("inf", "never")


def _word(flag: object) -> str:
    return "yes" if flag else "no"


def _of_note(note: engine.Autocallable) -> dict[str, Term]:
    return {
        "fixings": _dates(note.dates),
        "initial": _listed(note.initial),
        "trigger": _levels(note.trigger),
        "coupon": note.coupon,
        "protection": note.protection,
        "coupon_barrier": _levels(note.coupon_barrier),
        "memory": _word(note.memory),
        "missed": note.missed,
        "barrier_dates": _dates(note.barrier_dates),
        "knocked_in": _word(note.knocked_in),
    }


def _of_own_payoff(payoff: Any, quote: Quote) -> dict[str, Term]:
    terms: dict[str, Term] = {"option": quote.payoff.file, "fixings": _dates(payoff.dates)}
    if isinstance(strike := payoff.function.arguments.get("strike"), float | int):
        terms["strike"] = float(strike)
    return terms | ({"settings": json.dumps(quote.settings)} if quote.settings else {})


def _of_plain(option: Any, assets: int) -> dict[str, Term]:
    terms: dict[str, Term] = {"side": option.side}
    terms["weights"] = _listed(np.ones(assets) if option.weights is None else option.weights)
    if hasattr(option, "strike"):
        terms["strike"] = option.strike
    if getattr(option, "digital", False):
        terms["digital"] = "yes"
    if hasattr(option, "fixings"):
        terms |= {"fixings": _dates(option.fixings), "past": _listed(option.past)}
    return terms


def _has_ended(option: Any) -> bool:
    """A trade that its barrier has ended is built as a basket that holds nothing."""
    return isinstance(option, engine.Basket) and not (np.any(option.weights) or option.strike)


def understood(built: Built) -> dict[str, Term]:
    """Those of `TERMS` that it has, but for the assets' names and the expiry's date."""
    quote, (option, model, _) = built.quote, built.arguments
    terms: dict[str, Term] = {"option": quote.option.replace("_", "-"), "expiry": option.maturity}
    if quote.initial is not None:
        terms["initial"] = _listed(quote.initial)
    if quote.barrier:
        terms["barrier_kind"] = quote.barrier.kind
    for key in ("knocked_in", "knocked_out"):
        if (flag := getattr(quote, key)) is not None:
            terms[key] = _word(flag)
    if quanto := model.quanto:
        parts = (f"{key} {_listed(getattr(quanto, key))}" for key, _ in quote.quanto or ())
        terms["quanto"] = ", ".join(parts)
    if isinstance(option, engine.Barrier):
        terms |= {"barrier": option.level, "barrier_dates": _dates(option.dates)}
        option = option.option
    if isinstance(option, engine.Autocallable):
        terms |= _of_note(option)
    elif isinstance(option, engine.Payoff):
        terms |= _of_own_payoff(option, quote)
    elif not _has_ended(option):
        terms |= _of_plain(option, len(model.spots))
    return {key: term for key, term in terms.items() if term != ""}
