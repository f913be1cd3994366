"""What the wider calls cost: many options, Greeks, curves, own functions, extremes and barriers."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from time import perf_counter
from typing import Any
from unittest.mock import patch

import numpy as np

import engine
from benchmarks import quantlib_peer
from benchmarks.baskets import basket, index
from benchmarks.timing import Call, least_times, show
from engine.arrays import Floats
from engine.routes.fast_path import batches

_COUNT = 1000


def _ratio(first: Call, second: Call) -> float:
    first(), second()
    times = least_times([first, second])
    return times[0] / times[1]


def _scenarios(rtol: float) -> float:
    """What the sharing of a grid gains, within `price_many`."""
    one, random = basket(8), np.random.default_rng(0)
    moves = np.exp(0.03 * random.standard_normal((_COUNT, 2, 8))) * [one.spots, one.vols]
    models, option = (
        [engine.BlackScholes(s, v, one.correlation) for s, v in moves],
        one.contract()[0],
    )
    shared = partial(engine.price_many, [option] * _COUNT, models, rtol=rtol)
    return _ratio(patch.object(batches, "price_on_reference_grid", lambda *_: None)(shared), shared)


def _book() -> float:
    """Choi gets the coarsest rule that brings 99 in 100 of the trades to 1e-6."""
    market, random = basket(25), np.random.default_rng(0)
    model, chosen = market.contract()[1], [random.choice(25, 3, False) for _ in range(_COUNT)]
    trades = [(k, model.spots[k].mean() * random.uniform(0.85, 1.15)) for k in chosen]
    weights = [np.bincount(k, minlength=25) / 3 for k in chosen]

    def ours(rtol: float = 1e-6) -> list[engine.Result]:
        options = [engine.Basket(x[1], 1, w) for x, w in zip(trades, weights, strict=True)]
        return engine.price_many(options, model, rtol=rtol)

    exact = np.array([result.value for result in ours(1e-10)])
    calls = (partial(quantlib_peer.choi_book, market, trades, 1.25**k) for k in range(3, 25))
    return _ratio(next(f for f in calls if np.quantile(abs(f() / exact - 1), 0.99) <= 1e-6), ours)


def _overhead(method: str) -> float:
    """The time outside a cheap function, over that inside."""
    inside = [0.0]

    def f(z: Floats) -> Any:
        start = perf_counter()
        values = np.exp(z).sum(axis=1) * np.cos(z[:, 0])
        inside[0] += perf_counter() - start
        return values

    shares: list[float] = []
    for _ in range(5):
        inside[0] = 0.0
        shares.append(engine.integrate(f, 8, method, points=2**19).seconds / inside[0] - 1)
    return min(shares)


def _within() -> Iterator[list[object]]:
    yield ["QuantLib Choi over `price_many`, 1,000 trades of three assets to 1e-6", _book()]
    for rtol in (1e-6, 1e-8):
        yield [
            f"Own grids over a shared one, 1,000 scenarios of d = 8 to {rtol:g}",
            _scenarios(rtol),
        ]
    option, model = basket(25).contract()
    price = partial(engine.price, option, model, rtol=1e-4)
    for which in (["delta", "vega"], ["delta", "gamma", "vega"]):
        greeks = partial(engine.greeks, option, model, which=which, rtol=1e-4)
        yield [f"{', '.join(which)} over the price, d = 25 to 1e-4", _ratio(greeks, price)]
    one, times = basket(8), [0.25, 0.5, 1, 2, 5]
    vols = [engine.Curve(times, [vol] * len(times)) for vol in one.vols]
    curved = engine.BlackScholes(one.spots, vols, one.correlation, engine.Curve(times, [0] * 5))
    prices = (partial(engine.price, one.contract()[0], x) for x in (curved, one.contract()[1]))
    yield ["curves over a flat market, d = 8", _ratio(*prices)]
    for method in ("MC", "RQMC", "aSG"):
        yield [f"`integrate` by {method}, over the function's own time", _overhead(method)]


def _extremes() -> Iterator[list[object]]:
    for assets in (3, 5):
        one = replace(basket(assets), spots=[100.0] * assets, strike=110.0)
        ours = partial(engine.price, engine.BestOf(one.strike, 1), one.contract()[1], rtol=1e-5)
        exact = ours(rtol=1e-9).value
        calls = [partial(quantlib_peer.sobol, one, 2**k - 1, True) for k in range(12, 25)]
        rungs = ((call, abs(call() / exact - 1) <= 1e-5) for call in calls)
        theirs = next(a for (a, good), (_, again) in pairwise(rungs) if good and again)
        yield [f"QuantLib Sobol over auto, best of {assets} to 1e-5", _ratio(theirs, ours)]


def _reach() -> Iterator[list[object]]:
    def knock_out(option: Any, dates: int) -> engine.Barrier:
        return engine.Barrier(option, 80, "down-and-out", np.arange(1, dates + 1) / dates)

    call, put = engine.Basket(100, 1), engine.WorstOf(100, 1, "put")
    for name, option, assets, rtol in (
        *(("worst-of put", put, *x) for x in ((3, 1e-9), (5, 1e-6), (10, 5e-5), (20, 1e-4))),
        ("average strike, 12 dates", engine.AverageStrike(np.arange(1, 13) / 12), 1, 1e-4),
        ("average strike, 12 dates", engine.AverageStrike(np.arange(1, 13) / 12), 3, 1e-4),
        ("knock-out call, 12 dates", knock_out(call, 12), 1, 1e-6),
        ("knock-out call, 250 dates", knock_out(call, 250), 1, 1e-6),
        ("knock-out call, 12 dates", knock_out(call, 12), 5, 1e-3),
        ("knock-out call, 250 dates", knock_out(call, 250), 2, 1e-3),
        ("knock-out worst-of put, 12 dates", knock_out(put, 12), 3, 1e-3),
    ):
        model = engine.BlackScholes([100] * assets, basket(assets).vols, 0.6, 0.03)
        engine.price(option, model, rtol=0.1)
        result = engine.price(option, model, rtol=rtol)
        yield [name, assets, f"{rtol:.0e}", result.status, result.method, 1e3 * result.seconds]


def _many_terms() -> Iterator[list[object]]:
    def asian(dates: int = 12) -> engine.Asian:
        return engine.Asian(100, np.arange(1, dates + 1) / dates)

    def clocked(assets: int) -> engine.VarianceGamma:
        return engine.VarianceGamma([100] * assets, 0.25, 0.5, nu=0.3, theta=-0.14)

    price, greeks, (call, fifty) = engine.price, engine.greeks, index(50).contract()
    one, five = engine.BlackScholes(100, 0.3, 1), index(5).contract()[1]
    knock_out = engine.Barrier(call, 80, "down-and-out", asian().fixings)
    calls: dict[str, Any] = {
        "Asian on 5 assets, 12 dates": partial(price, asian(), five),
        "Asian on 5 assets, 52 dates": partial(price, asian(52), five),
        "Variance-Gamma Asian, 12 dates": partial(price, asian(), clocked(1)),
        "Variance-Gamma Asian, 250 dates": partial(price, asian(250), clocked(1)),
        "Variance-Gamma Asian on 3 assets, to 3e-4": partial(price, asian(), clocked(3), rtol=3e-4),
        "Greeks of an Asian, 250 dates": partial(greeks, asian(250), one),
        "Greeks of a knock-out call, 12 dates": partial(greeks, knock_out, one),
        "Delta and vega of 50 assets, to 1e-4": partial(
            greeks, call, fifty, which=["delta", "vega"], rtol=1e-4
        ),
        "With gamma, to 1e-4": partial(greeks, call, fifty, rtol=1e-4),
    }
    for name, one_call in calls.items():
        result = one_call()
        yield [name, result.converged, result.method, 1e3 * least_times([one_call], 0.3)[0]]


if __name__ == "__main__":
    show(["Time of", "Ratio"], [*_within(), *_extremes()])
    show(["Option", "Assets", "rtol", "Status", "Method", "ms"], _reach())
    show(["Work", "Converged", "Method", "ms"], _many_terms())
