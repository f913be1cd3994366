"""Seeded changes in price, under moves from a basis point to a crash, where the price is sampled.

The reference is the difference of two exact prices.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

import engine
from benchmarks.coverage import barriers, extremes, sums
from benchmarks.coverage.barrier_references import barrier_reference
from benchmarks.coverage.case import (
    Case,
    Figure,
    Kind,
    Reference,
    any_of,
    any_side,
    between,
    figures,
)
from benchmarks.coverage.heston import any_asset
from benchmarks.coverage.heston_references import RATE, Solvable
from benchmarks.coverage.note_references import note_reference
from benchmarks.coverage.own_processes import log_normal
from benchmarks.coverage.paths import payoff
from benchmarks.coverage.sector_references import sector_reference
from benchmarks.coverage.sums_references import reference
from engine import (
    Autocallable,
    Barrier,
    Basket,
    BestOf,
    BlackScholes,
    Heston,
    Payoff,
    VarianceGamma,
    WorstOf,
)

_SAMPLERS = "MC", "RQMC", "MC+NS", "RQMC+NS", "RQMC+CS", "RQMC+NS+CV", "RQMC+NS+IS"
_FEWEST_POINTS = 112  # with which the four levels of a `Process` can start


class _Trade(NamedTuple):
    option: Any
    model: Any
    exact: Callable[[Any], Reference]  # its price under any such model
    settings: dict[str, Any] = {}  # noqa: RUF012
    scheme: str | None = None  # by which a `Process` stands for the model


def _moved(random: Generator, trade: _Trade) -> Any:
    """Spots, vols, the rate, or all of them. Every other move is the same for all assets."""
    model, size = trade.model, between(random, 1e-4, 0.3)
    what = "spots" if trade.scheme else any_of(random, "spots", "spots", "vols", "rate", "all")
    # Assets that are alike stay so, as the reference of a basket in sectors needs.
    kinds = np.unique(model.spots, return_inverse=True)[1] if len(model.spots) > 8 else None
    count = any_of(random, 1, len(model.spots))
    spots, vols = np.resize(size * random.uniform(-1, 1, (count, 2)), (len(model.spots), 2)).T
    if kinds is not None:
        spots, vols = spots[kinds], vols[kinds]
    moves: dict[str, Any] = {}
    if what in ("spots", "all"):
        moves["spots"] = model.spots * (1 + spots)
    if what in ("vols", "all") and isinstance(model, Heston):
        moves["variances"] = model.variances * (1 + vols) ** 2
    elif what in ("vols", "all"):
        moves["vols"] = model.vols * (1 + vols)
    if what in ("rate", "all"):
        moves["rate"] = model.rate + 0.1 * size * any_of(random, -1, 1)
    return replace(model, **moves)


def _case(draw: Callable[[Generator], _Trade], random: Generator) -> Case:
    trade = draw(random)
    markets = trade.model, _moved(random, trade)
    model, moved = markets
    if trade.scheme:
        model = log_normal(trade.model, trade.scheme)
        moved = replace(model, spots=moved.spots)

    def ask(option: Any, model: Any, **settings: Any) -> list[Figure]:
        if trade.scheme and settings.get("max_points"):
            settings["max_points"] = max(settings["max_points"], _FEWEST_POINTS)
        return figures(*engine.price_changes(option, model, [moved], **trade.settings | settings))

    def exact() -> Reference:
        (before, doubt), (after, more) = map(trade.exact, markets)
        return after - before, doubt + more

    return Case(trade.option, model, exact, ask)


def _barrier(distances: barriers.Span, soon: bool, random: Generator) -> _Trade:
    option, model = barriers.gaussian(random, int(random.integers(2, 5)), distances, soon)[:2]
    return _Trade(option, model, partial(barrier_reference, option))


def _watched_often(random: Generator) -> _Trade:
    """So that its paths come from a bridge."""
    dates, vol = np.arange(1, 25) / 24, random.uniform(0.15, 0.35)
    model = BlackScholes([100] * 3, any_of(random, vol, vol * np.array([0.8, 1, 1.2])), 0, RATE)
    level, kind = 100 * np.exp(-vol * random.uniform(0.5, 2.5)), any_of(random, "in", "out")
    inner = WorstOf(random.uniform(90, 110), 1, "put" if kind == "in" else "call")
    option = Barrier(inner, level, f"down-and-{kind}", dates)
    return _Trade(option, model, partial(barrier_reference, option))


def _note(random: Generator) -> _Trade:
    """A seasoned one, whose next date may be a few days away."""
    assets, first = int(random.integers(2, 4)), any_of(random, 0.5, between(random, 0.005, 0.5))
    dates, initial = first + np.arange(random.integers(2, 4)) / 2, random.uniform(90, 120, assets)
    levels = random.uniform(0.85, 1.05), random.uniform(0.01, 0.05), random.uniform(0.5, 0.75)
    note = Autocallable(dates, initial, *levels, coupon_barrier=any_of(random, None, 0.8))
    model = BlackScholes([100] * assets, random.uniform(0.15, 0.4, assets), 0, RATE)
    return _Trade(note, model, partial(note_reference, note))


def _clocked(random: Generator) -> _Trade:
    vol, theta = random.uniform(0.12, 0.4), random.uniform(-0.3, 0)
    model = VarianceGamma(100, vol, 1, RATE, nu=between(random, 0.05, 0.4), theta=theta)
    inner, level = (
        Basket(100, 1, side=any_side(random)),
        100 * np.exp(-vol * random.uniform(0.1, 2)),
    )
    option = Barrier(inner, level, any_of(random, "down-and-in", "down-and-out"), [0.5])
    return _Trade(option, model, partial(barrier_reference, option))


def _heston(random: Generator) -> _Trade:
    time, assets = between(random, 0.1, 2), [any_asset(random, (0.2, 1.0)) for _ in range(2)]
    spread = (max(asset.variance(time / 2) for asset in assets) * time) ** 0.5
    level = 100 * np.exp(-spread * random.uniform(0.3, 2))
    option = Barrier(WorstOf(100, time, "put"), level, "down-and-in", [time])
    model, method = (
        Solvable(Basket(100, time), assets, 0).model,
        any_of(random, *["auto"] * 3, "MLQMC+NS"),
    )
    seed = None if method == "auto" else int(random.integers(2, 2**31))
    return _Trade(
        option, model, partial(barrier_reference, option), {"method": method, "seed": seed}
    )


def _sectors(random: Generator) -> _Trade:
    sector, time = np.arange(round(between(random, 12, 60))) % 3, between(random, 0.25, 3)
    loadings, vols = random.uniform(0.3, 0.8, 3)[sector], random.uniform(0.15, 0.35, 3)[sector]
    correlation = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    model = BlackScholes(random.uniform(80, 120, 3)[sector], vols, correlation, 0.02, 0.02)
    weights = np.full(len(sector), 1 / len(sector))
    strike = sums.strike_at(model, weights, time, random.uniform(-2, 2))
    option = Basket(strike, time, weights, any_side(random), random.random() < 0.2)
    return _Trade(option, model, partial(sector_reference, loadings, option))


def _many_extremes(random: Generator) -> _Trade:
    assets = int(random.integers(6, 9))
    correlation, pricer = extremes.factors(random.uniform(0.3, 0.9, (assets, 1)))
    model = BlackScholes([100] * assets, random.uniform(0.15, 0.4, assets), correlation, RATE)
    option = any_of(random, BestOf, WorstOf)(random.uniform(80, 120), 1, any_side(random))
    return _Trade(option, model, partial(extremes.reference, option, pricer=pricer))


def _small_basket(random: Generator, far: float = 1.5) -> tuple[Basket, BlackScholes]:
    assets, time = int(random.integers(2, 4)), between(random, 0.25, 2)
    vols, correlation = random.uniform(0.12, 0.4, assets), sums.any_correlation(random, assets)
    model, weights = BlackScholes([100] * assets, vols, correlation, RATE), np.ones(assets) / assets
    strike = sums.strike_at(model, weights, time, random.uniform(-far, far))
    return Basket(strike, time, None, any_side(random), random.random() < 0.4), model


def _named(random: Generator) -> _Trade:
    option, model = _small_basket(random, far=any_of(random, 1.5, 4))
    settings = {"method": any_of(random, *_SAMPLERS), "seed": int(random.integers(2, 2**31))}
    return _Trade(option, model, partial(reference, option), settings)


def _own_payoff(random: Generator) -> _Trade:
    twin, model = _small_basket(random, far=any_of(random, 1.5, 3.5))
    kink = any_of(random, None, lambda prices: prices[:, -1].mean(axis=1) - twin.strike)
    settings = {"method": "RQMC+NS", "seed": int(random.integers(2, 2**31))} if kink else {}
    option = Payoff(partial(payoff, twin), [twin.maturity], kink)
    return _Trade(option, model, partial(reference, twin), settings)


def _own_process(random: Generator) -> _Trade:
    option, model = _small_basket(random)
    scheme = any_of(random, "euler", "milstein", "exact")
    return _Trade(option, model, partial(reference, option), scheme=scheme)


def _kind(draw: Callable[[Generator], _Trade], **more: Any) -> Kind:
    settings: dict[str, Any] = {"tolerances": (2e-2, 3e-3), "max_points": 300_000} | more
    return Kind(partial(_case, draw), **settings)


KINDS = {
    "change of a barrier": _kind(partial(_barrier, (0.2, 2.0), False)),
    "change of a far barrier": _kind(partial(_barrier, (2.5, 5.0), False)),
    "change of a barrier, next date soon": _kind(partial(_barrier, (0.5, 5.0), True)),
    "change of a barrier, many dates": _kind(_watched_often, share=0.3),
    "change of a note": _kind(_note, tolerances=(3e-3, 3e-4)),
    "change on a gamma clock": _kind(_clocked, share=0.5),
    "change under Heston": _kind(_heston, share=0.5),
    "change of a large basket": _kind(_sectors, tolerances=(1e-3, 1e-5), share=0.5),
    "change of an extreme": _kind(_many_extremes, tolerances=(1e-2, 1e-3), share=0.5),
    "change by a named sampler": _kind(_named, max_points=200_000),
    "change of an own payoff": _kind(_own_payoff, max_points=70_000, share=0.5),
    "change under an own process": _kind(_own_process, max_points=70_000, share=0.3),
}
