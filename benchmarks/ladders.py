"""Each contestant's settings from coarse to fine, and the error and time of each."""

import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from benchmarks import numpy_peer, pyfeng_peer, quantlib_peer
from benchmarks.baskets import Contract
from benchmarks.timing import Call, least_times

_TOLERANCES = np.logspace(-1, -12, 23).tolist()
# For the leading factors of a tensor rule, ever more of which get a node more
_NODES = [[2 + (size - 1 - k) // 3 for k in range(size)] for size in range(1, 11)]
_LADDERS: dict[str, tuple[Callable[[Any, Any], float], list[Any]]] = {
    "auto": (lambda b, tolerance: b.price(rtol=tolerance).value, _TOLERANCES),
    "aSG+CS": (lambda b, tolerance: b.price("aSG+CS", rtol=0, atol=tolerance).value, _TOLERANCES),
    "NumPy aSG+CS": (numpy_peer.adaptive, _TOLERANCES),
    "QuantLib Choi": (quantlib_peer.choi, np.geomspace(1, 100, 22).tolist()),
    "QuantLib Choi, Asian": (quantlib_peer.choi_asian, np.geomspace(2, 40, 14).tolist()),
    "PyFENG Ju": (pyfeng_peer.ju, [None]),
    "PyFENG Choi": (pyfeng_peer.choi, _NODES),
    "QuantLib Sobol": (quantlib_peer.sobol, [2**k - 1 for k in range(7, 24)]),
}
_LONGEST = 1.0  # seconds; the ladder ends at a call this slow


class Rung(NamedTuple):
    call: Call
    error: float
    seconds: float


@cache
def reference(option: Contract) -> tuple[float, float]:
    """A price and its relative error bound, from a run far longer than any that it judges."""
    with warnings.catch_warnings(action="ignore"):
        result = option.price(rtol=1e-13)
    return result.value, result.error / result.value


def climb(contestant: str, option: Contract) -> Iterator[Rung]:
    function, settings = _LADDERS[contestant]
    for setting in settings:
        call = partial(function, option, setting)
        with warnings.catch_warnings(action="ignore"):
            error = abs(call() / reference(option)[0] - 1)
            (seconds,) = least_times([call], 0.05)
        yield Rung(call, error, seconds)
        if seconds > _LONGEST:
            return


def cheapest(contestant: str, option: Contract, accuracy: float) -> Call:
    """The first of two accurate rungs in a row, as one alone may be luck; or an accurate last."""
    candidate = None
    for rung in climb(contestant, option):
        if rung.error > accuracy:
            candidate = None
        elif candidate:
            break
        else:
            candidate = rung.call
    if candidate is None:
        raise RuntimeError(f"{contestant} did not reach {accuracy:g}")
    return candidate
