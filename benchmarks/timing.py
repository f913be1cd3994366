"""Timing that survives a noisy machine, and Markdown for the results."""

import timeit
from collections.abc import Callable, Iterable, Sequence
from time import perf_counter

Call = Callable[[], object]


def least_times(calls: Sequence[Call], seconds: float = 1.5) -> list[float]:
    """The least time of each call. They alternate, so a slow spell falls on all of them."""
    rounds: list[list[float]] = []
    start = perf_counter()
    while len(rounds) < 3 or perf_counter() - start < seconds:
        rounds.append([timeit.timeit(call, number=1) for call in calls])
    return [min(column) for column in zip(*rounds, strict=True)]


def show(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is measured."""
    print("|", " | ".join(header), "|\n|" + " --- |" * len(header))
    for row in rows:
        cells = (f"{float(f'{x:.3g}'):,g}" if isinstance(x, float) else str(x) for x in row)
        print("|", " | ".join(cells), "|", flush=True)
    print()
