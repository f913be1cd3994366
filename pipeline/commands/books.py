"""A whole book: keys -> entries -> batches, here or on Dask -> records -> answers."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from pipeline.base.errors import InputError, RunError
from pipeline.base.terminal import progress_bar, warn
from pipeline.book import currencies
from pipeline.book.file import Book
from pipeline.book.moves import Moves
from pipeline.book.output import check_output
from pipeline.book.priced import PricedBook
from pipeline.book.reading import Entries, Options, Trades
from pipeline.book.remarks import Remarks
from pipeline.book.running import Run
from pipeline.book.store import BookStore, records_folder
from pipeline.book.table import value_of
from pipeline.execution.target import Target
from pipeline.spec.study import about


@dataclass
class Order:
    """What a command or a call asks for, beyond the book's keys."""

    greeks: bool
    target: Target
    output: Path | None = None
    fresh: bool = False
    rtol: float | None = None


def _inputs(book: Book, folder: Path) -> Iterator[Path]:
    """Whatever may be the name of a file that the book reads."""
    for keys in (dict(book), *book.options):
        for name in (value for value in keys.values() if isinstance(value, str)):
            yield from (
                folder / os.path.expanduser(file) for file in (name, name.partition("#")[0])
            )


def _entries(book: Book, folder: Path, order: Order, remarks: Remarks) -> Entries:
    if order.output:
        check_output(order.output, _inputs(book, folder))
    if not order.greeks and (book.greeks or any("greeks" in keys for keys in book.options)):
        remarks.notes.append("the key `greeks` takes effect with --greeks")
    if order.rtol is not None:
        book = book.model_copy(update={"rtol": order.rtol})
    with about(remarks.source):
        entries = Trades(book, folder, remarks.notes) if book.trades else Options(book, folder)
    if order.rtol is not None and entries.have_their_own("rtol"):
        remarks.notes.append("--rtol replaces the file's rtol, and not one that an entry gives")
    return entries


def _moves(book: Book, entries: Entries, remarks: Remarks) -> Moves:
    for name, scenario in book.scenarios.items():
        remarks.notes += (f"scenarios.{name}: {doubt}" for doubt in scenario.doubts())
    remarks.scenarios = list(book.scenarios)
    own = [name for answer in entries.answers for name in answer.assets or ()]
    return Moves(book.scenarios, entries.market.namings or [own])


def _unpriced(book: Book, entries: Entries, source: str) -> PricedBook:
    priced = PricedBook(entries.answers, source, book.valuation_date, list(book.scenarios))
    priced.carried = {x: list(map(value_of, cells)) for x, cells in entries.carried().items()}
    with about("group_by"):
        priced.grouping = {x: list(map(value_of, entries.column(x))) for x in book.group_by or ()}
    return priced


def _price(store: BookStore, book: Book, order: Order, logs: Path) -> None:
    run = Run(store, book.threads, order.target)
    if resumed := sum(store.done):
        again = f"{len(store.done) - resumed:,} to price (--fresh prices all)"
        warn(
            f"{resumed:,} of {len(store.done):,} are taken from the records, which leaves {again}."
        )
    if advice := run.foresee():
        warn(f"Note: of {len(store.done):,} {'trades' if book.trades else 'options'}, {advice}")
    with progress_bar(quiet=len(store.done) < 2) as show:
        run.price(show, logs)


def price_entries(
    book: Book, folder: Path, order: Order, remarks: Remarks
) -> tuple[PricedBook, BaseException | None]:
    """An answer for each entry, and what cut the work short, if anything did."""
    entries, stop = _entries(book, folder, order, remarks), None
    with about(remarks.source):
        moves = _moves(book, entries, remarks)
        priced = _unpriced(book, entries, remarks.source)
    remarks.of_file()
    store = BookStore(entries, order.greeks, moves, remarks.arrived)
    logs = records_folder(order.output) if order.output else Path("outputs", "book")
    with ExitStack() as stack:
        if order.output:
            stack.enter_context(store.recording(logs, order.fresh))
        resumed = sum(store.done)
        try:
            _price(store, book, order, logs)
        except (KeyboardInterrupt, RunError, InputError) as error:
            if isinstance(error, InputError) and sum(store.done) == resumed:
                raise  # a cluster that cannot be used leaves an earlier output alone
            stop = error
    remarks.flush()
    for answer, done in zip(entries.answers, store.done, strict=True):
        if not done:
            answer.reason = "the run was interrupted"
    priced.currencies = currencies.of_trades(
        priced.answers, priced.carried, currencies.of_market(entries.market)
    )
    if warning := currencies.warning(priced.currencies):
        remarks.warn_of_book(warning)
    priced.notes = list(dict.fromkeys(remarks.notes))
    return priced, stop
