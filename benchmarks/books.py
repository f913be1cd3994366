"""The whole `price` command on trade sheets of growing length, on a market of 500 assets.

Each book is priced on one core, and then as the command chooses.
"""

import csv
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from time import perf_counter

import numpy as np

from benchmarks.timing import show

_ASSETS = 500
_TODAY = date(2026, 12, 18)
# Each kind of trade, with its share of the book and the least and most assets that it has.
_MIX = {
    "single": (0.20, 1, 1),
    "basket": (0.30, 2, 10),
    "index": (0.02, 15, 30),
    "spread": (0.10, 2, 3),
    "digital": (0.08, 1, 5),
    "asian": (0.10, 1, 3),
    "average strike": (0.03, 1, 2),
    "worst-of": (0.10, 2, 4),
    "best-of": (0.04, 2, 3),
    "barrier": (0.03, 1, 1),
}
_HEADER = "name,option,side,assets,weights,strike,expiry,notional,fixings,barrier,barrier kind"
_BOOK = f"""valuation_date = {_TODAY}
assets = "market.csv"
correlation = "correlation.csv"
trades = "trades.csv"
rate = 0.03
rtol = 1e-4
"""


def _write(path: Path, rows: Iterator[list[object]]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)


def _trades(count: int, spots: np.ndarray) -> Iterator[list[object]]:
    random = np.random.default_rng(1)
    yield [*_HEADER.split(","), "barrier dates"]
    shares = [share for share, _, _ in _MIX.values()]
    for k, kind in enumerate(random.choice(list(_MIX), count, p=shares)):
        size = random.integers(_MIX[kind][1], _MIX[kind][2] + 1)
        assets = random.choice(_ASSETS, size, replace=False)
        weights, strike = 100 / size / spots[assets], f"{random.integers(85, 116)}%"
        if kind == "spread":
            weights[-1] *= 1 - size
            strike = str(random.integers(-5, 6))
        yield [
            f"{kind} {k}",
            "basket" if kind in ("single", "index", "spread") else kind,
            random.choice(["call", "put"]),
            ";".join(f"S{asset}" for asset in assets),
            ";".join(f"{weight:.6f}" for weight in weights),
            "" if kind == "average strike" else strike,
            _TODAY + timedelta(int(random.integers(90, 1096))),
            random.integers(-1000, 1000),
            random.choice([4, 6, 12]) if kind in ("asian", "average strike") else "",
            *(["70%", "down-and-out", 4] if kind == "barrier" else []),
        ]


def write_book(folder: Path, count: int) -> Path:
    """Correlations come from a market factor and ten sectors."""
    random, names = np.random.default_rng(0), [f"S{k}" for k in range(_ASSETS)]
    spots = random.uniform(10, 400, _ASSETS).round(2)
    vols, dividends = random.uniform(0.15, 0.45, _ASSETS), random.uniform(0, 0.04, _ASSETS)
    market = zip(names, spots, vols.round(4), dividends.round(4), strict=True)
    _write(folder / "market.csv", iter([["ticker", "spot", "vol", "dividend"], *map(list, market)]))
    beta, sector = random.uniform(0.4, 0.8, _ASSETS), np.arange(_ASSETS) % 10
    matrix = np.outer(beta, beta) + 0.2 * (sector == sector[:, None])
    np.fill_diagonal(matrix, 1)
    rows = ([name, *row] for name, row in zip(names, matrix.round(4).tolist(), strict=True))
    _write(folder / "correlation.csv", iter([["", *names], *rows]))
    _write(folder / "trades.csv", _trades(count, spots))
    (folder / "book.toml").write_text(_BOOK)
    return folder / "book.toml"


def _run(book: Path, *flags: str) -> tuple[float, float]:
    """The seconds, and the peak memory of the largest process in MB."""
    out = book.with_name("out.csv")
    command = [sys.executable, "-m", "pipeline", "price", str(book), f"--output={out}", *flags]
    start = perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        _, _, usage = os.wait4(run.pid, 0)
    return perf_counter() - start, usage.ru_maxrss / 1024


def _measure(count: int, *flags: str) -> list[object]:
    with tempfile.TemporaryDirectory() as name:
        book = write_book(Path(name), count)
        (limited := book.with_name("one.toml")).write_text(_BOOK + "threads = 1\n")
        (one, _), (every, megabytes) = (_run(file, "--fresh", *flags) for file in (limited, book))
        resumed, _ = _run(book, *flags)
        with book.with_name("out.csv").open(newline="") as file:
            converged = sum(row["converged"] == "True" for row in csv.DictReader(file))
    times = one, every, f"{one / every:.2f}", resumed
    return [f"{count:,}", " ".join(flags), *times, megabytes, f"{converged:,}"]


def _rows(counts: list[int]) -> Iterator[list[object]]:
    _measure(200, "--greeks")  # compiles what the others need
    yield from map(_measure, counts)
    yield from (_measure(count, "--greeks") for count in counts[1:2])


if __name__ == "__main__":
    sizes = [int(word) for word in sys.argv[1:]] or [1_000, 10_000, 100_000]
    times = ["One core (s)", "All cores (s)", "Ratio", "Unchanged (s)"]
    show(["Trades", "Flags", *times, "Peak MB", "Converged"], _rows(sizes))
