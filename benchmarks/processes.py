"""Start-up times, and two threads or two workers beside two independent processes."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter

from distributed import Client, LocalCluster

import pipeline
from benchmarks.baskets import basket
from benchmarks.timing import least_times, show

_FIRST_PRICE = "import basketlab as b; b.price(b.Basket(1, 1), b.BlackScholes([1] * 8, 0.3, 0.7))"
_EVERY_KERNEL = "import engine; engine.compile_kernels()"
_POINTS, _CELLS = 3 * 6**7, 240
_STUDY = f"""
[experiments.load]
methods = ["MC+CS"]
dimensions = [25]
moneyness = {{ ATM = 1 }}
points = [{_POINTS}]
repeats = {_CELLS}
reference = {{ rtol = 1e-3 }}
figures = []
"""


def _python(*arguments: str, **environment: str) -> None:
    command = [sys.executable, *arguments]
    subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)


def _start_up() -> Iterator[list[object]]:
    for name, code in (
        ("First price", _FIRST_PRICE),
        ("First price of 25 assets", _FIRST_PRICE.replace("* 8", "* 25")),
        ("`compile_kernels`", _EVERY_KERNEL),
    ):
        with tempfile.TemporaryDirectory() as empty:
            start = perf_counter()
            _python("-c", code, NUMBA_CACHE_DIR=empty)
            yield [f"{name} on a new machine", perf_counter() - start]
    yield [
        "`import basketlab` and a price",
        *least_times([partial(_python, "-c", _FIRST_PRICE)], 5),
    ]
    yield ["`--help`", *least_times([partial(_python, "-m", "pipeline", "--help")])]


def _work(method: str, points: int, calls: int = 1) -> None:
    for _ in range(calls):
        basket(25).price(method, points=points)


def _in_two(pool: ProcessPoolExecutor, method: str, points: int, calls: int = 1) -> None:
    for future in [pool.submit(_work, method, points, calls) for _ in range(2)]:
        future.result()


def _throughput() -> Iterator[list[object]]:
    with (
        ProcessPoolExecutor(2, get_context("spawn")) as pool,
        tempfile.TemporaryDirectory() as home,
    ):
        for method in ("MC+CS", "RQMC+NS"):
            threaded = partial(basket(25).price, method, points=8 * _POINTS, threads=2)
            apart, together = least_times(
                [partial(_in_two, pool, method, 4 * _POINTS), threaded], 8
            )
            yield [f"Two threads, {method}", f"{apart / together:.0%}"]
        grids = (partial(basket(25).price, rtol=5e-9, threads=n) for n in (1, 2))
        alone, together = least_times(list(grids), 8)
        yield ["Two threads on `auto`'s grid, over one thread", f"{alone / together:.2f}x"]
        study = Path(home, "study.toml")
        study.write_text(_STUDY)
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": True}
        with LocalCluster(n_workers=2, threads_per_worker=1, **local) as own, Client(own) as client:
            workers = partial(pipeline.run, study, Path(home, "run"), client=client, fresh=True)
            with (
                open(os.devnull, "w") as nowhere,
                redirect_stdout(nowhere),
                redirect_stderr(nowhere),
            ):
                apart, together = least_times(
                    [partial(_in_two, pool, "MC+CS", _POINTS, _CELLS // 2), workers]
                )
        yield ["Two workers, a whole `pipeline.run`", f"{apart / together:.0%}"]


if __name__ == "__main__":
    show(["Start-up", "Seconds"], _start_up())
    show(["d = 25", "Share of two processes' throughput"], _throughput())
