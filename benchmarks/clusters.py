"""How busy a run keeps real worker processes whose cells sleep, also when things go wrong.

python -m benchmarks.clusters [WORKERS]
"""

import io
import os
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path

from benchmarks.real_cluster import Cluster, SleepingStudy, real_cluster, until
from benchmarks.timing import show

_CELLS = 60  # for each worker


def _freeze_one(cluster: Cluster, study: SleepingStudy) -> None:
    until(lambda: len(study.calls("end")) > study.cells / 4)
    os.kill(cluster.workers[0].pid or 0, signal.SIGSTOP)


def _end_all_twice(cluster: Cluster, study: SleepingStudy) -> None:
    count = len(cluster.workers)
    for times in (1, 2):
        until(lambda: len(study.calls("start")) >= times * count)  # noqa: B023
        cluster.replace_workers(count)


def _measure(
    cluster: Cluster,
    studies: list[SleepingStudy],
    trouble: Callable[[Cluster, SleepingStudy], None] | None = None,
) -> list[object]:
    """From the start of the first call that ends to the end of the last. Repeats are no work."""
    cluster.replace_workers(workers := len(cluster.workers))
    quiet = io.StringIO()
    with redirect_stdout(quiet), redirect_stderr(quiet), ThreadPoolExecutor() as threads:
        runs = [threads.submit(study.run, cluster.client) for study in studies]
        if trouble:
            trouble(cluster, studies[0])
        if any(run.result()["value"].isnull().any() for run in runs):
            raise SystemExit("some cells were not computed")
    ends = [call.time for study in studies for call in study.calls("end")]
    seconds, cells = max(ends) - min(ends) + studies[0].seconds, sum(x.cells for x in studies)
    busy = cells * studies[0].seconds / (workers * seconds)
    return [f"{cells} of {studies[0].seconds:g} s", len(ends) - cells, seconds, f"{busy:.1%}"]


def _rows(workers: int) -> Iterator[list[object]]:
    with tempfile.TemporaryDirectory() as name, real_cluster(Path(name), workers) as cluster:

        def study(each: int, seconds: float, holds_gil: bool = False) -> SleepingStudy:
            return SleepingStudy(
                Path(name, str(time.time_ns())), each * workers, seconds, holds_gil
            )

        measure = partial(_measure, cluster)
        yield ["Nothing goes wrong", *measure([study(_CELLS, 1)])]
        yield ["The method holds the GIL", *measure([study(_CELLS, 1, True)])]
        yield ["Two such studies at once", *measure([study(_CELLS // 2, 1, True) for _ in "ab"])]
        yield ["One slow cell for each worker", *measure([study(1, 10)])]
        yield ["Those meet two wall times", *measure([study(1, 10)], _end_all_twice)]
        yield ["One worker freezes", *measure([study(_CELLS, 1)], _freeze_one)]


if __name__ == "__main__":
    header = ["Case", "Cells", "Calls repeated", "Seconds", "Workers busy"]
    show(header, _rows(int(sys.argv[1]) if sys.argv[1:] else 24))
