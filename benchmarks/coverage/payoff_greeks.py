"""Seeded Greeks of payoffs in Python, under each model, with and without their kinks."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks.coverage import barriers, notes
from benchmarks.coverage.barrier_references import barrier_price
from benchmarks.coverage.case import Case, Kind, any_of, between
from benchmarks.coverage.differences import with_greeks
from benchmarks.coverage.dividends import any_dividends
from benchmarks.coverage.geometric import Geometric, geometric_price
from benchmarks.coverage.heston import any_asset
from benchmarks.coverage.heston_references import RATE, Solvable
from benchmarks.coverage.note_references import note_price
from benchmarks.coverage.own_processes import any_scheme, capped_kind
from benchmarks.coverage.paths import increments
from benchmarks.coverage.sums import any_correlation
from engine import Basket, BlackScholes, Curve, Payoff, Quanto, VarianceGamma
from engine.arrays import Floats

_USUAL = "delta", "gamma", "vega", "rho"


def _dates(random: Generator, most: int) -> Floats:
    """They may begin today, or in a few days."""
    count = int(random.integers(1, most + 1))
    dates = between(random, 0.25, 2) * np.arange(1, count + 1) / count
    dates[0] = between(random, 0.004, 0.02) if 1 < count < 7 and random.random() < 0.2 else dates[0]
    return np.append(0.0, dates) if random.random() < 0.25 else dates


def _powers(random: Generator, dates: Floats, assets: int, averages: bool) -> Floats:
    """A payment at the end or on each date, on a mean or a ratio, and perhaps over today's."""
    own = random.dirichlet([2] * assets)
    if assets > 1 and random.random() < 0.3:
        own[-1] *= -1
    powers = np.eye(len(dates))[dates > 0][-any_of(random, 1, 1, 3) :]
    if averages and random.random() < 0.5:
        powers = powers[:, ::-1].cumsum(axis=1)[:, ::-1] * (dates > 0)
        powers /= powers.sum(axis=1, keepdims=True)
    powers[:, 0] += (dates[0] == 0) * random.uniform(-0.7, 0.5)
    return powers[:, :, None] * own


def _payoff(
    random: Generator, dates: Floats, powers: Floats, deviation: float, far: float
) -> Payoff:
    """A call, a digital, a range, a capped call, or a note that loses at once below a level."""
    low = 100 * np.exp(deviation * random.uniform(-far, far))
    levels = np.array([low, low * np.exp(deviation * between(random, 0.1, 2))])
    calls, digitals, cash = any_of(
        random,
        ([1, 0], [0, 0], 0),
        ([0, 0], [30, 0], 0),
        ([0, 0], [30, -30], 0),
        ([1, -1], [0, 0], 0),
        ([0, 0.1], [40, 0], 65),
    )
    used = np.flatnonzero(np.abs(calls) + np.abs(digitals))
    paid: Any = Geometric(
        powers, levels[used], np.array(calls)[used], np.array(digitals)[used], cash
    )
    return Payoff(paid, dates, any_of(random, None, paid.kink))


def _gaussian_payoff(random: Generator, model: Any, most: int, far: float = 1.5) -> Payoff:
    dates = _dates(random, most)
    powers = _powers(random, dates, len(model.spots), True)
    steps = powers[-1, ::-1].cumsum(axis=0)[::-1][dates > 0]
    variance = np.einsum("ka,kab,kb->", steps, increments(model, dates[dates > 0])[1], steps)
    return _payoff(random, dates, powers, variance**0.5, far)


def _flat(random: Generator, least: int, most: int) -> Any:
    assets = int(random.integers(least, most + 1))
    correlation = 0.9 * any_correlation(random, assets) + 0.1 * np.eye(assets)
    return BlackScholes([100] * assets, random.uniform(0.1, 0.45, assets), correlation, RATE, 0.01)


def _case(random: Generator, option: Payoff, model: Any, names: tuple[str, ...]) -> Case:
    names = tuple(x for x in names if x != "correlation" or len(model.spots) > 1)
    return with_greeks(option, model, geometric_price, random, names)


def _log_normal(random: Generator, assets: int = 4, dates: int = 4, far: float = 1.5) -> Case:
    model = _flat(random, 1, assets)
    option = _gaussian_payoff(random, model, dates, far)
    return _case(random, option, model, (*_USUAL, "theta", "correlation"))


def _curves(random: Generator) -> Case:
    flat = _flat(random, 1, 3)
    vols = [Curve([0.3, 1.5], vol * np.array([random.uniform(0.7, 1.3), 1])) for vol in flat.vols]
    quanto = Quanto(0.01, 0.15, random.uniform(-0.6, 0.6, len(vols)))
    model = replace(
        flat,
        vols=vols,
        rate=Curve([0.5, 2], random.uniform(0, 0.06, 2)),
        dividends=any_dividends(random, len(vols)),
        quanto=any_of(random, None, quanto),
    )
    return _case(random, _gaussian_payoff(random, model, 4), model, (*_USUAL, "correlation"))


def _degenerate(random: Generator) -> Case:
    """Two assets move as one, or nearly so, or one is cash."""
    flat = _flat(random, 2, 2)
    link = any_of(random, 1, -1, 1 - between(random, 1e-4, 1e-2))
    model = any_of(random, replace(flat, correlation=link), replace(flat, vols=[flat.vols[0], 0]))
    option = _gaussian_payoff(random, model, 3)
    # Vega is odd in a vol of 0, which differences of the reference cannot follow.
    return _case(random, option, model, _USUAL if all(model.vols) else ("delta", "gamma", "theta"))


def _one_date_each(random: Generator, model: Any, vol: float, names: tuple[str, ...]) -> Case:
    dates = _dates(random, 2)
    powers = _powers(random, dates, len(model.spots), False)
    deviation = vol * dates[-1] ** 0.5 * float(np.linalg.norm(powers[-1, -1]))
    return _case(random, _payoff(random, dates, powers, deviation, 1.5), model, names)


def _clocked(random: Generator) -> Case:
    flat = _flat(random, 1, 2)
    market = flat.spots, flat.vols, flat.correlation, RATE
    model = VarianceGamma(*market, nu=between(random, 0.05, 0.4), theta=random.uniform(-0.3, 0))
    return _one_date_each(random, model, max(model.vols), (*_USUAL, "theta", "correlation"))


def _heston(random: Generator) -> Case:
    own = [any_asset(random, (0.2, 1.0)) for _ in range(any_of(random, 1, 1, 2))]
    model = Solvable(Basket(100, 1), own, 0).model
    return _one_date_each(random, model, own[0].variance(0.3) ** 0.5, (*_USUAL, "vega"))


def _named(random: Generator) -> Case:
    case: Case = any_of(random, _log_normal, _log_normal, _clocked)(random)
    method = any_of(random, "MC", "RQMC") + "+NS" * bool(case.option.kink)
    return case._replace(ask=partial(case.ask, method=method, seed=int(random.integers(2, 2**31))))


def _as_process(draw: Callable[[Generator], tuple[Any, Any, Any]], random: Generator) -> Case:
    option, flat, pricer = draw(random)
    case = with_greeks(option, flat, pricer, random, ("delta", "delta", "gamma"))
    return case._replace(model=any_scheme(random, flat))


def _own_payoff(random: Generator) -> tuple[Any, Any, Any]:
    flat = _flat(random, 1, 2)
    if len(flat.spots) > 1 and random.random() < 0.3:
        flat = replace(flat, vols=flat.vols[0], correlation=1 - between(random, 1e-4, 1e-1))
    return _gaussian_payoff(random, flat, 3, any_of(random, 1.5, 3.5)), flat, geometric_price


def _barrier_or_note(random: Generator) -> tuple[Any, Any, Any]:
    assets, soon = any_of(random, 1, 2), random.random() < 0.3
    if random.random() < 0.6:
        return *barriers.gaussian(random, assets, (0.2, 4), soon)[:2], barrier_price
    flat = BlackScholes([100] * assets, random.uniform(0.1, 0.45, assets), 0, RATE)
    return notes.any_note(random, assets, 2, soon), flat, note_price


_KIND = partial(Kind, tolerances=(5e-2, 5e-3), max_points=100_000)
KINDS = {
    "Payoff's Greeks": _KIND(_log_normal, tolerances=(5e-2, 5e-3, 5e-5)),
    "Payoff's Greeks, far out": _KIND(partial(_log_normal, far=4.5), share=0.5),
    "Payoff's Greeks, many dates": _KIND(partial(_log_normal, assets=2, dates=40), share=0.25),
    "Payoff's Greeks, curves and dividends": _KIND(_curves, share=0.5),
    "Payoff's Greeks, singular market": _KIND(_degenerate, share=0.5),
    "Payoff's Greeks, gamma clock": _KIND(_clocked, share=0.5),
    "Payoff's Greeks, named samplers": _KIND(_named, share=0.5),
    "Payoff's Greeks under Heston": capped_kind(_heston, tolerances=(0.2, 2e-2), share=0.5),
}
PROCESSES = {
    "Greeks of a Payoff on an own process": capped_kind(
        partial(_as_process, _own_payoff), tolerances=(0.2, 2e-2)
    ),
    "Greeks of a barrier or note on an own process": capped_kind(
        partial(_as_process, _barrier_or_note), tolerances=(0.2, 2e-2)
    ),
}
