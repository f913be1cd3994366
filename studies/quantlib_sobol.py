"""QuantLib's quasi-Monte Carlo basket engine, as a method of a study."""

import numpy as np
import QuantLib as ql

import basketlab


def price(option: object, model: object, points: int) -> float:
    if not isinstance(option, basketlab.Basket) or not isinstance(model, basketlab.BlackScholes):
        raise basketlab.Decline("this engine prices Black-Scholes baskets only")
    if option.digital or option.weights is None or option.maturity == 0:
        raise basketlab.Decline("this wrapper takes plain calls and puts that have not expired")
    rate, vols, dividends = model.rate, model.vols, model.dividends
    curved = isinstance(vols, tuple) or isinstance(dividends, tuple)
    if isinstance(rate, basketlab.Curve) or curved or model.quanto:
        raise basketlab.Decline("this wrapper takes flat markets in one currency")
    today, days, years = ql.Settings.instance().evaluationDate, ql.Actual365Fixed(), option.maturity

    # QuantLib counts whole days, so time is rescaled to make the maturity exactly one year.
    def curve(rate: float) -> object:
        return ql.YieldTermStructureHandle(ql.FlatForward(today, rate * years, days))

    processes = []
    for spot, vol, dividend in np.transpose([model.spots, vols, dividends]).tolist():
        flat = ql.BlackConstantVol(today, ql.NullCalendar(), vol * years**0.5, days)
        quote, surface = ql.QuoteHandle(ql.SimpleQuote(spot)), ql.BlackVolTermStructureHandle(flat)
        processes.append(ql.BlackScholesMertonProcess(quote, curve(dividend), curve(rate), surface))
    side = ql.Option.Call if option.side == "call" else ql.Option.Put
    payoff = ql.AverageBasketPayoff(
        ql.PlainVanillaPayoff(side, option.strike), option.weights.tolist()
    )
    basket = ql.BasketOption(payoff, ql.EuropeanExercise(today + 365))
    assets = ql.StochasticProcessArray(processes, model.correlation.tolist())
    basket.setPricingEngine(
        ql.MCEuropeanBasketEngine(
            assets, "lowdiscrepancy", timeSteps=1, requiredSamples=points, seed=1
        )
    )
    return float(basket.NPV())
