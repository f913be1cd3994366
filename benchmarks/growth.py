"""Time for each point and peak memory, as the points and the assets grow."""

import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from benchmarks.baskets import basket
from benchmarks.timing import show

_LARGEST = 3 * 6**8  # the paper's last level


def _measure(method: str, assets: int, points: int) -> str:
    warnings.simplefilter("ignore")
    basket(assets).price(method, points=50_000)
    result = basket(assets).price(method, points=points)
    # Unlike getrusage, this peak is not inherited from the parent.
    megabytes = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    short = f" (stops at {result.points:,})" if result.points < 0.9 * points else ""
    return f"{1e9 * result.seconds / result.points:,.0f} ns, {megabytes:.0f} MB{short}"


def _rows() -> Iterator[list[object]]:
    for method in ("MC", "QMC+CS+CV", "aSG+CS"):
        basket(25).price(method, points=10**5)  # compiling would raise a peak
    # A new process for each measurement, since a peak never falls.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for assets in (25, 250):
            for method in ("MC", "QMC+CS+CV" if assets == 25 else "QMC+CS", "aSG+CS"):
                sizes = (_LARGEST // 10, _LARGEST, 10 * _LARGEST)[: 3 if assets == 25 else 2]
                cells = [pool.submit(_measure, method, assets, n).result() for n in sizes]
                yield [method, assets, *cells, *[""] * (3 - len(cells))]


if __name__ == "__main__":
    show(["Method", "d", "0.5 million points", "5 million", "50 million"], _rows())
