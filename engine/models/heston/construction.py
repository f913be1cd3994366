"""The stage that runs Heston paths from an integrator's points, and the order of its variables.

Each step has a normal for each factor of the variances. Each date has one along the smoothed
direction, and one for each asset's Gaussian rest. Both kinds come from bridges, whose variables
are merged by importance.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.kernels.binding import Ref, read, rows
from engine.kernels.jit import inner
from engine.kernels.simd import LANES, accumulate, at_least, load, splat, sqrt, store
from engine.models.heston.stage import (
    Rows,
    Scheme,
    add_rest,
    advance,
    covariance,
    lay_rows,
    scratch_rows,
)
from engine.models.paths import PathConstruction
from engine.models.time_steps import bridge
from engine.models.workspace import Workspace, stage

_TOTALS = 2  # rows for the smoothed combination and its variance


class Direction(NamedTuple):
    """The smoothed normal is, up to scale, the sum over dates of g . (a part of the rest).

    That part has the covariance K o G. With K = R the direction is the best at every point; a K
    of rank one keeps the loadings' signs where R would not.
    """

    weights: Floats  # g, by date and asset
    weighted_rest: Floats  # K_ij g_j, by date


class _Layout(NamedTuple):
    """Which variable belongs to which step and date, and the bridges' rotations between them."""

    variables: int
    splits: Integers  # the first rows of a parent and its child, and how many rows each has
    turns: Floats  # the cosine and the sine of each split
    step_rows: Integers
    date_rows: Integers
    along: int  # how many of a date's normals lie along the direction: 0 or 1
    across: int  # and how many follow, for the rest: none, or one for each asset
    longest: int  # the most steps of any date


class _SimulationData(NamedTuple):
    """The data of `_simulate`."""

    scheme: Scheme
    direction: Direction
    layout: _Layout
    exposures: Floats  # by date and asset; with no dates, no moments are wanted


@inner
def _fill_normals(layout: _Layout, space: Workspace, normals: Floats, width: int) -> None:
    """Turn the integrator's variables into independent normals for each step and date."""
    for row in range(len(normals) if space.listed < len(normals) else 0):
        for p in range(0, width, LANES):
            store(normals, row, p, 0.0)
    for k in range(space.listed):
        for p in range(0, width, LANES):
            store(normals, space.variables[k], p, load(space.z, k, p))
    for split in range(len(layout.splits)):
        cosine, sine = layout.turns[split, 0], layout.turns[split, 1]
        for k in range(layout.splits[split, 2]):
            parent, child = layout.splits[split, 0] + k, layout.splits[split, 1] + k
            for p in range(0, width, LANES):
                whole, new = load(normals, parent, p), load(normals, child, p)
                store(normals, parent, p, whole * cosine + new * sine)
                store(normals, child, p, whole * sine - new * cosine)


@inner
def _close_date(data: _SimulationData, space: Workspace, work: Rows, date: int, p: int) -> None:
    """Given the variances up to a date, add the Gaussian rest, and store logs and loadings.

    The part along the direction is drawn too, and `_simulate` takes its total back out.
    """
    layout, assets, totals = data.layout, len(work.moves), rows(space.scratch, 0, _TOTALS)
    covariance(data.scheme, work, data.direction.weighted_rest[date], date, p)
    variance = splat(0.0)
    for a in range(assets):
        variance += load(work.increments, a, p) * data.direction.weights[date, a]
        if len(data.exposures):
            exposure, entry = data.exposures[date, a], a * (a + 3) // 2
            own = load(work.matrix, entry >> 3, (entry & 7) * LANES)
            row = len(space.scratch) - 2 * assets + a
            accumulate(space.scratch, row, p, load(work.moves, a, p) * exposure)
            accumulate(space.scratch, row + assets, p, own * (exposure * exposure))
    deviation = sqrt(at_least(variance, 1e-280))
    inverse = 1.0 / deviation
    x = load(work.normals, layout.date_rows[date], p) if layout.along else splat(0.0)
    accumulate(totals, 0, p, deviation * x)
    accumulate(totals, 1, p, deviation * deviation)
    for a in range(assets):
        i, pull = date * assets + a, load(work.increments, a, p)
        store(space.loadings, i, p, pull + load(space.loadings, i - assets, p) if date else pull)
        store(work.increments, a, p, pull * inverse)
        accumulate(work.moves, a, p, pull * inverse * x)
    if layout.across:
        add_rest(work, layout.date_rows[date] + layout.along, p)
    for a in range(assets):
        i, move = date * assets + a, load(work.moves, a, p)
        store(space.terms, i, p, move + load(space.terms, i - assets, p) if date else move)


@stage
def _simulate(own: Ref[_SimulationData], shared: Ref[Workspace], width: int) -> None:
    """Step the variances from date to date, and leave the log prices with x held at 0."""
    data, space = read(own), read(shared)
    scheme, layout, assets = data.scheme, data.layout, len(data.scheme.rho)
    totals, others = rows(space.scratch, 0, _TOTALS), rows(space.scratch, _TOTALS, 0)
    work = lay_rows(others, assets, layout.variables, layout.longest)
    _fill_normals(layout, space, work.normals, width)
    for p in range(0, width, LANES):
        for row in range(_TOTALS):
            store(totals, row, p, 0.0)
        for row in range(2 * assets if len(data.exposures) else 0):
            store(space.scratch, len(space.scratch) - 1 - row, p, 0.0)
        for a in range(assets):
            store(work.variances, a, p, scheme.variances[a])
            store(work.vols, a, p, math.sqrt(scheme.variances[a]))
    step = 0
    for date in range(len(scheme.counts)):
        for a in range(assets):
            last = (scheme.counts[date - 1] if date else 0) * assets + a
            for p in range(0, width, LANES):
                store(work.vols, a, p, load(work.vols, last, p))
                store(work.moves, a, p, 0.0)
                store(work.integrals, a, p, 0.0)
                store(work.seen, a, p, 0.0)
        for own_step in range(scheme.counts[date]):
            advance(scheme, work, date, own_step, layout.step_rows[step], width)
            step += 1
        for p in range(0, width, LANES):
            _close_date(data, space, work, date, p)
    # Take the smoothed normal back out, so that it is held at 0.
    for p in range(0, width, LANES):
        inverse = 1.0 / sqrt(load(totals, 1, p))
        x = load(totals, 0, p) * inverse
        for i in range(len(space.loadings)):
            loading = load(space.loadings, i, p) * inverse
            store(space.loadings, i, p, loading)
            accumulate(space.terms, i, p, -loading * x)


def _layout(
    periods: Floats, counts: Integers, doublings: int, factors: int, along: int, across: int
) -> _Layout:
    """Merge the steps' bridge and the dates' bridge, so that the largest moves come first."""
    steps, dates = bridge((periods / counts).repeat(counts), doublings), bridge(periods)
    # The doublings' variables stay last, so that a coarser level's are the leading ones.
    importance = np.where(np.arange(len(steps.slots)) < counts.sum(), steps.deviations, -1.0)
    rounded = np.append(importance, dates.deviations).astype(np.float32)  # ties must stay ties
    order = np.argsort(-rounded, kind="stable")
    sizes = np.repeat([factors, along + across], [len(steps.slots), len(dates.slots)])
    firsts = np.empty_like(sizes)
    firsts[order] = np.cumsum(sizes[order]) - sizes[order]
    parents = np.append(steps.parents, len(steps.slots) + dates.parents)
    children = np.delete(np.arange(len(sizes)), [0, len(steps.slots)])
    shares = np.append(steps.shares, dates.shares)
    return _Layout(
        int(sizes.sum()),
        np.column_stack([firsts[parents], firsts[children], sizes[children]]),
        np.sqrt(np.column_stack([shares, 1 - shares])),
        firsts[steps.slots],
        firsts[len(steps.slots) + dates.slots],
        along,
        across,
        int(counts.max()) << doublings,
    )


def construction(
    scheme: Scheme, periods: Floats, doublings: int, direction: Direction, exposures: Floats
) -> PathConstruction:
    """The stage for these periods between dates, with each step halved `doublings` times.

    With `exposures`, it also gives the mean and then the variance, given the Z paths, of each
    asset's `Returns`. They go in the scratch's last rows, which the caller must add for them.
    """
    dates, assets = direction.weights.shape
    along = int(dates > 1 and direction.weights.any())  # on one date it is the smoothed normal
    spent = assets == 1 and direction.weights.all()
    across = 0 if spent or not (scheme.rest.any() or scheme.areas.any()) else assets
    counts = scheme.counts >> doublings
    layout = _layout(periods, counts, doublings, len(scheme.columns), along, across)
    cost = assets * float(scheme.counts.sum()) * (11 + 0.3 * assets)
    cost += dates * (5 + assets * (8 + assets * (0.5 + 0.04 * assets)))
    cost *= 1 + 0.25 * math.log2(1 + layout.variables / 256)  # the rows outgrow the caches
    bound = _simulate.bind(_SimulationData(scheme, direction, layout, exposures))
    needed = _TOTALS + scratch_rows(assets, layout.variables, layout.longest)
    return PathConstruction((bound,), layout.variables, cost, 0.0, needed)
