"""The kernels of a barrier option.

Along a direction in which every term rises, U rises on every date. So each date's condition is a
half-line of x, and so is their intersection, and the mean over x is exact (Achtsis, Cools and
Nuyens 2013). What is left is continuous, but has kinks where the deciding date changes.
"""

from typing import NamedTuple

from engine.arrays import Floats
from engine.kernels.binding import Ref, read, rows
from engine.kernels.elementary import log
from engine.kernels.jit import inner
from engine.kernels.normal import mass
from engine.kernels.simd import (
    LANES,
    Reals,
    at_least,
    at_most,
    lane_bits,
    load,
    splat,
    store,
    where,
)
from engine.models.workspace import Workspace, partials, stage
from engine.payoffs.extremes.envelope import Lines, take_logs
from engine.payoffs.intervals import (
    add_jump,
    add_shares,
    copy_firsts,
    term_share,
    terms_at,
    underlying,
)
from engine.payoffs.roots import X_MAX, solve


class BarrierData(NamedTuple):
    """The data of all three stages."""

    strikes: Floats
    digital: bool
    extremum: float  # as in `Lines`, or 0 if U is a sum
    signs: Floats  # of each asset's terms, and last -1, as `solve` takes them
    watched: int  # the leading dates; only the last date may be none of them
    level: float
    side: float  # the barrier is untouched while side * (U - level) > 0
    knock_in: bool
    pairs: int = 0


@inner
def _on(data: BarrierData, space: Workspace, date: int, logs: Floats) -> Lines:
    """One date's terms and loadings."""
    assets = len(data.signs) - 1
    terms = rows(space.terms, date * assets, assets)
    loadings = rows(space.loadings, date * assets, assets)
    return Lines(terms, loadings, data.extremum, logs)


@stage
def raw(own: Ref[BarrierData], shared: Ref[Workspace], width: int) -> None:
    """The payoff at each point, with no preintegration."""
    data, space = read(own), read(shared)
    assets = len(data.signs) - 1
    for p in range(0, width, LANES):
        untouched, u = splat(1.0), splat(0.0)
        for date in range(len(space.terms) // assets):
            u = underlying(rows(space.terms, date * assets, assets), data.extremum, p)
            if date < data.watched:
                untouched = where((u - data.level) * data.side > 0.0, untouched, 0.0)
        alive = 1.0 - untouched if data.knock_in else untouched
        for k in range(len(data.strikes)):
            gain = at_least(u - data.strikes[k], 0.0)
            store(space.out, k, p, alive * (where(gain > 0.0, 1.0, gain) if data.digital else gain))


@inner
def _reaches(
    data: BarrierData, lines: Lines, level: float, side: float, known: Reals, p: int
) -> Reals:
    """The x at which U passes a level, or `known` if that lies further to this side."""
    if not data.extremum:
        low, high = (known, splat(X_MAX)) if side > 0 else (splat(-X_MAX), known)
        guess = where(abs(known) < X_MAX, known, 0.0)
        return solve(lines.terms, lines.loadings, data.signs, level, 1.0, low, high, guess, 1e-5, p)
    highest = (
        data.extremum * data.signs[0] > 0
    )  # U is the highest term, so the first to pass decides
    x = splat(X_MAX if highest else -X_MAX)
    for a in range(len(lines.terms)):
        term, b = load(lines.terms, a, p), load(lines.loadings, a, p)
        ratio, fixed = level / term, where((term - level) * side > 0.0, -X_MAX * side, X_MAX * side)
        passes = where((ratio > 0.0) & (abs(b) > 0.0), log(ratio) / b, fixed)
        x = at_most(x, passes) if highest else at_least(x, passes)
    x = at_most(at_least(x, -X_MAX), X_MAX)
    return at_least(x, known) if side > 0 else at_most(x, known)


@inner
def _edge(data: BarrierData, space: Workspace, logs: Floats, p: int) -> tuple[Reals, Reals]:
    """The x beyond which the barrier is never touched, and the date that decides it."""
    edge, deciding = splat(-X_MAX * data.side), splat(-1.0)
    for date in range(data.watched - 1, -1, -1):
        x = _reaches(data, _on(data, space, date, logs), data.level, data.side, edge, p)
        edge, deciding = x, where((x - edge) * data.side > 0.0, float(date), deciding)
    return edge, deciding


@inner
def _paying(
    data: BarrierData, last: Lines, strike: float, edge: Reals, p: int
) -> tuple[Reals, Reals]:
    """The interval on which the option is alive and in the money. It may be empty."""
    low, high = _reaches(data, last, strike, 1.0, splat(-X_MAX), p), splat(X_MAX)
    if (data.side > 0) != data.knock_in:
        return at_least(low, edge), high
    return low, at_least(edge, low)


@stage
def along(own: Ref[BarrierData], shared: Ref[Workspace], width: int) -> None:
    """The mean over x: a Black-Scholes sum on the interval where it is alive and in the money."""
    data, space = read(own), read(shared)
    last = _on(data, space, len(space.terms) // (len(data.signs) - 1) - 1, space.scratch)
    for p in range(0, width, LANES):
        edge = _edge(data, space, space.scratch, p)[0]
        take_logs(last, p)
        for k in range(len(data.strikes)):
            low, high = _paying(data, last, data.strikes[k], edge, p)
            value = mass(low, high)
            if not data.digital:
                value *= -data.strikes[k]
                for a in range(len(last.terms)):
                    forward, start, end = term_share(last, a, low, high, p)
                    value += forward * mass(start, end)
            store(space.out, k, p, value)


@stage
def derivatives(own: Ref[BarrierData], shared: Ref[Workspace], width: int) -> None:
    """D has a part from the interval, as for the plain option, and one from the jump at its end.

    It also leaves the two `lefts` that `models.scores` takes.
    """
    data, space = read(own), read(shared)
    assets, terms, strike = len(data.signs) - 1, len(space.terms), data.strikes[0]
    found, size = partials(space, terms + assets, data.pairs), terms + assets
    last = _on(data, space, terms // assets - 1, found.spare)
    from_below = (data.side > 0) != data.knock_in
    for p in range(0, width, LANES):
        for row in range(1 + size + len(found.lefts)):
            store(space.scratch, row, p, 0.0)
        edge, deciding = _edge(data, space, found.spare, p)
        low, high = _paying(data, last, strike, edge, p)
        value, jump = mass(low, high), splat(1.0)
        if data.digital:
            at_strike = (low < high) & (low > edge) if from_below else low < high
            add_jump(last, found, terms, low, where(at_strike, 1.0, 0.0), p)
        else:
            take_logs(last, p)
            value *= -strike
            value += add_shares(last, found, low, high, p)
            jump = terms_at(last, edge, rows(found.spare, assets, assets), p) - strike
        store(found.value, 0, p, value)
        jump = where(low > edge, 0.0, jump) if from_below else where(low < high, -jump, 0.0)
        for date in range(data.watched):
            decides = abs(deciding - float(date)) < 0.5
            if lane_bits(decides):
                lines = _on(data, space, date, found.spare)
                add_jump(lines, found, (date + 1) * assets, edge, where(decides, jump, 0.0), p)
        copy_firsts(found, p)
