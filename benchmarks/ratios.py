"""Times beside NumPy and QuantLib, and of our methods beside one another."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

import engine
from benchmarks import numpy_peer
from benchmarks.baskets import basket
from benchmarks.ladders import cheapest
from benchmarks.timing import least_times, show

_POINTS = 3 * 6**7


def _sampling() -> Iterator[list[object]]:
    for method in ("MC", "QMC", "MC+CS", "QMC+CS"):
        row: list[object] = [method]
        for one in map(basket, (3, 8, 25)):
            peer = partial(numpy_peer.sampling, one, method, _POINTS)
            own = partial(one.price, method, points=_POINTS)
            if abs(peer() / own().value - 1) > 0.02:
                raise RuntimeError(f"{method}: the prices disagree")
            theirs, ours = least_times([peer, own])
            row.append(f"{1e9 * ours / _POINTS:.3g} ns, {theirs / ours:.1f}x")
        yield row


def _to_accuracy() -> Iterator[list[object]]:
    for own, peer, assets, accuracy in (
        ("aSG+CS", "NumPy aSG+CS", 3, 1e-9),
        ("aSG+CS", "NumPy aSG+CS", 8, 1e-8),
        ("aSG+CS", "NumPy aSG+CS", 25, 2e-5),
        ("auto", "QuantLib Choi", 3, 1e-9),
        ("auto", "QuantLib Choi", 8, 1e-6),
        ("auto", "QuantLib Choi", 8, 1e-9),
        ("auto", "QuantLib Sobol", 25, 2e-4),
        ("auto", "QuantLib Sobol", 35, 2e-4),
    ):
        ours, theirs = least_times([cheapest(who, basket(assets), accuracy) for who in (own, peer)])
        yield [own, assets, f"{accuracy:.0e}", 1e3 * ours, peer, 1e3 * theirs, theirs / ours]


def _within() -> Iterator[list[object]]:
    for method, plain in (("aSG+CS", "QMC"), ("MC+CS+CV", "MC+CS"), ("QMC+CS+CV", "QMC+CS")):
        calls = [partial(basket(25).price, name, points=139_968) for name in (method, plain)]
        first, second = np.array(least_times(calls)) / [call().points for call in calls]
        yield [f"{method} over {plain}, for each point, d = 25", float(first / second)]
    option, model = basket(8).contract()
    strikes = option.strike * np.linspace(0.7, 1.3, 100)
    together, apart = least_times(
        [
            partial(engine.ladder, option, model, strikes),
            lambda: [engine.price(engine.Basket(strike, 1), model) for strike in strikes],
        ]
    )
    yield ["`ladder` over 100 calls of `price`, d = 8", together / apart]


if __name__ == "__main__":
    warnings.simplefilter("ignore", engine.ConvergenceWarning)
    show(["Time for a point, and lead over NumPy", "d = 3", "d = 8", "d = 25"], _sampling())
    show(["Method", "d", "Accuracy", "ms", "Peer", "ms", "Ratio"], _to_accuracy())
    show(["Cost of", "Ratio"], _within())
