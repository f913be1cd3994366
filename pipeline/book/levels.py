"""A trade's strike, barrier and fixings beside its level: which are odd, and which cannot be meant.

The level is the underlying at `initial`, or else today.
"""

from collections.abc import Iterator

import numpy as np

import engine
from pipeline.base.errors import InputError
from pipeline.book.file import Quote
from pipeline.inputs.trades.terms import PERFORMANCES
from pipeline.inputs.trades.words import NOTE
from pipeline.plan.instances import Model
from pipeline.plan.options import initial_level, todays_level
from pipeline.spec.values import Percentage

_ODD = 4.0  # few strikes and barriers lie this many times above or below the level
_ODD_MOVE = 2.5  # and few assets move so far during a trade
_OTHER_UNIT = 20.0  # so far off, an amount is rather in per cent, in cents or of another asset
_ONE_FOR_ALL = 2.0  # so far from a spot, a single `initial` is the basket's or another asset's
_LONGER_GAP = 1.5  # times the longest wait between two dividends: the next one would be overdue
_RESTRUCK = 1e-3  # a level of performances this far from 1 shows that the trade has begun


def on_performances(quote: Quote, level: float) -> bool:
    """Whether the weights are 1 / a price, so that the option pays for each unit of a notional."""
    if abs(level - 1) < 1e-9:
        return True
    weights = np.atleast_1d(1.0 if quote.weights is None else quote.weights)
    # Shares such as 0.5 of a price that happens to be near 1 add up to 1, and units are whole.
    counted = abs(weights.sum() - 1) < 0.02 or not (weights % 1).any()
    return not counted and 1 / _ODD_MOVE < level < _ODD_MOVE


def _apart(share: float) -> float:
    return max(share, 1 / share) if share > 0 else np.inf


def _sums_performances(quote: Quote, model: Model) -> bool:
    """Whether it adds up price / initial price, so that its level is near the number of assets."""
    if quote.weights is None or quote.kinds[1].unshared or np.all(np.equal(quote.weights, 1)):
        return False
    parts = quote.weights * (model.spots if quote.initial is None else np.asarray(quote.initial))
    return bool(np.allclose(parts, 1))


def _initial(quote: Quote, model: Model) -> Iterator[str]:
    if quote.initial is None:
        return
    if np.min(quote.initial) <= 0:  # refused already, where any term refers to it
        yield "its `initial` is no price, and is not used"
        return
    share = max(model.spots / np.asarray(quote.initial), key=_apart)
    if not isinstance(quote.initial, list) and len(model.spots) > 1:
        found = f"`initial` is {quote.initial:g} for each of {len(model.spots)} assets"
        if _apart(share) >= _ONE_FOR_ALL:
            raise InputError(f"{found}, which fits not all spots: give each its own, parted by ;")
        yield found
    elif _apart(share) > _ODD_MOVE:
        yield f"a spot is {100 * share:.3g}% of its `initial`; check their units and order"


def _past(quote: Quote, level: float) -> Iterator[str]:
    for fixing in sorted(np.atleast_1d(quote.past), key=lambda x: _apart(x / level))[-1:]:
        found = f"`past` has {fixing:g}, and today's level is {level:.6g}"
        cure = "give the weighted sum at each past fixing, parted by ;"
        if _apart(fixing / level) > _OTHER_UNIT:
            raise InputError(f"{found}: {cure}")
        if _apart(fixing / level) > _ODD_MOVE:
            yield f"{found}; {cure}"


def _amount(
    quote: Quote, model: Model, level: float, key: str, amount: float, is_share: bool
) -> Iterator[str]:
    share = amount if is_share else amount / level
    if share <= 0 or (_apart(share) <= _ODD and amount != 1):
        return
    whole = "today's level" if quote.initial is None else "the level at `initial`"
    found = f"the {key} is {100 * share:,.5g}% of {whole}, which is {level:.6g}"
    summed = _sums_performances(quote, model)
    # An amount may lie far above a price that has collapsed, but a share cannot.
    if (
        (is_share or summed or on_performances(quote, level))
        and share > _ODD
        and amount > _OTHER_UNIT
    ):
        raise InputError(f"{found}: if {amount:g}% is meant, write that")
    if _apart(share) > (_OTHER_UNIT if is_share and share < 1 else _ODD):
        yield f"{found}; write a share of that as 105%"
    elif summed and not is_share and len(model.spots) > 1:
        yield f"{found}, as performances are added up; write 100% for their mean"


def _restruck(quote: Quote, level: float) -> Iterator[str]:
    """Shares of today's level are right only for a trade that begins today."""
    moved = abs(level - 1) > _RESTRUCK and on_performances(quote, level)
    if quote.initial is None and (moved or quote.past or quote.knocked_in):
        yield (
            f"a share in per cent is one of today's level, {level:.6g}, though the trade seems to "
            "have begun; give `initial`, or amounts"
        )


def _option(quote: Quote, model: Model, strike: float | None) -> Iterator[str]:
    today, barrier = todays_level(quote, model), quote.barrier
    level = today if quote.initial is None else initial_level(quote, model)
    if quote.past:
        yield from _past(quote, today)
    if strike:
        yield from _amount(quote, model, level, "strike", strike, isinstance(strike, Percentage))
    if barrier and barrier.level:
        yield from _amount(quote, model, level, "barrier", barrier.level, barrier.relative)
        beyond = barrier.level * (level if barrier.relative else 1) >= today
        touched = quote.knocked_in or quote.knocked_out
        if beyond == barrier.kind.startswith("down") and barrier.dates and not touched:
            yield "today's level is already beyond the barrier, which counts only on its dates"
    if isinstance(strike, Percentage) or (barrier and barrier.relative):
        yield from _restruck(quote, today)
        extreme = quote.weights is None and "weights" in quote.kinds[1].unshared
        if extreme and quote.initial is None and len(set(model.spots)) > 1:
            yield f"prices are compared; for performances give the weights {PERFORMANCES}"


def _note(quote: Quote, model: Model) -> Iterator[str]:
    worst = 1.0 if quote.initial is None else min(model.spots / np.asarray(quote.initial))
    watched = quote.barrier_dates not in (None, 1.0, [])
    if watched and worst <= quote.protection and not (quote.knocked_in or quote.knocked_out):
        yield "today's level is already below the protection, but it is not marked `knocked in`"


def doubts(quote: Quote, model: Model, strike: float | None) -> Iterator[str]:
    """The notes of a trade. It raises an InputError for a level that cannot be meant."""
    yield from _initial(quote, model)
    weights = np.atleast_1d(1.0 if quote.weights is None else quote.weights)
    if quote.option == NOTE:
        yield from _note(quote, model)
    elif not quote.payoff and weights.any() and weights.min() >= 0:  # a spread has no scale
        yield from _option(quote, model, strike)


def unlisted_dividends(model: Model, maturity: float, assets: list[str] | None) -> Iterator[str]:
    """Schedules of cash dividends that stop well before the trade does."""
    for k, paid in enumerate(model.dividends if model.pays_cash else ()):
        if isinstance(paid, engine.CashDividends) and len(times := paid.times):
            wait = np.diff(times).max() if len(times) > 1 else 1.0
            if maturity - times[-1] > _LONGER_GAP * wait:
                whose = assets[k] if assets else f"asset {k + 1}"
                yield (
                    f"the dividends of {whose} end {maturity - times[-1]:.2g} years before its "
                    "expiry, and no more are assumed"
                )
