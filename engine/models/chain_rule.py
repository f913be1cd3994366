"""The chain rule at each point: from a payoff's derivatives in its terms to the Greeks.

This is `Sensitivities.apply` as a compiled stage. It has to work point by point, because on a gamma
clock each step's covariance is scaled by that point's own time change. G is never formed: it comes
as a few pairs of vectors, and is contracted with each Greek's table.
"""

import math
from itertools import accumulate as running_sums
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.kernels.binding import Ref, Stage, read, rows
from engine.kernels.elementary import log
from engine.kernels.jit import inner
from engine.kernels.quantile_table import SHORTEST
from engine.kernels.simd import LANES, Reals, accumulate, lane_bits, load, splat, store, where
from engine.models.sensitivities import GREEKS, Clock, Sensitivities
from engine.models.workspace import Partials, Workspace, partials, stage


class _Rows(NamedTuple):
    """The first output of each Greek, or -1. The price comes last."""

    delta: int
    vega: int
    gamma: int
    theta: int
    rho: int
    correlation: int
    price: int


class _Tables(NamedTuple):
    """The `Sensitivities`, with all that is the same at every point multiplied out."""

    first: _Rows
    pairs: int
    diagonal: float  # G is the sum over the pairs, less this times D on its diagonal
    steps: Floats
    per_spot: Floats
    short_rate: float
    paid: float
    pays_early: bool  # whether the payoff fills the row `early`
    rate_drift: Floats
    spot_drift: Floats  # each step's change in the elasticities. It has no rows if they are all 1
    squared_drift: Floats  # and in their squares
    growth: Floats
    theta_drift: Floats
    vega_drift: Floats
    vega_time_changed: Floats  # as `vega_drift`, but times the step's time change
    mixing: Floats
    overlap: Floats
    decay: Floats
    clocked: bool  # whether the variates are the increments of a clock
    clock: Clock  # read only then


@inner
def _time_change(tables: _Tables, space: Workspace, step: int, p: int) -> Reals:
    """The clock's increment over the step's length, or 1 without a clock."""
    return load(space.variates, step, p) / tables.steps[step] if tables.clocked else splat(1.0)


@inner
def _sum_later(vector: Floats, assets: int, p: int) -> None:
    """Add to each date's rows those of all later dates, which turns D into E."""
    for i in range(len(vector) - assets - 1, -1, -1):
        accumulate(vector, i, p, load(vector, i + assets, p))


@inner
def _through_dividends(drift: Floats, sums: Floats, asset: int, p: int) -> Reals:
    """What cash dividends add to a derivative in one spot. `sums` are from `_sum_later`."""
    total = splat(0.0)
    for step in range(len(drift)):
        total += load(sums, (step + 1) * drift.shape[1] + asset, p) * drift[step, asset]
    return total


@inner
def _first_order(tables: _Tables, space: Workspace, found: Partials, p: int) -> None:
    """Store what V and D give to each Greek."""
    first, out, assets = tables.first, space.out, len(tables.per_spot)
    value = load(found.value, 0, p)
    theta, rho = value * tables.short_rate, value * -tables.paid
    if tables.pays_early:
        rho += load(found.early, 0, p)
    if tables.clocked and first.theta >= 0:
        # Time passes only in the law of the first increment, so its score carries the decay.
        # What lies below the shortest time stands for all of it, by the mean of its log.
        clock, y = tables.clock, load(space.variates, 0, p) / tables.clock.nu
        logs = where(y > 1.5 * SHORTEST, log(y), math.log(SHORTEST) - 1 / clock.shape)
        theta -= value * (logs - clock.digamma) / clock.nu
    _sum_later(found.firsts, assets, p)
    for step in range(len(tables.steps)):
        time_change = _time_change(tables, space, step, p)
        for a in range(assets):
            e = load(found.firsts, (step + 1) * assets + a, p)
            rho += e * tables.rate_drift[step, a]
            if step == 0:
                theta += e * tables.theta_drift[a]
            if first.vega >= 0:
                drift = time_change * tables.vega_time_changed[step, a] + tables.vega_drift[step, a]
                accumulate(out, first.vega + a, p, e * drift)
    for a in range(assets):
        e = load(found.firsts, a, p)
        added = _through_dividends(tables.spot_drift, found.firsts, a, p)
        theta -= added * tables.growth[a]
        if first.delta >= 0:
            store(out, first.delta + a, p, (e + added) * tables.per_spot[a])
        if first.gamma >= 0:
            e += _through_dividends(tables.squared_drift, found.firsts, a, p)
            own = e * (-tables.diagonal * tables.per_spot[a] ** 2)
            store(out, first.gamma + a * (a + 3) // 2, p, own)
    for row, x in ((first.theta, theta), (first.rho, rho), (first.price, value)):
        if row >= 0:
            store(out, row, p, x)


@inner
def _weighted(table: Floats, row: int, vector: Floats, start: int, p: int) -> Reals:
    """A row of the table times the vector's rows from `start` on."""
    first = second = third = fourth = splat(0.0)  # apart, so that none waits for another
    size = table.shape[1]
    for b in range(0, size - 3, 4):
        first += load(vector, start + b, p) * table[row, b]
        second += load(vector, start + b + 1, p) * table[row, b + 1]
        third += load(vector, start + b + 2, p) * table[row, b + 2]
        fourth += load(vector, start + b + 3, p) * table[row, b + 3]
    for b in range(size - size % 4, size):
        first += load(vector, start + b, p) * table[row, b]
    return first + second + (third + fourth)


@inner
def _second_order(tables: _Tables, space: Workspace, left: Floats, right: Floats, p: int) -> None:
    """Add what one pair of G gives to each Greek."""
    first, out, assets = tables.first, space.out, len(tables.per_spot)
    _sum_later(left, assets, p)
    _sum_later(right, assets, p)
    for step in range(len(tables.steps)):
        time_change, start = _time_change(tables, space, step, p), (step + 1) * assets
        for a in range(assets):
            u = load(left, start + a, p)
            if not lane_bits(abs(u) > 0.0):  # as in most rows of an extreme's pairs
                continue
            if step == 0 and first.theta >= 0:
                accumulate(out, first.theta, p, u * _weighted(tables.decay, a, right, start, p))
            if first.vega >= 0:
                mixed = _weighted(tables.mixing[step], a, right, start, p)
                accumulate(out, first.vega + a, p, u * time_change * mixed)
            for b in range(a if first.correlation >= 0 else 0):
                change = u * time_change * load(right, start + b, p) * tables.overlap[step, a, b]
                accumulate(out, first.correlation + a * (a - 1) // 2 + b, p, change)
    for a in range(assets if len(tables.spot_drift) else 0):
        accumulate(left, a, p, _through_dividends(tables.spot_drift, left, a, p))
        accumulate(right, a, p, _through_dividends(tables.spot_drift, right, a, p))
    for a in range(assets if first.gamma >= 0 else 0):
        u = load(left, a, p) * tables.per_spot[a]
        for b in range(a + 1 if lane_bits(abs(u) > 0.0) else 0):
            change = u * load(right, b, p) * tables.per_spot[b]
            accumulate(out, first.gamma + a * (a + 1) // 2 + b, p, change)


@stage
def _chain_rule(own: Ref[_Tables], shared: Ref[Workspace], width: int) -> None:
    tables, space = read(own), read(shared)
    size = len(space.loadings) + len(tables.per_spot)
    found = partials(space, size, tables.pairs)
    for p in range(0, width, LANES):
        for row in range(len(space.out)):
            store(space.out, row, p, 0.0)
        _first_order(tables, space, found, p)
        for start in range(0, tables.pairs * size, size):
            left, right = rows(found.lefts, start, size), rows(found.rights, start, size)
            _second_order(tables, space, left, right, p)


def _changes(table: Floats) -> Floats:
    """From date to date, starting at 1."""
    return np.diff(table, axis=0, prepend=1.0) if len(table) else table


def chain_rule_stage(
    sensitivities: Sensitivities, pairs: int, diagonal: float, pays_early: bool = False
) -> Stage:
    """Its outputs are the Greeks, and then the price."""
    *starts, last = running_sums(sensitivities.sizes, initial=0)
    first = dict(zip(sensitivities.which, starts, strict=True))
    nothing = np.zeros(len(sensitivities.spots))
    clock = sensitivities.clock or Clock(nothing, nothing, nothing)
    if sensitivities.clock and math.isnan(clock.shape) and "theta" in first:
        raise ValueError("theta is known on a gamma clock only: leave theta out of `which`")
    time_changed = sensitivities.steps[:, None] * clock.vols
    if sensitivities.mixing.size:
        time_changed -= diagonal * np.einsum("kaa->ka", sensitivities.mixing)
    elasticities = sensitivities.elasticities
    if (elasticities == 1).all():
        elasticities = elasticities[:0]
    tables = _Tables(
        first=_Rows(*(first.get(name, -1) for name in GREEKS), last),  # type: ignore[call-arg]
        pairs=pairs,
        diagonal=diagonal,
        steps=sensitivities.steps,
        per_spot=1 / sensitivities.spots,
        short_rate=sensitivities.short_rate,
        paid=sensitivities.paid,
        pays_early=pays_early,
        rate_drift=sensitivities.rate_drift,
        spot_drift=_changes(elasticities),
        squared_drift=_changes(elasticities**2),
        growth=sensitivities.growth,
        theta_drift=-sensitivities.growth - clock.omega - diagonal * sensitivities.decay.diagonal(),
        vega_drift=np.ascontiguousarray(
            sensitivities.vega_drift + np.outer(sensitivities.steps, clock.omega_derivatives)
        ),
        vega_time_changed=time_changed,
        mixing=np.ascontiguousarray(sensitivities.mixing),
        overlap=np.ascontiguousarray(sensitivities.overlap),
        decay=np.ascontiguousarray(sensitivities.decay),
        clocked=sensitivities.clock is not None,
        clock=clock,
    )
    return _chain_rule.bind(tables)
