"""Exact prices of Asians on one asset. They share no numerical code with the engine.

The engine carries a density. Here the price itself is carried backwards, as a spline; or on a gamma
clock two dates are integrated directly.
"""

from typing import Any

import numpy as np
from scipy import interpolate, special

from benchmarks.coverage.case import Reference
from benchmarks.coverage.paths import discount, increments
from benchmarks.coverage.sums_references import clock_rule
from engine import Asian, VarianceGamma
from engine.arrays import Floats

_FAR = 9.0  # deviations


def _black(medians: Any, strikes: Any, deviations: Any, option: Asian) -> Floats:
    sign = 1 if option.side == "call" else -1
    d = np.log(medians / np.maximum(strikes, 1e-100)) / deviations
    if option.digital:
        return np.asarray(special.ndtr(sign * d))
    asset = medians * np.exp(deviations**2 / 2) * special.ndtr(sign * (d + deviations))
    return np.asarray(sign * (asset - strikes * special.ndtr(sign * d)))


def _normal_rule(spacing: float, far: float = _FAR) -> tuple[Floats, Floats]:
    z: Any = spacing * np.arange(-int(far / spacing) - 1, int(far / spacing) + 2)
    return z, np.exp(-z * z / 2) * spacing / np.sqrt(2 * np.pi)


def _by_induction(
    terms: Floats, steps: Floats, strike: float, option: Asian, fineness: float
) -> float:
    """The price as a function of the log of the terms that lie ahead, from the first date on."""
    ahead, variances = terms[::-1].cumsum()[::-1], (steps**2)[::-1].cumsum()[::-1]
    value: Any = lambda y: _black(np.exp(y), strike, steps[0], option)  # noqa: E731
    for k in range(1, len(steps)):
        far = _FAR + 2 + variances[0] ** 0.5
        narrowest, half = min(steps[k - 1], steps[k], 0.6), far * variances[k] ** 0.5
        z, masses = _normal_rule(0.45 / fineness * narrowest / steps[k], far)
        if k == len(steps) - 1:
            return float(masses @ value(np.log(terms[-2] + terms[-1] * np.exp(steps[k] * z))))
        count = int(10 * fineness * half / min(steps[k], 0.6)) + 20
        y = np.log(ahead[k]) + np.linspace(-half, half, count)
        found = value(np.logaddexp(np.log(terms[k - 1]), y[:, None] + steps[k] * z)) @ masses
        spline = interpolate.make_interp_spline(y, found / (strike + np.exp(y)), 9)

        def value(at: Floats, spline: Any = spline, y: Floats = y) -> Floats:
            return np.asarray(spline(at.clip(y[0], y[-1])) * (strike + np.exp(at)))

    return float(value(np.log(terms[0])))


def _on_two_clocks(
    terms: Floats, lengths: Floats, strike: float, option: Asian, model: Any, fineness: float
) -> float:
    """Given both clocks, Black's formula takes the step that moves the sum more."""
    (first, masses), (second, weights) = (clock_rule(model, h, int(90 * fineness)) for h in lengths)
    z, normal = _normal_rule(0.4 / fineness, 7.5)
    vol, theta, second, total = model.vols[0], model.theta[0], second[:, None], 0.0
    for clock, mass in zip(first, masses, strict=True):
        early, late = terms[0] * np.exp(theta * clock), terms[1] * np.exp(theta * (clock + second))
        one, two = vol * np.sqrt(clock), vol * np.sqrt(second)
        moved = np.exp(one * z)
        by_first = _black(early + late * np.exp(two * z), strike, one, option)
        by_second = _black(late * moved, strike - early * moved, two, option)
        total += (
            mass
            * weights
            @ np.where(one * (early + late) > two * late, by_first, by_second)
            @ normal
        )
    return float(total)


def average_price(option: Asian, model: Any, fineness: float) -> float:
    """With a weight of 1. On a gamma clock there must be two fixings still to come."""
    count, today = len(option.fixings) + len(option.past), (option.fixings == 0).sum()
    strike = option.strike - (option.past.sum() + today * model.spots[0]) / count
    dates, repeats = np.unique(option.fixings[option.fixings > 0], return_counts=True)
    growth, variances = (x.ravel() for x in increments(model, dates))
    forwards = model.spots[0] * repeats / count * np.exp(growth.cumsum())
    if isinstance(model, VarianceGamma):
        omega = np.log(1 - model.nu * (model.theta + model.vols**2 / 2)) / model.nu
        terms, lengths = forwards * np.exp(omega * dates), np.diff(dates, prepend=0)
        value = _on_two_clocks(terms, lengths, strike, option, model, fineness)
    else:
        terms = forwards * np.exp(-variances.cumsum() / 2)
        value = _by_induction(terms, np.sqrt(variances), strike, option, fineness)
    return discount(model, option.maturity) * value


def average_reference(option: Asian, model: Any) -> Reference:
    fine, *coarse = (average_price(option, model, fineness) for fineness in (1, 0.85, 0.7))
    rounding = 1e-15 * len(option.fixings) * (1 if option.digital else option.strike)
    return fine, 2 * max(abs(fine - value) for value in coarse) + 1e-12 * fine + rounding
