"""What the commands print."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

Show = Callable[[float, str, float | None], None]  # the share that is done, words, seconds left
_QUIET_SECONDS = 300.0  # a log that is silent for longer looks like a run that hangs


def say(message: str) -> None:
    print(message, flush=True)


def warn(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for k, heading in enumerate(header):
        table.add_column(Text(heading), justify="right" if k else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(f"{cell:,}" if isinstance(cell, int) else str(cell)) for cell in row))
    console = Console()
    console.width = console.width if console.is_terminal else 200
    console.print(table)


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


@contextmanager
def progress_bar(quiet: bool = False) -> Iterator[Show]:
    """Shows the share of the work that is done, a few words, and the seconds left if known.

    Without a terminal it prints a line at each tenth that took a second, and now and then between.
    """
    console, tenths, printed = Console(stderr=True), 0, time.monotonic()
    bar = progress.Progress(
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=console,
        refresh_per_second=2,
        disable=quiet or not console.is_terminal,
    )
    task = bar.add_task("", total=1)

    def show(share: float, words: str, left: float | None) -> None:
        nonlocal tenths, printed
        line = f"{int(100 * share)}% of the work ({words})"
        line += f"; about {duration(left)} remaining" if left else ""
        bar.update(task, completed=share, description=line)
        since = time.monotonic() - printed
        due = (int(10 * share) > tenths and since > 1) or since > _QUIET_SECONDS
        if not console.is_terminal and due and share < 1:
            tenths, printed = max(tenths, int(10 * share)), time.monotonic()
            console.print(line, highlight=False, markup=False, soft_wrap=True)

    with bar:
        yield show
