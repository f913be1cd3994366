"""What the `price` command shows: its prices, Greeks and totals, with the digits that are known."""

import math
from collections.abc import Iterable, Iterator, Sequence

from pipeline.base.terminal import say, show_table
from pipeline.book import greeks, totals
from pipeline.book.answers import Answer
from pipeline.book.greeks import BY_TICKER, IN_CASH, WHOLE, Figures
from pipeline.book.priced import PricedBook
from pipeline.book.sums import VALUE, Key, Sums, Total

_LONG = 500  # rows from which a table is padded by hand, as rich takes a millisecond for each
_MOST_DIGITS = 12  # of a price whose bound supports them
_AMOUNT_DIGITS, _CENTS = 6, 2  # an amount ends at whichever comes later
_MOST_DECIMALS = 12  # a smaller figure gets an exponent
_MOST_BESIDE_OUTPUT = 40  # rows by ticker or by group; the file that was written has them all
_CASH = {"cash_delta": "cash delta", "vega_point": "vega for a point"}


def figure(value: float | None, error: float | None, amount: bool = False) -> str:
    """Down to the first digit of its error, which is the last that says anything."""
    if value is None:
        return "none"
    size = math.floor(math.log10(abs(value))) if value else 0
    decimals = max(_AMOUNT_DIGITS - 1 - size, _CENTS) if amount else _MOST_DIGITS - 1 - size
    if not error:  # it is exact, or else nothing is known
        return f"{value:.{size + 1 + decimals}g}"
    decimals = min(decimals, -math.floor(math.log10(error)))
    if not (rounded := round(value, decimals)) and decimals > _MOST_DECIMALS:
        return "0"
    if decimals > _MOST_DECIMALS and size < -_CENTS:
        return f"{rounded:.{max(size + decimals, 0)}e}"
    return f"{rounded + 0.0:.{max(decimals, 0)}f}"


def _cells(figures: Figures, bounded: bool = True, amount: bool = False) -> list[str]:
    cells = []
    for value, error in zip(figures[::2], figures[1::2], strict=True):
        bound = "none" if error is None else f"{error:.2g}" if error < 10 else f"{error:.0f}"
        cells += [
            figure(value, error, amount),
            bound + " (no bound)" * (error is not None and not bounded),
        ]
    return cells


def _table(header: Sequence[str], cells: Iterable[Sequence[str]]) -> None:
    if len(rows := list(cells)) < _LONG:
        show_table(header, rows)
        return
    first, *widths = (max(map(len, column)) + 3 for column in zip(header, *rows, strict=True))
    lines = (
        row[0].ljust(first) + "".join(map(str.rjust, row[1:], widths)) for row in (header, *rows)
    )
    say("\n".join(lines))


def _greeks_table(
    labels: Sequence[str], names: Sequence[str], rows: Iterable[tuple[list[str], Figures]]
) -> None:
    header = [*labels, *(word for greek in names for word in (greek, "error"))]
    if cells := [[*words, *_cells(figures)] for words, figures in rows]:
        _table(header, cells)


def show_prices(answers: Sequence[Answer], trades: bool) -> None:
    def row(a: Answer) -> list[str]:
        if a.price is None:
            return [a.name, "not priced", "", "", ""] + [""] * trades
        cells = [a.name, *_cells([a.price, a.error], a.bounded), "yes" if a.converged else "no"]
        return [*cells, str(a.method)] + [figure(a.value, a.value_error, amount=True)] * trades

    header = ["trade" if trades else "option", "price", "error", "converged", "method"]
    _table(header + ["value"] * trades, map(row, answers))


def show_greeks(answer: Answer) -> None:
    hint = " (--json has the whole gamma matrix)" * ("gamma" in answer.greeks)
    say(f"\nGreeks of {answer.name}{hint}")
    names = greeks.asked([answer], BY_TICKER)
    _greeks_table(["asset"], names, greeks.by_ticker(answer, names))
    if whole := greeks.asked([answer], WHOLE):
        _greeks_table([], whole, [([], greeks.entries(answer, whole))])
    _greeks_table(["asset", "other"], ["correlation"], greeks.by_pair(answer, ["correlation"]))


def show_changes(book: PricedBook) -> None:
    """Of a file's options, which have no total."""
    rows = []
    for answer in book.answers:
        for k, name in enumerate(book.scenarios):
            found = answer.under(k)
            figures = [found[key] for key in ("value", "value_error", "pnl", "pnl_error")]
            rows.append([answer.name, name, *_cells(figures, found["bounded"])])
    say("")
    _table(["option", "scenario", "price", "error", "P&L", "error"], rows)


def _amount(total: Total) -> list[str]:
    return _cells(total.figures, total.bounded, amount=True)


def _total_rows(book: PricedBook, by_ticker: bool) -> Iterator[list[str]]:
    def row(words: Iterable[str], key: Key, total: Total) -> list[str]:
        counts = f"{total.trades:,}", f"{sums.left_out(key):,}"
        return [" ".join(filter(None, words)), *_amount(total), *counts]

    sums = book.sums
    for key, total in sums.totals.items():
        if key.quantity not in (*_CASH, "pnl") and (by_ticker or not key.ticker):
            yield row(key, key, total)
    for quantity in totals.by_ticker(book):
        if quantity in _CASH:
            yield row([_CASH[quantity]], Key(quantity), sums.over_tickers(quantity))
    for name in book.scenarios:
        yield row(["P&L", name], key := Key("pnl", scenario=name), sums.of(key))


def _show_groups(book: PricedBook, most: float) -> None:
    """Without their errors, for which a terminal is too narrow. The digits tell."""
    cash = [IN_CASH[greek] for greek in greeks.asked(book.answers, list(IN_CASH))]
    keys = [VALUE, *map(Key, cash), *(Key("pnl", scenario=name) for name in book.scenarios)]

    def cell(sums: Sums, key: Key) -> str:
        total = sums.over_tickers(key.quantity) if key.quantity in cash else sums.of(key)
        lacking = sums.left_out(key)
        return _amount(total)[0] + f" ({lacking:,} left out)" * bool(lacking)

    rows = [
        [*("" if x is None else str(x) for x in cells), *(cell(sums, key) for key in keys)]
        for cells, sums, _ in totals.subtotals(book)
    ]
    if len(rows) <= most:
        say("")
        scenarios = [f"P&L {name}" for name in book.scenarios]
        _table([*book.grouping, "value", *(_CASH[x] for x in cash), *scenarios], rows)


def show_totals(book: PricedBook, has_output: bool) -> None:
    most = _MOST_BESIDE_OUTPUT if has_output else math.inf
    if book.grouping:
        _show_groups(book, most)
    by_ticker = sum(bool(key.ticker) and key.quantity not in _CASH for key in book.sums.totals)
    say("")
    _table(["total", "amount", "error", "trades", "left out"], _total_rows(book, by_ticker <= most))
