"""A book's records, from which the same command resumes.

An answer is stored under a hash of all that it depends on: the entry's terms, its part of the
market and of each scenario, the settings, and the code. Names, notional and row play no part.
"""

import hashlib
import marshal
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from pipeline.base.provenance import worker_code
from pipeline.book.answers import Answer
from pipeline.book.entries import Entry
from pipeline.book.moves import Move, Moves
from pipeline.book.pricing import PricingJob
from pipeline.book.reading import Entries
from pipeline.execution.tasks import Job
from pipeline.spec.schema import OwnFile
from pipeline.storage.records import Journal, Record, read_records, rewrite_records

# Answers that no entry has any more are kept up to this many times the book's length, so that
# undoing an edit costs nothing, and yet a book that is priced daily does not fill the disk.
_UNUSED_BOOKS = 2
_PLAIN = (float, int, str, bool, type(None))


def records_folder(output: Path) -> Path:
    return output.with_name(f"{output.stem}-records")


def _plain(value: Any) -> Any:
    """With the name of any other type, since 105% is a kind of float, and no strike of 1.05."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, list | tuple):
        return value if {*map(type, value)} == {float} else [_plain(entry) for entry in value]
    if isinstance(value, OwnFile):
        return value.code, _plain(value.takes)
    if isinstance(value, dict | BaseModel):
        return {key: _plain(entry) for key, entry in sorted(dict(value).items())}
    return type(value).__name__, repr(value)


def _hash(*parts: Any) -> str:
    # To spell the numbers out, as JSON does, would take a tenth of a plain trade's time. In this
    # version of marshal's format, equal values have equal bytes.
    return hashlib.sha256(marshal.dumps(_plain(parts), 2)).hexdigest()[:20]


def identity(entry: Entry, greeks: bool, moves: list[Move]) -> str:
    terms: object = entry.fault
    if entry.quote:
        terms = dict(entry.quote) | {"name": None}, entry.strike
    elif (common := entry.common) and not entry.fault:
        common.identity = common.identity or _hash(common.market)
        terms = common.defaults | entry.keys, sorted(entry.keys), common.identity
    return _hash(terms, len(entry.assets or ()), greeks, *worker_code().values(), *map(list, moves))


class BookStore:
    """Fills the answers. Without a journal, nothing is written."""

    def __init__(
        self, entries: Entries, greeks: bool, moves: Moves, tell: Callable[[int, Answer], None]
    ) -> None:
        self.entries, self.greeks, self.moves, self.tell = entries, greeks, moves, tell
        self.journal: Journal | None = None
        self.done = [False] * len(entries.answers)

    def _identity(self, entry: Entry) -> str:
        return identity(entry, self.greeks, self.moves.of(entry.assets))

    def _fill(self, place: int, outcome: dict[str, Any]) -> None:
        self.entries.answers[place].take(outcome)
        self.done[place] = True
        self.tell(place, self.entries.answers[place])

    def __call__(self, jobs: list[Job], records: list[Record]) -> None:
        for job, record in zip(jobs, records, strict=True):
            assert isinstance(job, PricingJob)
            entries = job.entries[: len(record["answers"])]
            for entry, outcome in zip(entries, record["answers"], strict=True):
                self._fill(entry.place, outcome)
            if self.journal:
                record["entries"] = list(map(self._identity, entries))
        if self.journal:
            self.journal.write(records)

    def _resume(self, stored: dict[str, Record]) -> set[str]:
        """Return the identities that were of use."""
        used = set()
        for place in range(len(self.done)) if stored else ():
            if (key := self._identity(self.entries.read(place))) in stored:
                self._fill(place, stored[key]["answers"][0])
                used.add(key)
        return used

    @contextmanager
    def recording(self, folder: Path, fresh: bool) -> Iterator[None]:
        """Take what the folder holds for this book, and add to it. A failure is tried again."""
        from pipeline.storage.lock import locked

        stored: dict[str, Record] = {}

        def add(record: Record) -> None:
            for key, answer in zip(
                record.get("entries", ()), record.get("answers", ()), strict=True
            ):
                if not any(one.get("reason") for one in (answer, *answer.get("changes", ()))):
                    stored[key] = record | {"entries": [key], "answers": [answer]}

        with locked(folder):
            length, _ = read_records(folder, add)
            used = set() if fresh else self._resume(stored)
            if fresh or len(stored) - len(used) > _UNUSED_BOOKS * len(self.done):
                length = rewrite_records(folder, (stored[key] for key in used))
            stored.clear()
            with closing(Journal(folder, length)) as self.journal:
                yield
