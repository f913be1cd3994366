"""One answer's Greeks, by ticker and by pair of tickers."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from pipeline.book.answers import Answer, finite

Figures = list[float | None]  # values, each followed by its error
BY_TICKER, WHOLE = ("delta", "gamma", "vega"), ("theta", "rho")
# As a desk quotes them: delta times the spot, and vega for one point of vol
IN_CASH = {"delta": "cash_delta", "vega": "vega_point"}
POINT = 0.01


def asked(answers: Sequence[Answer], greeks: Sequence[str]) -> list[str]:
    return [greek for greek in greeks if any(greek in answer.greeks for answer in answers)]


def entries(answer: Answer, greeks: Sequence[str], *place: int) -> Figures:
    """Each Greek and its error at this asset or pair. An asset's gamma is on the diagonal."""
    found: Figures = []
    for greek in greeks:
        parts = answer.greeks.get(greek)
        found += [finite(x[(place * 2)[: x.ndim]]) for x in parts] if parts else [None, None]
    return found


def in_cash(answer: Answer, greek: str, asset: int) -> Figures:
    """One of `IN_CASH` and its error, for a notional of 1."""
    unit = answer.spots[asset] if greek == "delta" else POINT
    return [None if x is None else x * unit for x in entries(answer, [greek], asset)]


def tickers(answer: Answer, greeks: Sequence[str]) -> list[str]:
    """Of its assets, if it has any of these Greeks."""
    size = next((len(answer.greeks[greek][0]) for greek in greeks if greek in answer.greeks), 0)
    return (answer.assets or [str(k + 1) for k in range(size)])[:size]


def by_ticker(answer: Answer, greeks: Sequence[str]) -> Iterator[tuple[list[str], Figures]]:
    for k, ticker in enumerate(tickers(answer, greeks)):
        yield [ticker], entries(answer, greeks, k)


def by_pair(answer: Answer, greeks: Sequence[str]) -> Iterator[tuple[list[str], Figures]]:
    for (i, one), (j, other) in combinations(enumerate(tickers(answer, ["correlation"])), 2):
        yield [one, other], entries(answer, greeks, i, j)
