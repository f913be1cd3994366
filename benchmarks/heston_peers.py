"""The usual Heston schemes in plain NumPy, and QuantLib's engine for an Asian on one asset."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import QuantLib as ql
from scipy.special import ndtr

from engine import Basket, Heston
from engine.arrays import Floats

# From the variances, the step, and the normals of Z and of what W has besides: the next
# variances, and the log returns.
Scheme = Callable[[Heston, Floats, float, Floats, Floats], tuple[Floats, Floats]]


def euler(model: Heston, v: Floats, step: float, z: Floats, u: Floats) -> tuple[Floats, Floats]:
    """With full truncation."""
    positive = np.maximum(v, 0)
    deviation = np.sqrt(positive * step)
    following = v + model.kappa * (model.theta - positive) * step + model.xi * deviation * z
    return following, deviation * (model.rho * z + u) - positive * step / 2


def andersen(model: Heston, v: Floats, step: float, z: Floats, u: Floats) -> tuple[Floats, Floats]:
    """The QE scheme, for each asset on correlated normals."""
    kappa, theta, decay = model.kappa, model.theta, np.exp(-model.kappa * step)
    mean = theta + (v - theta) * decay
    psi = model.xi**2 * (1 - decay) / kappa * (v * decay + theta * (1 - decay) / 2) / mean**2
    share = np.sqrt(np.maximum(1 - psi / 2, 0))
    quadratic = (np.sqrt(share) + np.sqrt(1 - share) * z) ** 2
    exponential = (psi + 1) / 2 * np.maximum(np.log(2 / (psi + 1) / ndtr(-z)), 0)
    following = mean * np.where(psi < 1.5, quadratic, exponential)
    integral = (v + following) * step / 2
    along = (following - v - kappa * (theta * step - integral)) / model.xi
    return following, model.rho * along + np.sqrt(integral) * u - integral / 2


def payoffs(
    scheme: Scheme, option: Basket, model: Heston, steps: int, normals: Iterable[Floats]
) -> Floats:
    """Of a call, discounted. Each step's normals have the shape (2, paths, assets)."""
    rate: Any = model.rate
    root, rho, v = np.linalg.cholesky(model.correlation), model.rho, model.variances
    logs = np.log(model.spots) + rate * option.maturity
    for w, own in normals:
        w = w @ root.T
        z = rho * w + np.sqrt(1 - rho**2) * own
        v, returns = scheme(model, v, option.maturity / steps, z, w - rho * z)
        logs = logs + returns
    gains = np.maximum(np.exp(logs).mean(axis=1) - option.strike, 0)
    return np.asarray(gains * np.exp(-rate * option.maturity))


def quantlib_asian(model: Heston, days: list[int], steps: int, paths: int) -> tuple[float, float]:
    """The at-the-money call and its standard error, with the geometric Asian as a control."""
    today, count = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    curves = (ql.YieldTermStructureHandle(ql.FlatForward(today, r, count)) for r in (model.rate, 0))
    values = (model.variances, model.kappa, model.theta, model.xi, model.rho)
    spot = model.spots.item()
    process = ql.HestonProcess(*curves, ql.makeQuoteHandle(spot), *(x.item() for x in values))
    dates = [today + day for day in days]
    call, exercise = ql.PlainVanillaPayoff(ql.Option.Call, spot), ql.EuropeanExercise(dates[-1])
    option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, dates, call, exercise)
    option.setPricingEngine(
        ql.MCPRDiscreteArithmeticAPHestonEngine(
            process, requiredSamples=paths, seed=1, timeSteps=steps, controlVariate=True
        )
    )
    return float(option.NPV()), float(option.errorEstimate())
