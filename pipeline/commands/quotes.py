"""The `price` command: a file of options or a trade sheet in, their prices out."""

import json
import os
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice
from pathlib import Path

from pipeline.base.errors import listing
from pipeline.base.terminal import progress_bar, say
from pipeline.book import screen
from pipeline.book.answers import Answer
from pipeline.book.file import Book, read_book
from pipeline.book.jobs import PricingJob, TradeJobs, option_jobs
from pipeline.book.output import check_output, files, write_tables
from pipeline.book.pricing import price_jobs
from pipeline.book.tables import tables
from pipeline.spec.study import about

_INTERRUPTED = "the run was interrupted"


def _inputs(book: Book, folder: Path) -> Iterator[Path]:
    """Whatever may be the name of a file that the book reads."""
    for keys in (dict(book), *book.options):
        for name in (value for value in keys.values() if isinstance(value, str)):
            yield from (
                folder / os.path.expanduser(file) for file in (name, name.partition("#")[0])
            )


def _price(
    jobs: list[PricingJob] | TradeJobs, book: Book, greeks: bool, remarks: screen.Remarks
) -> tuple[list[Answer], bool]:
    """An answer for each job, and whether Ctrl-C cut the work short."""
    answers, done = list[Answer](), 0
    trades = isinstance(jobs, TradeJobs)
    try:
        with ExitStack() as stack:
            shown = trades or (len(jobs) > 1 and sys.stderr.isatty())
            show = stack.enter_context(progress_bar()) if shown else None
            start = time.monotonic()
            for answer in price_jobs(jobs, greeks, book.threads or 1, trades, answers):
                remarks.of(answer)
                done += 1
                if show:
                    left = (time.monotonic() - start) * (len(jobs) / done - 1)
                    show(done / len(jobs), f"{done:,} of {len(jobs):,}", left)
    except KeyboardInterrupt:
        if isinstance(jobs, TradeJobs):
            answers += [Answer(*trade) for trade in islice(jobs.names(), len(answers), None)]
        else:
            answers = [job.answer for job in jobs]
        for answer in answers[done:]:
            if answer.price is not None or answer.reason:
                remarks.of(answer)
            if not answer.reason and (answer.price is None or (greeks and not answer.greeks)):
                answer.reason = _INTERRUPTED
        screen.tell("Interrupted. What was priced is kept.")
        return answers, True
    return answers, False


def _show(answers: list[Answer], trades: bool, as_json: bool, output: Path | None) -> None:
    if output:  # first, as a closed pipe must not cost the file
        written = write_tables(tables(answers), output)
        screen.tell(f"Wrote {listing(written)}")
        if old := [x for x in files(output).values() if x not in written and x.exists()]:
            screen.tell(f"Note: {listing(old)} is from an earlier run")
    if as_json:
        say(json.dumps([answer.as_json() for answer in answers], indent=2))
        return
    if not (trades and output):
        screen.show_prices(answers, trades)
    if trades:
        screen.show_totals(answers, by_ticker=not output)
    for answer in answers:
        if answer.greeks and not trades:
            screen.show_greeks(answer)


def print_quotes(path: Path, greeks: bool, as_json: bool, output: Path | None = None) -> int:
    """Return the exit status."""
    notes: list[str] = []
    book = read_book(path, notes)
    if output:
        check_output(output, _inputs(book, path.parent))
    if not greeks and (book.greeks or any("greeks" in keys for keys in book.options)):
        notes.append("the key `greeks` takes effect with --greeks")
    with about(str(path)):
        jobs = (
            TradeJobs(book, path.parent, notes) if book.trades else option_jobs(book, path.parent)
        )
    if isinstance(jobs, TradeJobs):
        counts = Counter(name for name, _ in jobs.names())
        if repeated := [name for name, count in counts.items() if count > 1]:
            notes.append(
                f"several trades have one name, and all are priced: {listing(repeated, 5)}"
            )
    remarks = screen.Remarks(path, notes)
    remarks.of_file()
    answers, interrupted = _price(jobs, book, greeks, remarks)
    if book.trades or any(answer.price is not None for answer in answers):
        _show(answers, bool(book.trades), as_json, output)
    remarks.sum_up(answers)
    if interrupted:
        return 130
    return 0 if not any(answer.reason for answer in answers) else 1 if book.trades else 2
