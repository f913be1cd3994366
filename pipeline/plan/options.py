"""From a file's terms to the engine's options."""

from typing import Any

import numpy as np

import engine
from pipeline.base.errors import InputError
from pipeline.plan.functions import OwnFunction, bound
from pipeline.plan.instances import Model, Option, arguments_of, quietly
from pipeline.spec.schema import Terms
from pipeline.spec.terms import market_facts


def _weights(terms: Terms, assets: int) -> Any:
    """Equal shares are spelled out, as they are part of a stored problem. An extreme has none."""
    if terms.weights is not None:
        return np.broadcast_to(terms.weights, assets)
    return None if "weights" in terms.kinds[1].unshared else np.full(assets, 1 / assets)


def todays_level(terms: Terms, model: Model) -> float:
    """The underlying today, to which moneyness and a level in per cent refer."""
    weights = _weights(terms, len(model.spots))
    parts = model.spots if weights is None else (weights * model.spots)[weights != 0]
    level = float(terms.kinds[1].level(parts.tolist() or [0.0]))
    if abs(level) <= 1e-12 * np.abs(parts).sum():  # what rounding leaves of a sum that cancels
        raise InputError(
            "the basket is worth 0 today, so a share of that means nothing; give `strikes`, or "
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
    facts |= {"dimension": len(model.spots), "model": model}
    chosen = ({} if strike is None else {"strike": strike}) | (terms.settings or {})
    return bound(terms.payoff, name, chosen, facts)


def _own_payoff(terms: Terms, model: Model, strike: float | None) -> Option:
    fixings, maturity = terms.fixings, terms.maturity
    if isinstance(fixings, list) and maturity not in (None, max(fixings, default=None)):
        raise InputError("maturity has no use, as a payoff is paid at its fixings; remove it")
    function, kink = (own_function(terms, model, strike, name) for name in ("payoff", "kink"))
    dates = _dates(1.0 if fixings is None else fixings, maturity)
    return quietly(terms.kinds[1].build, function=function, dates=dates, kink=kink)


def option_of(terms: Terms, model: Model, strike: float | None) -> Option:
    if terms.payoff:
        return _own_payoff(terms, model, strike)
    kind = terms.kinds[1]
    arguments = arguments_of(terms, kind) | {"weights": _weights(terms, len(model.spots))}
    arguments |= {"strike": strike, "fixings": _dates(terms.fixings, terms.maturity)}
    option = quietly(kind.build, **{key: x for key, x in arguments.items() if x is not None})
    if not (barrier := terms.barrier):
        return option
    level = barrier.level * (todays_level(terms, model) if barrier.relative else 1.0)
    dates = _dates(barrier.dates, option.maturity)
    return quietly(engine.Barrier, option, level, barrier.kind, dates)
