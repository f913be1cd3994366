"""Write files so that neither a crash nor a spreadsheet can do harm."""

import csv
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

DRAFTS = ".*.basketlab-draft"  # the pattern of what a killed writer leaves behind


class NotReplaced(OSError):
    """The new file is whole, and is kept as `filename`, but the old one could not be replaced."""


@contextmanager
def replacing(path: Path, kept_as: Path | None = None) -> Iterator[Path]:
    """Write beside a file and then swap, so that a reader or a crash never meets half of it.

    If only the swap fails, the new file is kept under the name `kept_as`, where there is one.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = kept_as or path.with_name(DRAFTS.replace("*", f"{path.name}.{os.getpid()}"))
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
    except BaseException:
        draft.unlink(missing_ok=True)
        raise
    try:
        os.replace(draft, path)
    except OSError as error:
        if kept_as:
            raise NotReplaced(error.errno, error.strerror, str(draft)) from error
        draft.unlink(missing_ok=True)
        raise


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, "utf-8", newline="\n")


def write_csv(file: TextIO, rows: Iterable[Iterable[object]], line_end: str = "\r\n") -> None:
    """Text that a spreadsheet would run as a formula gets a quote in front. Numbers do not."""

    def cell(value: object) -> object:
        formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if formula else value

    csv.writer(file, lineterminator=line_end).writerows(map(cell, row) for row in rows)


def for_excel(text: str) -> str:
    """Without a byte-order mark, Excel reads what is not ASCII in a code page."""
    return text if text.isascii() else "\ufeff" + text
