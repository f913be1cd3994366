"""The answers as tables: the trades, their Greeks by ticker, and the book's totals."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from pipeline.book.answers import Answer, finite

Row = Sequence[str | float | bool | None]
Tables = dict[str, Iterator[Row]]  # each opens with its header
_TRADE = ("name", "price", "error", "converged", "value", "value_error", "notional", "bounded")
_TYPES: dict[str, type] = {  # of the columns that hold no floats
    **dict.fromkeys(("name", "method", "note", "ticker", "other", "quantity"), str),
    **dict.fromkeys(("converged", "bounded", "greeks_converged"), bool),
    **dict.fromkeys(("trades", "left_out"), int),
}
BY_TICKER, WHOLE = ("delta", "gamma", "vega"), ("theta", "rho")


def tickers(answer: Answer, count: int) -> list[str]:
    return answer.assets or [str(k + 1) for k in range(count)]


def asked(answers: Sequence[Answer], greeks: Sequence[str]) -> list[str]:
    return [greek for greek in greeks if any(greek in answer.greeks for answer in answers)]


def with_errors(greeks: Sequence[str]) -> list[str]:
    return [name for greek in greeks for name in (greek, f"{greek}_error")]


def entries(answer: Answer, greeks: Sequence[str], *place: int) -> list[float | None]:
    """Each Greek and its error at this asset or pair. An asset's gamma is on the diagonal."""
    found: list[float | None] = []
    for greek in greeks:
        parts = answer.greeks.get(greek)
        found += [finite(x[(place * 2)[: x.ndim]]) for x in parts] if parts else [None, None]
    return found


def _size(answer: Answer, greeks: Sequence[str]) -> int:
    return next((len(answer.greeks[greek][0]) for greek in greeks if greek in answer.greeks), 0)


def by_ticker(answer: Answer, greeks: Sequence[str]) -> Iterator[Row]:
    size = _size(answer, greeks)
    for k, ticker in enumerate(tickers(answer, size)[:size]):
        yield [ticker, *entries(answer, greeks, k)]


def by_pair(answer: Answer, greeks: Sequence[str]) -> Iterator[Row]:
    names = tickers(answer, size := _size(answer, ["correlation"]))
    for i, j in combinations(range(size), 2):
        yield [names[i], names[j], *entries(answer, greeks, i, j)]


def _trades(answers: Sequence[Answer]) -> Iterator[Row]:
    whole = asked(answers, WHOLE)
    more = ["method"] + ["greeks_converged"] * any(answer.greeks for answer in answers)
    yield [*_TRADE, *more, *with_errors(whole), "note"]
    for answer in answers:
        own = [answer.entry(key) for key in (*_TRADE, *more)]
        yield [*own, *entries(answer, whole), "; ".join(answer.remarks)]


def _greeks(answers: Sequence[Answer], greeks: Sequence[str], pairs: bool) -> Iterator[Row]:
    yield ["name", "ticker", *["other"] * pairs, *with_errors(greeks), "notional"]
    for answer in answers:
        for row in (by_pair if pairs else by_ticker)(answer, greeks):
            yield [answer.name, *row, answer.notional]


def _terms(answer: Answer) -> Iterator[tuple[tuple[str, str, str], Sequence[object]]]:
    """What a trade adds to each total, for a notional of 1, with its error."""
    if answer.price is not None:
        yield ("value", "", ""), (answer.price, answer.error)
    for greek in answer.greeks:
        if greek in WHOLE:
            yield (greek, "", ""), entries(answer, [greek])
        elif greek in BY_TICKER:
            for ticker, *numbers in by_ticker(answer, [greek]):
                yield (greek, str(ticker), ""), numbers
        else:
            for one, other, *numbers in by_pair(answer, [greek]):
                first, second = sorted([str(one), str(other)])
                yield (greek, first, second), numbers


@dataclass(slots=True)
class _Total:
    value: float = 0.0
    error: float = 0.0
    trades: int = 0
    bounded: bool = True


def totals(answers: Sequence[Answer]) -> Iterator[Row]:
    """Errors are added as they are, so that their sum is a bound if each of them is."""
    sums = defaultdict(_Total, {("value", "", ""): _Total()})
    for answer in answers:
        for key, (value, error) in _terms(answer):
            total = sums[key]
            total.value += answer.notional * (value if isinstance(value, float) else math.nan)
            total.error += abs(answer.notional) * (error if isinstance(error, float) else math.nan)
            total.trades += 1
            total.bounded &= answer.bounded
    order = ("value", *WHOLE, *BY_TICKER, "correlation")
    lacking = {greek: sum(greek not in answer.greeks for answer in answers) for greek in order}
    lacking["value"] = sum(answer.price is None for answer in answers)
    yield ["quantity", "ticker", "other", "total", "error", "bounded", "trades", "left_out"]
    for key in sorted(sums, key=lambda key: (order.index(key[0]), key)):
        total = sums[key]
        numbers = finite(total.value), finite(total.error)
        yield [*key, *numbers, total.bounded, total.trades, lacking[key[0]]]


def tables(answers: Sequence[Answer]) -> Tables:
    found = {"trades": _trades(answers)}
    if greeks := asked(answers, BY_TICKER):
        found["greeks"] = _greeks(answers, greeks, pairs=False)
    if asked(answers, ["correlation"]):
        found["pairs"] = _greeks(answers, asked(answers, ["correlation", "gamma"]), pairs=True)
    return found | {"totals": totals(answers)}


def columns(rows: Iterator[Row]) -> dict[str, np.ndarray]:
    """A table as arrays, each of one type whatever it holds. A blank is NaN, False or ""."""
    header, body = list(map(str, next(rows))), list(rows)
    found: dict[str, np.ndarray] = {}
    for k, name in enumerate(header):
        kind = _TYPES.get(name, float)
        blank = math.nan if kind is float else kind()
        cells = [blank if row[k] is None else row[k] for row in body]
        found[name] = np.array(cells, object if kind is str else kind)
    return found
