"""A priced book as tables. Those with a row for each trade are here, and the sums in `totals`."""

from collections.abc import Sequence

from pipeline.book import greeks, totals
from pipeline.book.answers import Answer
from pipeline.book.greeks import BY_TICKER, IN_CASH, WHOLE, asked
from pipeline.book.priced import PricedBook
from pipeline.book.table import Column, Row, Style, Table, of_kind, users_columns, with_errors
from pipeline.book.understood import TERMS

Tables = dict[str, Table]
NAMES = (
    "trades", "greeks", "pairs", "totals", "risk", "scenarios", "groups", "group_risk", "notes",
)  # fmt: skip
_NOTIONAL = Column("notional", float, "amount")
_RESULTS = [
    Column("name"),
    Column("price", float, "amount"),
    Column("error", float, "error"),
    Column("converged", bool),
    *with_errors("value"),
    _NOTIONAL,
    Column("bounded", bool),
    Column("method"),
]
_GREEKS_CONVERGED, _NOTE = Column("greeks_converged", bool), Column("note")
_STYLES: dict[str, Style] = {"expiry": "amount", "expiry_date": "date"}
# With those that this book lacks, so that a column of the user's has one name in every run
_OURS = {x.name for x in (*_RESULTS, _GREEKS_CONVERGED, *with_errors(*WHOLE), _NOTE)} | {*TERMS}


def _trades(book: PricedBook) -> Table:
    answers, whole = book.answers, asked(book.answers, WHOLE)
    results = _RESULTS + [_GREEKS_CONVERGED] * any(answer.greeks for answer in answers)
    terms = list(map(book.terms, answers))
    keys = [key for key in TERMS if any(key in own for own in terms)]
    columns = [*results, *with_errors(*whole), _NOTE]
    columns += [Column(key, TERMS[key], _STYLES.get(key, "plain")) for key in keys]
    rows: list[Row] = [
        [
            *(answer.entry(column.name) for column in results),
            *greeks.entries(answer, whole),
            "; ".join(answer.all_remarks(book.scenarios)),
            *map(own.get, keys),
            *carried,
        ]
        for answer, own, *carried in zip(answers, terms, *book.carried.values(), strict=True)
    ]
    return Table(columns + users_columns(book.carried, _OURS), rows)


def _greeks(answers: Sequence[Answer], names: Sequence[str]) -> Table:
    """The Greeks are for a notional of 1, and those in cash for the trade's."""
    cash = [greek for greek in IN_CASH if greek in names]
    rows: list[Row] = []
    for answer in answers:
        for k, (ticker, figures) in enumerate(greeks.by_ticker(answer, names)):
            held = [x for greek in cash for x in answer.held(*greeks.in_cash(answer, greek, k))]
            rows.append([answer.name, *ticker, *figures, answer.notional, answer.spots[k], *held])
    columns = [*of_kind(str, "name", "ticker"), *with_errors(*names), _NOTIONAL]
    return Table([*columns, Column("spot", float), *with_errors(*(IN_CASH[x] for x in cash))], rows)


def _pairs(answers: Sequence[Answer], names: Sequence[str]) -> Table:
    rows: list[Row] = [
        [answer.name, *pair, *figures, answer.notional]
        for answer in answers
        for pair, figures in greeks.by_pair(answer, names)
    ]
    return Table([*of_kind(str, "name", "ticker", "other"), *with_errors(*names), _NOTIONAL], rows)


def _scenarios(book: PricedBook) -> Table:
    figures = [*with_errors("value", "pnl"), *of_kind(bool, "converged", "bounded"), _NOTE]
    rows: list[Row] = []
    for answer in book.answers:
        for k, scenario in enumerate(book.scenarios):
            found = answer.under(k)
            rows.append([answer.name, scenario, *(found[column.name] for column in figures)])
    return Table([*of_kind(str, "name", "scenario"), *figures], rows)


def tables(book: PricedBook) -> Tables:
    """Those of `NAMES` that have something to hold."""
    answers, found = book.answers, {"trades": _trades(book)}
    if by_ticker := asked(answers, BY_TICKER):
        found |= {"greeks": _greeks(answers, by_ticker), "risk": totals.risk(book)}
    if asked(answers, ["correlation"]):
        found["pairs"] = _pairs(answers, asked(answers, ["correlation", "gamma"]))
    found["totals"] = totals.totals(book)
    if book.scenarios:
        found["scenarios"] = _scenarios(book)
    if book.grouping:
        found["groups"] = totals.groups(book)
    if book.grouping and by_ticker:
        found["group_risk"] = totals.group_risk(book)
    if book.notes:
        found["notes"] = Table([_NOTE], [[note] for note in book.notes])
    return {name: found[name] for name in NAMES if name in found}
