"""Run studies of very many cheap cells, and measure what the client and the scheduler need.
Then, with those costs, see how busy one client keeps a thousand simulated worker threads.

python -m benchmarks.scale [CELLS ...]
"""

import io
import math
import multiprocessing
import resource
import sys
import tempfile
import time
import timeit
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.base.terminal import show_table

_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10  # in the unit of ru_maxrss
_WORKERS = 2
_CELLS_PER_INSTANCE = 100
_STUDY = """
[experiments.scale]
methods = ["MC"]
dimensions = [3]
moneyness = {{ ATM = 1.0 }}
points = [16, 32, 64, 128, 256]
repeats = 20
instances = {instances}
reference = {{ rtol = 1e-4 }}
figures = ["error"]
"""
# Cells that look dear and cost nothing: each is a task, so the run measures a task's overhead.
_LONE_CELLS = 1000
_LONE_METHOD = "def price(option, model, points, seed): return 1.0"
_LONE_STUDY = f"""
methods.nothing.file = "nothing.py"
[experiments.scale]
methods = ["nothing"]
dimensions = [3]
moneyness = {{ ATM = 1.0 }}
points = [100_000_000]
repeats = {_LONE_CELLS}
figures = []
"""
_THREADS, _HOUR = 1000, 3600.0
_LONG_STUDY = """
[experiments.scale]
methods = {methods}
dimensions = {dimensions}
moneyness = {{ ATM = 1.0 }}
points = {points}
repeats = {repeats}
instances = {instances}
reference = {{ rtol = 1e-4 }}
"""


def _measure(text: str, cells: int) -> dict[str, float]:
    """One whole run, report included. As in a local run, this process holds the scheduler too."""
    from distributed import SchedulerPlugin

    import pipeline
    from pipeline.execution.cluster import connected
    from pipeline.execution.target import Target

    class Watcher(SchedulerPlugin):
        most = tasks = 0
        first = last = (0.0, 0.0)

        def transition(self, key: object, start: str, finish: str, *_: Any, **__: Any) -> None:
            self.most = max(self.most, len(scheduler.tasks))
            self.tasks += finish == "memory"
            self.last = time.perf_counter(), time.process_time()
            self.first = self.first if any(self.first) else self.last

    with tempfile.TemporaryDirectory() as name:
        study = Path(name, "scale.toml")
        study.write_text(text)
        study.with_name("nothing.py").write_text(_LONE_METHOD)
        with connected(Target(workers=_WORKERS), study.parent) as pool:
            scheduler, watcher = pool.client.cluster.scheduler, Watcher()
            scheduler.add_plugin(watcher)
            start = time.perf_counter()
            with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
                data = pipeline.run(study, Path(name, "out"), client=pool.client)["scale"]
            seconds = time.perf_counter() - start
            workers = pool.client.run(resource.getrusage, resource.RUSAGE_SELF)
        size = Path(name, "out", "records.jsonl").stat().st_size
    if (done := int(data["value"].count())) != cells:
        raise SystemExit(f"{done:,} of {cells:,} cells were computed")
    feeding = watcher.last[1] - watcher.first[1]
    return {
        "client's peak memory (MB)": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _MEGABYTE,
        "a worker's peak memory (MB)": max(use.ru_maxrss for use in workers.values()) / _MEGABYTE,
        "tasks": watcher.tasks,
        "most tasks at the scheduler": watcher.most,
        "whole run (s)": seconds,
        "of which before and after the tasks (s)": seconds - watcher.last[0] + watcher.first[0],
        "time per cell (us)": 1e6 * seconds / cells,
        "client's CPU per cell (us)": 1e6 * feeding / cells,
        "client's CPU per task (ms)": 1e3 * feeding / watcher.tasks,
        "records per cell (bytes)": size / cells,
    }


def _apart(text: str, cells: int) -> dict[str, float]:
    """Measure in a new process, so that the peak memory is this study's own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_measure, text, cells).result()


@cache
def _prices(method: str, dimension: int) -> tuple[float, float]:
    """Measured here: the seconds of a call, and of each of its points."""
    import engine

    option = engine.Basket(10, 1, [1 / dimension] * dimension)
    model = engine.BlackScholes([10] * dimension, 0.35, 0.8)

    def seconds(points: int) -> float:
        budget = {"rtol": 1e-4} if method == "auto" else {"points": points}
        return min(
            timeit.repeat(
                lambda: engine.price(option, model, method, seed=0, **budget), number=1, repeat=3
            )
        )

    return seconds(16), max(seconds(2**19) - seconds(16), 0) / 2**19


def _cell_seconds(job: Any) -> float:
    if not hasattr(job, "level"):
        return _prices("auto", job.extra.problem.dimension)[0]
    call, point = _prices(job.method.name, job.problem.dimension)
    return float(call + point * job.level["points"])


def _an_hour(
    methods: list[str], dimensions: list[int], points: list[int], repeats: int, task: float
) -> list[str]:
    """Simulate as many instances as give every thread an hour's work."""
    from benchmarks.simulated import SimulatedPool, simulate
    from pipeline.commands.runner import prepare

    instance = sum(
        (1 if method.startswith("QMC") else repeats) * (call * len(points) + point * sum(points))
        for method in methods
        for call, point in (_prices(method, dimension) for dimension in dimensions)
    )
    instances = math.ceil(_THREADS * _HOUR / instance)
    text = _LONG_STUDY.format(
        methods=methods, dimensions=dimensions, points=points, repeats=repeats, instances=instances
    )
    with tempfile.TemporaryDirectory() as name:
        Path(name, "long.toml").write_text(text)
        _, plan, _ = prepare(Path(name, "long.toml"), ())
    pool = SimulatedPool(_THREADS, _cell_seconds, task)
    busy = simulate(plan, pool)
    return [
        f"{int(np.isfinite(plan['scale'].measures['value']).sum()):,}",
        f"{pool.clock / 60:.1f}",
        f"{pool.client_seconds / pool.clock:.0%}",
        f"{busy:.1%}",
    ]


def large_cluster(task_seconds: float) -> None:
    call, point = _prices("MC+CS", 8)
    ladder = [3 * 6**k for k in range(1, 12)]  # the paper's, and three steps more
    columns = {
        "cells of 0.8 s": (["MC+CS"], [8], [int((0.8 - call) / point)], 100),
        "ladders": (["MC", "QMC", "MC+CS", "QMC+CS", "MC+CS+CV"], [3, 8, 25], ladder, 20),
    }
    found = [_an_hour(*study, task_seconds) for study in columns.values()]
    names = "cells", "minutes", "client busy", "threads busy"
    show_table([f"{_THREADS:,} simulated threads", *columns], zip(names, *found, strict=True))


def main(sizes: Sequence[int] = (100_000, 1_000_000)) -> None:
    if any(cells <= 0 or cells % _CELLS_PER_INSTANCE for cells in sizes):
        raise SystemExit(f"give positive multiples of {_CELLS_PER_INSTANCE}")
    found = [_apart(_STUDY.format(instances=n // _CELLS_PER_INSTANCE), n) for n in sizes]
    rows = [[name, *(f"{one[name]:,.1f}".removesuffix(".0") for one in found)] for name in found[0]]
    show_table([f"cells, on {_WORKERS} workers", *(f"{cells:,}" for cells in sizes)], rows)
    ratio = found[-1]["time per cell (us)"] / found[0]["time per cell (us)"]
    print(f"Time per cell at {sizes[-1]:,} over that at {sizes[0]:,}: {ratio:.2f}")
    lone = _apart(_LONE_STUDY, _LONE_CELLS)["client's CPU per task (ms)"]
    print(f"Client's CPU for a task of one cell: {lone:.1f} ms")
    large_cluster(lone / 1e3)


if __name__ == "__main__":
    main(*([[int(float(size)) for size in sys.argv[1:]]] if sys.argv[1:] else []))
