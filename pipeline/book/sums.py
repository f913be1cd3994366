"""Sums over trades, each times its notional.

Errors are added as they are, so that their sum is a bound if each of them is.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pipeline.book import greeks
from pipeline.book.answers import Answer, finite
from pipeline.book.greeks import BY_TICKER, IN_CASH, WHOLE, Figures

_ORDER = ("value", *WHOLE, *BY_TICKER, *IN_CASH.values(), "correlation", "pnl")


class Key(NamedTuple):
    quantity: str
    ticker: str = ""
    other: str = ""
    scenario: str = ""


VALUE = Key("value")


@dataclass(slots=True)
class Total:
    value: float = 0.0
    error: float = 0.0
    trades: int = 0
    bounded: bool = True

    @property
    def figures(self) -> Figures:
        """A sum of nothing is not known to be 0."""
        return [finite(self.value), finite(self.error)] if self.trades else [None, None]


def _parts(answer: Answer, scenarios: Sequence[str]) -> Iterator[tuple[Key, Figures, bool]]:
    """What a trade adds to each total for a notional of 1, and whether that error is a bound."""
    if answer.price is not None:
        yield VALUE, [answer.price, answer.error], answer.bounded
    for name, change in zip(scenarios, answer.changes, strict=False):
        if change.pnl is not None:
            yield Key("pnl", scenario=name), [change.pnl, change.error], change.bounded
    for greek in answer.greeks:
        if greek in WHOLE:
            yield Key(greek), greeks.entries(answer, [greek]), answer.bounded
        elif greek in BY_TICKER:
            for k, ticker in enumerate(greeks.tickers(answer, [greek])):
                yield Key(greek, ticker), greeks.entries(answer, [greek], k), answer.bounded
                if cash := IN_CASH.get(greek):
                    yield Key(cash, ticker), greeks.in_cash(answer, greek, k), answer.bounded
        else:
            for pair, figures in greeks.by_pair(answer, [greek]):
                yield Key(greek, *sorted(pair)), figures, answer.bounded


@dataclass
class Sums:
    answers: Sequence[Answer]
    totals: dict[Key, Total]  # in the order of the output
    having: dict[str, int]  # by Greek, how many of the trades have it

    def of(self, key: Key) -> Total:
        return self.totals.get(key) or Total()

    def over_tickers(self, quantity: str) -> Total:
        parts = [total for key, total in self.totals.items() if key.quantity == quantity]
        value, error = (sum(getattr(one, part) for one in parts) for part in ("value", "error"))
        trades = len(self.answers) - self.left_out(Key(quantity))
        return Total(value, error, trades, all(one.bounded for one in parts))

    def left_out(self, key: Key) -> int:
        """How many trades lack this quantity altogether."""
        if key.quantity in ("value", "pnl"):
            return len(self.answers) - self.of(key).trades
        return len(self.answers) - self.having.get(key.quantity, 0)

    def tickers(self, quantities: Iterable[str] = BY_TICKER) -> list[str]:
        return sorted({key.ticker for key in self.totals if key.quantity in quantities})


def sums_of(answers: Sequence[Answer], scenarios: Sequence[str]) -> Sums:
    keys = [VALUE, *(Key("pnl", scenario=name) for name in scenarios)]
    totals = defaultdict(Total, {key: Total() for key in keys})
    having: dict[str, int] = defaultdict(int)
    for answer in answers:
        for key, (value, error), bounded in _parts(answer, scenarios):
            total = totals[key]
            total.value += answer.notional * (math.nan if value is None else value)
            total.error += abs(answer.notional) * (math.nan if error is None else error)
            total.trades += 1
            total.bounded &= bounded
        for greek in answer.greeks:
            having[greek] += 1
    having |= {cash: having[greek] for greek, cash in IN_CASH.items()}
    order = sorted(totals, key=lambda key: (_ORDER.index(key.quantity), key.ticker, key.other))
    return Sums(answers, {key: totals[key] for key in order}, having)
