"""From a file's terms to the engine's options."""

import math
from typing import Any

import numpy as np

import engine
from pipeline.base.errors import InputError
from pipeline.plan.functions import OwnFunction, bound
from pipeline.plan.instances import Model, Option, arguments_of, quietly
from pipeline.spec.schema import Terms
from pipeline.spec.terms import market_facts
from pipeline.spec.values import NEVER

_SAME_DAY = 0.5 / 365


def _initial(terms: Terms, model: Model) -> Any:
    if terms.initial is None:
        return model.spots
    initial = np.broadcast_to(terms.initial, len(model.spots))
    if initial.min() <= 0:
        raise InputError(f"initial has {initial.min():g}: give each asset's price at the start")
    return initial


def _weights(terms: Terms, model: Model) -> Any:
    """Equal shares are spelled out, as they are part of a stored problem.

    An extreme has none, unless `initial` makes it one of performances.
    """
    assets = len(model.spots)
    if terms.weights is not None:
        return np.broadcast_to(terms.weights, assets)
    if "weights" not in terms.kinds[1].unshared:
        return np.full(assets, 1 / assets)
    return None if terms.initial is None else 1 / _initial(terms, model)


def _level(terms: Terms, model: Model, prices: Any) -> tuple[float, float]:
    """The underlying at these prices, and the size of its parts."""
    weights = _weights(terms, model)
    parts = prices if weights is None else (weights * prices)[weights != 0]
    return float(terms.kinds[1].level(parts.tolist() or [0.0])), np.abs(parts).sum()


def todays_level(terms: Terms, model: Model) -> float:
    """The weighted sum of today's spots, or the best or worst of them."""
    return _level(terms, model, model.spots)[0]


def initial_level(terms: Terms, model: Model) -> float:
    """The underlying at `initial`, or else today. Moneyness and levels in per cent refer to it."""
    level, size = _level(terms, model, _initial(terms, model))
    if abs(level) <= 1e-12 * size:  # what rounding leaves of a sum that cancels
        when = "today" if terms.initial is None else "at `initial`"
        raise InputError(
            f"the basket is worth 0 {when}, so a share of that means nothing; give `strikes`, or "
            "levels, in money"
        )
    return level


def _dates(dates: Any, maturity: float) -> Any:
    """A number stands for so many dates, evenly spaced up to maturity."""
    return maturity * np.arange(1, dates + 1) / dates if isinstance(dates, float) else dates


def own_function(terms: Terms, model: Model, strike: float | None, name: str) -> OwnFunction | None:
    """A function of the payoff's file, with what it asks for by name."""
    dates = np.array(_dates(1.0 if terms.fixings is None else terms.fixings, terms.maturity))
    dates.setflags(write=False)
    facts = {"dates": dates, "fixings": dates, "maturity": float(dates.max(initial=0))}
    facts |= {key: getattr(model, key, None) for key in market_facts(terms)}
    facts |= {"dimension": len(model.spots), "model": model, "initial": _initial(terms, model)}
    chosen = ({} if strike is None else {"strike": strike}) | (terms.settings or {})
    return bound(terms.payoff, name, chosen, facts)


def _own_payoff(terms: Terms, model: Model, strike: float | None) -> Option:
    fixings, maturity = terms.fixings, terms.maturity
    if isinstance(fixings, list) and maturity not in (None, max(fixings, default=None)):
        raise InputError("maturity has no use, as a payoff is paid at its fixings; remove it")
    function, kink = (own_function(terms, model, strike, name) for name in ("payoff", "kink"))
    dates = _dates(1.0 if fixings is None else fixings, maturity)
    return quietly(terms.kinds[1].build, function=function, dates=dates, kink=kink)


def _worthless(model: Model, maturity: float) -> Option:
    """An option on no units, whose price and Greeks are exactly 0 under every model."""
    return quietly(engine.Basket, 0.0, maturity, np.zeros(len(model.spots)))


def _by_date(terms: Terms, key: str, dates: int) -> Any:
    given = getattr(terms, key)
    levels = given if isinstance(given, list) else [given] * dates
    if len(levels) != dates:
        raise InputError(
            f"{key} has {len(levels)} entries, and fixings {dates}: give one number, or one for "
            "each date, past or not"
        )
    return np.array([math.inf if level == NEVER else level for level in levels])


def _note(terms: Terms, model: Model) -> Option:
    dates = np.array(_dates(terms.fixings, terms.maturity))
    last = float(dates.max(initial=-1))
    if terms.knocked_out:  # it has been called
        return _worthless(model, max(last, 0.0))
    if last < 0:
        raise InputError("fixings has no date from today on, so the note has ended; remove it")
    if terms.maturity is not None and abs(terms.maturity - last) > _SAME_DAY:
        raise InputError(
            f"maturity is {terms.maturity:.6g} and the last of fixings {last:.6g}, but a note is "
            "repaid on its last date; make them the same, or leave out the maturity"
        )
    arguments = arguments_of(terms, terms.kinds[1]) | {"initial": _initial(terms, model)}
    for key in arguments.keys() & {"trigger", "coupon_barrier"}:
        arguments[key] = _by_date(terms, key, len(dates))[dates >= 0]
    if terms.barrier_dates is not None:
        arguments["barrier_dates"] = [t for t in _dates(terms.barrier_dates, last) if t >= 0]
    for key in ("fixings", "maturity"):
        arguments.pop(key, None)
    # Not quietly: the engine also queries terms that cannot both be meant.
    return terms.kinds[1].build(dates[dates >= 0], **arguments)


def _with_barrier(terms: Terms, model: Model, option: Option) -> Option:
    barrier = terms.barrier
    assert barrier
    dates, touched = _dates(barrier.dates, option.maturity), terms.knocked_in or terms.knocked_out
    # Past dates can be left out only where the trade says what happened on them.
    if (terms.knocked_in, terms.knocked_out) != (None, None):
        dates = [time for time in dates if time >= 0]
        if touched or not dates:
            alive = bool(touched) == barrier.kind.endswith("-in")
            return option if alive else _worthless(model, option.maturity)
    elif min(dates, default=0) < 0:
        key = "knocked_in" if barrier.kind.endswith("-in") else "knocked_out"
        raise InputError(
            f"barrier.dates has past ones: leave them out, or set {key}, true or false"
        )
    level = barrier.level * (initial_level(terms, model) if barrier.relative else 1.0)
    return quietly(engine.Barrier, option, level, barrier.kind, dates)


def option_of(terms: Terms, model: Model, strike: float | None) -> Option:
    if terms.payoff:
        return _own_payoff(terms, model, strike)
    if terms.option == "autocallable":
        return _note(terms, model)
    kind = terms.kinds[1]
    arguments = arguments_of(terms, kind) | {"weights": _weights(terms, model)}
    arguments |= {"strike": strike, "fixings": _dates(terms.fixings, terms.maturity)}
    arguments |= {"knocked_in": None}
    option = quietly(kind.build, **{key: x for key, x in arguments.items() if x is not None})
    return _with_barrier(terms, model, option) if terms.barrier else option
