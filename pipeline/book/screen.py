"""What the `price` command shows: its prices, Greeks and totals."""

from collections.abc import Iterable, Sequence

from pipeline.base.terminal import say, show_table
from pipeline.book import tables
from pipeline.book.answers import Answer

_LONG = 500  # rows from which a table is padded by hand, as rich takes a millisecond for each


def _number(value: object, digits: int) -> str:
    return (
        f"{value:.{digits}g}"
        if isinstance(value, float)
        else "none"
        if value is None
        else str(value)
    )


def _error(error: object, bounded: object) -> str:
    return _number(error, 2) + " (no bound)" * (error is not None and not bounded)


def _table(header: Sequence[str], cells: Iterable[Sequence[str]]) -> None:
    if len(rows := list(cells)) < _LONG:
        show_table(header, rows)
        return
    first, *widths = (max(map(len, column)) + 3 for column in zip(header, *rows, strict=True))
    lines = (
        row[0].ljust(first) + "".join(map(str.rjust, row[1:], widths)) for row in (header, *rows)
    )
    say("\n".join(lines))


def _greeks_table(labels: Sequence[str], greeks: Sequence[str], rows: Iterable[tables.Row]) -> None:
    digits = [0] * len(labels) + [8, 2] * len(greeks)
    header = [*labels, *(word for greek in greeks for word in (greek, "error"))]
    if cells := [list(map(_number, row, digits)) for row in rows]:
        _table(header, cells)


def show_prices(answers: Sequence[Answer], trades: bool) -> None:
    def row(a: Answer) -> list[str]:
        if a.price is None:
            return [a.name, "not priced", "", "", ""] + [""] * trades
        cells = [a.name, _number(a.price, 12), _error(a.error, a.bounded)]
        return [*cells, "yes" if a.converged else "no", str(a.method)] + [
            _number(a.value, 12)
        ] * trades

    header = ["trade" if trades else "option", "price", "error", "converged", "method"]
    _table(header + ["value"] * trades, map(row, answers))


def show_greeks(answer: Answer) -> None:
    hint = " (--json has the whole gamma matrix)" * ("gamma" in answer.greeks)
    say(f"\nGreeks of {answer.name}{hint}")
    greeks = tables.asked([answer], tables.BY_TICKER)
    _greeks_table(["asset"], greeks, tables.by_ticker(answer, greeks))
    if whole := tables.asked([answer], tables.WHOLE):
        _greeks_table([], whole, [tables.entries(answer, whole)])
    _greeks_table(["asset", "other"], ["correlation"], tables.by_pair(answer, ["correlation"]))


def show_totals(answers: Sequence[Answer], by_ticker: bool) -> None:
    _, *totals = tables.totals(answers)
    say("")
    _table(
        ["total", "amount", "error", "trades", "left out"],
        (
            [" ".join(filter(None, map(str, key))), _number(total, 12), _error(error, bounded)]
            + [f"{count:,}" for count in (trades, lacking)]
            for *key, total, error, bounded, trades, lacking in totals
            if by_ticker or not key[1]
        ),
    )
