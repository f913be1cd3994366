"""What the commands print."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text


def say(message: str) -> None:
    print(message, flush=True)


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
def progress_bar(cells: int, cost: float) -> Iterator[Callable[[int, float], None]]:
    """Advances by expected cost, so that the time remaining holds while cells get cheaper.

    Without a terminal it prints a line at each tenth.
    """
    console, done, spent = Console(stderr=True), 0, 0.0
    bar = progress.Progress(
        progress.BarColumn(),
        progress.TextColumn("{task.description}"),
        progress.TimeElapsedColumn(),
        progress.TextColumn("remaining"),
        progress.TimeRemainingColumn(),
        console=console,
        refresh_per_second=2,
        disable=not console.is_terminal,
    )
    task = bar.add_task(f"0 of {cells:,}", total=cost)

    def advance(more_cells: int, more_cost: float) -> None:
        nonlocal done, spent
        tenth, done, spent = int(10 * spent / cost), done + more_cells, spent + more_cost
        bar.update(task, advance=more_cost, description=f"{done:,} of {cells:,}")
        if bar.disable and int(10 * spent / cost) > tenth and done < cells:
            left = (bar.tasks[0].elapsed or 0) * max(cost - spent, 0) / spent
            console.print(
                f"{done:,} of {cells:,}; about {duration(left)} remaining", highlight=False
            )

    with bar:
        yield advance
