"""The `price` command: a file of options or a trade sheet in, their prices out."""

import json
from pathlib import Path

from pipeline.base.errors import listing
from pipeline.base.terminal import say, warn
from pipeline.book import screen
from pipeline.book.file import read_book
from pipeline.book.output import files, write_tables
from pipeline.book.priced import PricedBook
from pipeline.book.remarks import Remarks
from pipeline.book.tables import tables
from pipeline.commands.books import Order, price_entries


def _show(book: PricedBook, trades: bool, as_json: bool, output: Path | None) -> None:
    answers = book.answers
    if output:  # first, as a closed pipe must not cost the file
        written = write_tables(book, tables(book), output)
        warn(f"Wrote {listing(written)}")
        if old := [x for x in files(output).values() if x not in written and x.exists()]:
            warn(f"Note: {listing(old)} is from an earlier run")
    if as_json:
        say(json.dumps(book.as_json(), indent=2))
        return
    if not (trades and output):
        screen.show_prices(answers, trades)
    if trades:
        screen.show_totals(book, has_output=bool(output))
    elif book.scenarios:
        screen.show_changes(book)
    for answer in answers:
        if answer.greeks and not trades:
            screen.show_greeks(answer)


def print_quotes(path: Path, order: Order, as_json: bool) -> int:
    """Return the exit status."""
    remarks = Remarks(str(path))
    book = read_book(path, remarks.notes)
    priced, stop = price_entries(book, path.parent, order, remarks)
    answers = priced.answers
    if isinstance(stop, KeyboardInterrupt):
        resumes = f", and the same command{' without --fresh' * order.fresh} does the rest"
        warn(f"Interrupted. What was priced is kept{resumes * bool(order.output)}.")
    if book.trades or any(answer.price is not None for answer in answers):
        _show(priced, bool(book.trades), as_json, order.output)
    remarks.sum_up(answers)
    if isinstance(stop, KeyboardInterrupt):
        return 130
    if stop:
        raise stop
    return 0 if not any(answer.failed for answer in answers) else 1 if book.trades else 2
