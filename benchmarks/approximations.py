"""`auto` beside Ju's approximation, which has no bound: at that one's accuracy, and at 1e-6."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from benchmarks import pyfeng_peer
from benchmarks.baskets import Average, Basket, basket, index
from benchmarks.ladders import cheapest, reference
from benchmarks.timing import least_times, show

_ASSETS = 5, 10, 25, 50, 100


def _rows() -> Iterator[list[object]]:
    options: dict[str, Basket | Average] = {
        **{f"{assets} assets, correlation 0.5": index(assets) for assets in _ASSETS},
        **{f"{assets} assets, the paper's ranges": basket(assets) for assets in _ASSETS},
        **{f"Asian, {dates} dates": Average(dates) for dates in (12, 52, 250)},
    }
    for name, option in options.items():
        exact, ju = reference(option)[0], partial(pyfeng_peer.ju, option)
        accuracy = abs(ju() / exact - 1)
        calls: list[Any] = [ju, cheapest("auto", option, accuracy), option.price]
        theirs, ours, default = (1e3 * seconds for seconds in least_times(calls, 0.5))
        error = abs(calls[1]() / exact - 1)
        yield [name, f"{accuracy:.0e}", theirs, f"{error:.0e}", ours, ours / theirs, default]


if __name__ == "__main__":
    header = ["Option", "Ju's error", "ms", "auto's error", "ms", "Ratio", "ms for a bound of 1e-6"]
    show(header, _rows())
