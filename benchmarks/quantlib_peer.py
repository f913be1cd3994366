"""QuantLib's two best engines for a basket."""

from typing import Any

import numpy as np
import QuantLib as ql

from benchmarks.baskets import Basket


def _processes(basket: Basket) -> list[Any]:
    calendar, days = ql.NullCalendar(), ql.Actual365Fixed()
    no_rate = ql.YieldTermStructureHandle(ql.FlatForward(0, calendar, 0.0, days))
    surfaces = (ql.BlackConstantVol(0, calendar, vol, days) for vol in basket.vols)
    return [
        ql.BlackScholesProcess(ql.makeQuoteHandle(spot), no_rate, ql.BlackVolTermStructureHandle(s))
        for spot, s in zip(basket.spots, surfaces, strict=True)
    ]


def _value(basket: Basket, pricer: Any, best: bool = False) -> float:
    call = ql.PlainVanillaPayoff(ql.Option.Call, basket.strike)
    in_a_year = ql.EuropeanExercise(ql.Settings.instance().evaluationDate + 365)
    payoff = ql.MaxBasketPayoff(call) if best else ql.AverageBasketPayoff(call, len(basket.spots))
    option = ql.BasketOption(payoff, in_a_year)
    option.setPricingEngine(pricer)
    return float(option.NPV())


def choi(basket: Basket, fineness: float) -> float:
    correlation = ql.Matrix(basket.correlation)
    return _value(basket, ql.ChoiBasketEngine(_processes(basket), correlation, fineness))


def choi_book(market: Basket, trades: list[tuple[Any, float]], fineness: float) -> list[float]:
    """Each trade is some of the market's assets, and a strike. The processes are built once."""
    processes, matrix, values = _processes(market), np.array(market.correlation), []
    for assets, strike in trades:
        block = ql.Matrix(matrix[assets][:, assets].tolist())
        pricer = ql.ChoiBasketEngine([processes[a] for a in assets], block, fineness)
        values.append(_value(Basket([0.0] * len(assets), [], [], strike), pricer))
    return values


def sobol(basket: Basket, points: int, best: bool = False) -> float:
    assets = ql.StochasticProcessArray(_processes(basket), basket.correlation)
    pricer = ql.MCLDEuropeanBasketEngine(assets, 1, requiredSamples=points, seed=1)
    return _value(basket, pricer, best)
