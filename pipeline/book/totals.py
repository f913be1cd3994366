"""The tables of a book's sums: over all trades, by ticker, and by the columns of `group_by`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pipeline.base.errors import listing
from pipeline.book.answers import finite
from pipeline.book.greeks import BY_TICKER, IN_CASH, WHOLE, asked, tickers
from pipeline.book.priced import PricedBook
from pipeline.book.sums import VALUE, Key, Sums, sums_of
from pipeline.book.table import Column, Row, Table, Value, of_kind, users_columns, with_errors

_COUNTS = of_kind(int, "trades", "left_out")


def totals(book: PricedBook) -> Table:
    """A row for the value, for each Greek by ticker, and for each scenario's P&L."""
    sums, scenario = book.sums, of_kind(str, "scenario") * bool(book.scenarios)
    rows: list[Row] = []
    for key, total in sums.totals.items():
        if key.quantity not in IN_CASH.values():
            figures = [finite(total.value), finite(total.error)] if key == VALUE else total.figures
            counts = total.bounded, total.trades, sums.left_out(key)
            rows.append([*key[:3], *figures, *counts, *[key.scenario] * len(scenario)])
    amounts = Column("total", float, "amount"), Column("error", float, "error")
    columns = [*of_kind(str, "quantity", "ticker", "other"), *amounts, Column("bounded", bool)]
    return Table(columns + _COUNTS + scenario, rows)


def by_ticker(book: PricedBook) -> list[str]:
    """The quantities that are summed for each ticker."""
    found = asked(book.answers, BY_TICKER)
    return found + [cash for greek, cash in IN_CASH.items() if greek in found]


def _risk_rows(sums: Sums, quantities: Sequence[str]) -> Iterator[Row]:
    spots: dict[str, float] = {}
    for answer in sums.answers:
        spots.update(zip(tickers(answer, BY_TICKER), answer.spots, strict=False))
    left_out = max(sums.left_out(Key(quantity)) for quantity in quantities)
    for ticker in sums.tickers():
        figures = [x for quantity in quantities for x in sums.of(Key(quantity, ticker)).figures]
        yield [ticker, spots[ticker], *figures, left_out]


def _risk_columns(quantities: Sequence[str]) -> list[Column]:
    return [Column("ticker"), Column("spot", float), *with_errors(*quantities), _COUNTS[1]]


def risk(book: PricedBook) -> Table:
    """A row for each ticker."""
    quantities = by_ticker(book)
    return Table(_risk_columns(quantities), list(_risk_rows(book.sums, quantities)))


class Subtotal(NamedTuple):
    cells: tuple[Value, ...]  # in the columns of `group_by`
    sums: Sums
    currencies: set[str]


def subtotals(book: PricedBook) -> list[Subtotal]:
    """Numbers come before text, and a blank last."""
    places: dict[tuple[Value, ...], list[int]] = defaultdict(list)
    for place, cells in enumerate(zip(*book.grouping.values(), strict=True)):
        places[cells].append(place)
    found = []
    for cells in sorted(places, key=lambda row: [(x is None, isinstance(x, str), x) for x in row]):
        sums = sums_of([book.answers[k] for k in places[cells]], book.scenarios)
        currencies = {x for k in places[cells] if book.currencies for x in book.currencies[k]}
        found.append(Subtotal(cells, sums, currencies))
    return found


def _gaps(book: PricedBook, group: Subtotal, greeks: Sequence[str]) -> Iterator[str]:
    """What its sums leave out, or should not have added up."""
    priced = [answer for answer in group.sums.answers if answer.price is not None]
    lacking = {"price": [one for one in group.sums.answers if one.price is None]}
    lacking |= {greek: [one for one in priced if greek not in one.greeks] for greek in greeks}
    for k, scenario in enumerate(book.scenarios):
        lacking[f"P&L under {scenario}"] = [one for one in priced if one.under(k)["pnl"] is None]
    for what, answers in lacking.items():
        if answers:
            yield f"no {what} for {listing((answer.name for answer in answers), 5)}"
    if len(group.currencies) > 1:
        yield f"it adds up {listing(sorted(group.currencies))}"


def groups(book: PricedBook) -> Table:
    """A row for each group. Its Greeks are summed over the tickers."""
    whole, quantities = asked(book.answers, WHOLE), by_ticker(book)
    greeks = asked(book.answers, (*WHOLE, *BY_TICKER))
    scenarios = [Key("pnl", scenario=name) for name in book.scenarios]
    ours = with_errors("value", *whole, *quantities)
    for name in book.scenarios:  # with its name last, no scenario's columns can be another's
        ours += [
            Column(f"pnl {name}", float, "amount"),
            Column(f"pnl_error {name}", float, "error"),
        ]
    ours += [Column("bounded", bool), *_COUNTS, Column("note")]
    rows: list[Row] = []
    for group in subtotals(book):
        sums = group.sums
        parts = [sums.of(VALUE), *map(sums.over_tickers, whole + quantities)]
        parts += map(sums.of, scenarios)
        counts = all(part.bounded for part in parts), sums.of(VALUE).trades, sums.left_out(VALUE)
        note = "; ".join(_gaps(book, group, greeks))
        rows.append([*group.cells, *(x for part in parts for x in part.figures), *counts, note])
    return Table(users_columns(book.grouping, {column.name for column in ours}) + ours, rows)


def group_risk(book: PricedBook) -> Table:
    """A row for each group and ticker."""
    ours = _risk_columns(quantities := by_ticker(book))
    rows: list[Row] = [
        [*group.cells, *row]
        for group in subtotals(book)
        for row in _risk_rows(group.sums, quantities)
    ]
    return Table(users_columns(book.grouping, {column.name for column in ours}) + ours, rows)
