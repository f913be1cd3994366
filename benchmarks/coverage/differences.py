"""Reference Greeks, by differences of a reference price."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks.coverage.case import Case, Reference, any_of, greeks_of
from benchmarks.coverage.paths import dates_of
from engine import Asian, Autocallable, Barrier, CashDividends, Curve, Heston, Payoff

Pricer = Callable[[Any, Any, float], float]  # of an option and a model, with a fineness up to 1
_ROUNDING = 1e-14  # of the spot, in a reference price


def _later(option: Any, step: float) -> Any:
    """The option once this much time has passed. A fixing that is made today stays so."""
    if isinstance(option, Barrier):
        return Barrier(_later(option.option, step), option.level, option.kind, option.dates - step)
    if isinstance(option, Payoff):
        return replace(option, dates=np.where(option.dates > 0, option.dates - step, 0))
    if isinstance(option, Autocallable):
        return replace(option, dates=option.dates - step, barrier_dates=option.barrier_dates - step)
    option = replace(option, maturity=2 * option.maturity)  # so that every fixing fits meanwhile
    if isinstance(option, Asian):
        option = replace(option, fixings=np.where(option.fixings > 0, option.fixings - step, 0))
    return replace(option, maturity=option.maturity / 2 - step)


def _shifted(quote: Any, step: float) -> Any:
    return Curve(quote.times, quote.values + step) if isinstance(quote, Curve) else quote + step


def _moved(option: Any, model: Any, name: str, asset: int, step: float) -> tuple[Any, Any]:
    if name == "theta":
        dividends = [
            replace(x, times=x.times - step) if isinstance(x, CashDividends) else x
            for x in model.dividends
        ]
        return _later(option, step), replace(model, dividends=dividends)
    if name == "rho":
        return option, replace(model, rate=_shifted(model.rate, step))
    if name == "vega" and isinstance(model, Heston):
        vols = np.sqrt(model.variances) + step * (np.arange(len(model.spots)) == asset)
        return option, replace(model, variances=vols**2)
    if name == "correlation":  # with the next asset
        matrix, other = model.correlation.copy(), (asset + 1) % len(model.spots)
        matrix[asset, other] = matrix[other, asset] = matrix[asset, other] + step
        return option, replace(model, correlation=matrix)
    field = "vols" if name == "vega" else "spots"
    values = getattr(model, field)
    moved = [_shifted(value, step * (k == asset)) for k, value in enumerate(values)]
    return option, replace(model, **{field: moved})


def difference(option: Any, model: Any, pricer: Pricer, name: str, asset: int) -> Reference:
    """One Greek, or the diagonal of gamma, by Richardson's extrapolation of central differences."""
    dates = dates_of(option)
    first = dates[dates > 0][0]
    vol = model.vols[asset] if hasattr(model, "vols") else model.variances[asset] ** 0.5
    vol = vol.values.min() if isinstance(vol, Curve) else vol or max(model.vols)
    step = {"theta": first, "rho": vol / option.maturity**0.5, "vega": vol}.get(name)
    step = 1 - np.abs(np.triu(model.correlation, 1)).max() if name == "correlation" else step
    step = 0.01 * (step or model.spots[asset] * vol * first**0.5)

    def central(h: float, fineness: float) -> float:
        up, down = (pricer(*_moved(option, model, name, asset, x), fineness) for x in (h, -h))
        if name == "gamma":
            return (up + down - 2 * pricer(option, model, fineness)) / h**2
        return (up - down) / (2 * h)

    wide, narrow, coarse = central(step, 1), central(step / 2, 1), central(step / 2, 0.8)
    rounding = _ROUNDING * model.spots.max() * (4 / step) ** (1 + (name == "gamma"))
    return (4 * narrow - wide) / 3, abs(narrow - wide) / 3 + 2 * abs(narrow - coarse) + rounding


def with_greeks(
    option: Any, model: Any, pricer: Pricer, random: Generator, names: tuple[str, ...]
) -> Case:
    """The case of one entry of one of these Greeks."""
    name, asset = any_of(random, *names), int(random.integers(len(model.spots)))
    entry = {"theta": (), "rho": (), "gamma": (asset, asset)}.get(name, asset)
    entry = (asset, (asset + 1) % len(model.spots)) if name == "correlation" else entry
    unit = {"delta": 0.3, "gamma": 0.02}.get(name, 20.0)
    unit /= 30 if getattr(getattr(option, "option", option), "digital", False) else 1
    reference = partial(difference, option, model, pricer, name, asset)
    return Case(option, model, reference, partial(greeks_of, {name: entry}), unit)
