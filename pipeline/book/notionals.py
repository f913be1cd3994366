"""The number of options of a trade whose notional is an amount of money, or is given twice.

A note, a digital and an option on performances pay for each unit of money, so that amount and
number are one. An option on prices does not, and $1,000,000 of it is no million options.
"""

import math
from types import SimpleNamespace

import numpy as np

from pipeline.base.errors import InputError
from pipeline.book.file import Quote
from pipeline.book.levels import on_performances
from pipeline.inputs.trades.terms import Size, Trade
from pipeline.inputs.trades.words import NOTE
from pipeline.plan.options import initial_level


def _level(quote: Quote, assets: int) -> float | None:
    """What one option is on, in money. None, if it pays for each unit of an amount."""
    if quote.option == NOTE or quote.digital or quote.payoff:
        return None
    if quote.weights is not None and np.min(quote.weights) < 0:
        return None if on_performances(quote, _gross(quote, assets) / 2) else math.nan
    level = initial_level(quote, SimpleNamespace(spots=np.broadcast_to(quote.spots, assets)))
    return None if on_performances(quote, level) else level


def _gross(quote: Quote, assets: int) -> float:
    prices = np.broadcast_to(quote.spots if quote.initial is None else quote.initial, assets)
    return float(np.abs(quote.weights * prices).sum())


def _from_money(trade: Trade, size: Size, quote: Quote, assets: int) -> float:
    column, level = size.column, _level(quote, assets)
    if level is None:
        if quote.payoff:
            trade.notes.append(f"{column.heading!r} is money, and multiplies the payoff as it is")
        return size.value
    if column.key == "amount" and level > 0:
        when = "today's level" if quote.initial is None else "the level at `initial`"
        trade.notes.append(f"its notional is {column.heading!r} over {when}, {level:.6g}")
        return size.value / level
    if count := next((other for other in trade.sizes if not other.money), None):
        trade.notes.append(f"{column.heading!r} is money, so {count.column.heading!r} is read")
        return math.copysign(count.value, -1 if min(count.value, size.value) < 0 else 1)
    cure = f"set {column.line('notional')} if it counts options"
    if level > 0:
        cure += f', or "amount" to divide it by the level, {level:.6g}'
    raise InputError(f"{column.heading!r} is an amount of money, and no number of options: {cure}")


def count_options(trade: Trade, quote: Quote, assets: int) -> None:
    """Correct the trade's notional, which so far is its first size as it stands."""
    first, *others = trade.sizes
    if first.money:
        trade.notional = trade.factor * _from_money(trade, first, quote, assets)
        return
    # Beside 'Notional', money is the same in some currency. Beside 'Quantity' it may be the size.
    for other in others:
        rivals = not other.money or (not first.is_face and _level(quote, assets) is None)
        if rivals and not first.column.mapped and abs(other.value) != abs(first.value):
            read, unread = first.column.heading, other.column.heading
            trade.notes.append(f"{read!r} is read as the number of options, and not {unread!r}")
