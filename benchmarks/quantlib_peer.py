"""QuantLib's two best engines for a basket, and its best for an Asian."""

from typing import Any

import numpy as np
import QuantLib as ql

from benchmarks.baskets import Average, Basket


def _processes(basket: Basket) -> list[Any]:
    calendar, days = ql.NullCalendar(), ql.Actual365Fixed()
    no_rate = ql.YieldTermStructureHandle(ql.FlatForward(0, calendar, 0.0, days))
    surfaces = (ql.BlackConstantVol(0, calendar, vol, days) for vol in basket.vols)
    return [
        ql.BlackScholesProcess(ql.makeQuoteHandle(spot), no_rate, ql.BlackVolTermStructureHandle(s))
        for spot, s in zip(basket.spots, surfaces, strict=True)
    ]


def _correlation(basket: Basket) -> Any:
    if isinstance(basket.correlation, list):
        return ql.Matrix(basket.correlation)
    return ql.Matrix(np.where(np.eye(len(basket.spots)), 1.0, basket.correlation).tolist())


def _value(basket: Basket, pricer: Any, best: bool = False) -> float:
    call = ql.PlainVanillaPayoff(ql.Option.Call, basket.strike)
    in_a_year = ql.EuropeanExercise(ql.Settings.instance().evaluationDate + 365)
    payoff = ql.MaxBasketPayoff(call) if best else ql.AverageBasketPayoff(call, len(basket.spots))
    option = ql.BasketOption(payoff, in_a_year)
    option.setPricingEngine(pricer)
    return float(option.NPV())


def choi(basket: Basket, fineness: float) -> float:
    return _value(basket, ql.ChoiBasketEngine(_processes(basket), _correlation(basket), fineness))


def choi_book(market: Basket, trades: list[tuple[Any, float]], fineness: float) -> list[float]:
    """Each trade is some of the market's assets, and a strike. The processes are built once."""
    processes, matrix, values = _processes(market), np.array(market.correlation), []
    for assets, strike in trades:
        block = ql.Matrix(matrix[assets][:, assets].tolist())
        pricer = ql.ChoiBasketEngine([processes[a] for a in assets], block, fineness)
        values.append(_value(Basket([0.0] * len(assets), [], [], strike), pricer))
    return values


def sobol(basket: Basket, points: int, best: bool = False) -> float:
    assets = ql.StochasticProcessArray(_processes(basket), _correlation(basket))
    pricer = ql.MCLDEuropeanBasketEngine(assets, 1, requiredSamples=points, seed=1)
    return _value(basket, pricer, best)


def choi_asian(average: Average, fineness: float) -> float:
    """Its dates are whole days, so the fixings are a day apart, with the volatility to suit."""
    today, vol = ql.Settings.instance().evaluationDate, average.vol * (365 / average.dates) ** 0.5
    dates = [today + day for day in range(1, average.dates + 1)]
    call = ql.PlainVanillaPayoff(ql.Option.Call, average.spot)
    terms = ql.Average.Arithmetic, 0.0, 0, dates, call, ql.EuropeanExercise(dates[-1])
    option = ql.DiscreteAveragingAsianOption(*terms)
    (process,) = _processes(Basket([average.spot], [vol], 1, average.spot))
    option.setPricingEngine(ql.ChoiAsianEngine(process, fineness))
    return float(option.NPV())
