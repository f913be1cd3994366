"""The kernels of an autocallable note.

Along a direction in which every price rises, W rises on every date. So W is below a level exactly
while x is below some *threshold*, and each call, coupon and knock-in is paid on an interval between
two thresholds. The mean over x is then exact. It is continuous, with kinks where thresholds meet.

`_cash_flows` needs only the chance that x is below each threshold. For a normal x that gives the
mean. For one value of x, where each chance is 0 or 1, it gives the payoff itself.
"""

from typing import NamedTuple

from engine.arrays import Floats, Integers
from engine.kernels.binding import Ref, read, rows
from engine.kernels.elementary import exp
from engine.kernels.jit import inner
from engine.kernels.normal import cdf, mass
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
from engine.models.workspace import Partials, Workspace, partials, stage
from engine.payoffs.extremes.contract import leader
from engine.payoffs.extremes.envelope import Lines, take_logs
from engine.payoffs.intervals import add_jump, add_shares, copy_firsts, term_share, terms_at
from engine.payoffs.roots import X_MAX

_WORST = -1.0  # the `extremum` of W
_FLAT = 1e-100  # stands for a loading of 0, whose threshold is at either end
_TIE = 1e-12  # thresholds this close are one, as where a coupon barrier equals the trigger


class NoteData(NamedTuple):
    """The data of all three stages. Amounts are in the money of the last date."""

    assets: int
    observed: Integers  # the places of the n observations among the dates
    watched: Integers  # and of those on which the protection is watched
    levels: Floats  # the n triggers, the n coupon barriers, and last the protection
    log_levels: Floats
    knocked_in: bool
    coupon: float
    memory: bool
    missed: float
    growth: Floats  # what 1 is worth that is paid at each observation
    early: Floats  # that, times how long before the last date it is paid
    cash: float  # what today's observation pays
    early_cash: float
    in_logs: bool = False  # as in `PayoffStage`
    pairs: int = 0


class _NoteRows(NamedTuple):
    """The scratch. The last two have a row for each of `NoteData.levels`."""

    logs: Floats
    moved: Floats
    thresholds: Floats
    chances: Floats


def scratch_rows(data: NoteData) -> int:
    return 2 * data.assets + 2 * len(data.levels)


@inner
def _lay_out(data: NoteData, scratch: Floats) -> _NoteRows:
    assets, levels = data.assets, len(data.levels)
    return _NoteRows(
        rows(scratch, 0, assets),
        rows(scratch, assets, assets),
        rows(scratch, 2 * assets, levels),
        rows(scratch, 2 * assets + levels, levels),
    )


@inner
def _on(data: NoteData, space: Workspace, date: int, logs: Floats) -> Lines:
    """One date's terms and loadings."""
    first, assets = date * data.assets, data.assets
    return Lines(
        rows(space.terms, first, assets), rows(space.loadings, first, assets), _WORST, logs
    )


@inner
def _cash_flows(data: NoteData, chances: Floats, worth: Floats, p: int) -> tuple[Reals, Reals]:
    """The coupons and a full repayment, each times its `worth`; and the chance of no call."""
    count, alive, total = len(data.observed), splat(1.0), splat(0.0)
    for k in range(count):
        unpaid, owed, coupons = load(chances, count + k, p), alive, splat(0.0)
        # Coupon j is paid on date k if none was from j on, and the note is still alive.
        for j in range(k, -1 if data.memory else k - 1, -1):
            paid = at_least(owed - unpaid, 0.0)
            coupons += paid * (1.0 if j else 1.0 + data.missed)
            if not (j and lane_bits(paid > 0.0)):
                break
            owed = at_most(owed, load(chances, count + j - 1, p))
        uncalled = at_most(alive, load(chances, k, p))
        total, alive = total + (coupons * data.coupon + alive - uncalled) * worth[k], uncalled
    return total + alive * worth[count - 1], alive


@inner
def _payoff(data: NoteData, chances: Floats, last_worst: Reals, p: int) -> Reals:
    """Of one path, whose chances are 0 or 1."""
    flows, alive = _cash_flows(data, chances, data.growth, p)
    return flows - alive * load(chances, len(chances) - 1, p) * at_least(1.0 - last_worst, 0.0)


@stage
def raw(own: Ref[NoteData], shared: Ref[Workspace], width: int) -> None:
    """The payoff at each point, with no preintegration."""
    data, space = read(own), read(shared)
    work, count = _lay_out(data, space.scratch), len(data.observed)
    for p in range(0, width, LANES):
        knocked, worst = splat(1.0 if data.knocked_in else 0.0), splat(0.0)
        for date in data.watched:
            worst = leader(_on(data, space, date, work.logs).terms, _WORST, p)
            knocked = where(worst < data.levels[2 * count], 1.0, knocked)
        store(work.chances, 2 * count, p, knocked)
        for k in range(count):
            worst = leader(_on(data, space, data.observed[k], work.logs).terms, _WORST, p)
            for row in (k, count + k):
                store(work.chances, row, p, where(worst < data.levels[row], 1.0, 0.0))
        store(space.out, 0, p, _payoff(data, work.chances, worst, p) + data.cash)


@inner
def _take_logs(data: NoteData, lines: Lines, p: int) -> None:
    """As `take_logs`."""
    if not data.in_logs:
        take_logs(lines, p)
    for a in range(data.assets if data.in_logs else 0):
        store(lines.logs, a, p, -load(lines.terms, a, p))


@inner
def _threshold(lines: Lines, log_level: float, p: int) -> Reals:
    """The x from which every term is above a level. It needs the logs."""
    distance, slope = splat(-X_MAX), splat(1.0)  # a fraction, since dividing is slow
    for a in range(len(lines.terms)):
        own = load(lines.logs, a, p) + log_level
        b = at_least(load(lines.loadings, a, p), _FLAT)
        later = own * slope > distance * b
        distance, slope = where(later, own, distance), where(later, b, slope)
    return at_most(distance / slope, X_MAX)


@inner
def _find_thresholds(
    data: NoteData, space: Workspace, work: _NoteRows, p: int
) -> tuple[Reals, Reals]:
    """Fill the thresholds and their chances, and leave the last date's logs.

    Return the x below which the holder bears a loss, and the date that decides the knock-in.
    """
    count, deciding = len(data.observed), splat(-1.0)
    knock_in = splat(X_MAX if data.knocked_in else -X_MAX)
    for date in data.watched:
        lines = _on(data, space, date, work.logs)
        _take_logs(data, lines, p)
        x = _threshold(lines, data.log_levels[2 * count], p)
        knock_in, deciding = at_least(knock_in, x), where(x > knock_in, float(date), deciding)
    store(work.thresholds, 2 * count, p, knock_in)
    loss = knock_in
    for k in range(count):
        lines = _on(data, space, data.observed[k], work.logs)
        _take_logs(data, lines, p)
        x = _threshold(lines, data.log_levels[k], p)
        loss, chance = at_most(loss, x), cdf(x)
        store(work.thresholds, k, p, x)
        store(work.chances, k, p, chance)
        if data.log_levels[count + k] != data.log_levels[k]:
            x = _threshold(lines, data.log_levels[count + k], p)
            chance = cdf(x)
        store(work.thresholds, count + k, p, x)
        store(work.chances, count + k, p, chance)
        if k == count - 1:
            loss = at_most(loss, _threshold(lines, 0.0, p))
    return loss, deciding


@stage
def along(own: Ref[NoteData], shared: Ref[Workspace], width: int) -> None:
    """The mean over x: that of the cash flows, less a put on W where the holder bears a loss.

    It gets the terms `in_logs`.
    """
    data, space = read(own), read(shared)
    work = _lay_out(data, space.scratch)
    last = _on(data, space, data.observed[len(data.observed) - 1], work.logs)
    for p in range(0, width, LANES):
        loss = _find_thresholds(data, space, work, p)[0]
        value = _cash_flows(data, work.chances, data.growth, p)[0] - cdf(loss) + data.cash
        for a in range(data.assets):
            store(last.terms, a, p, exp(load(last.terms, a, p)))
            forward, start, end = term_share(last, a, splat(-X_MAX), loss, p)
            value += forward * mass(start, end)
        store(space.out, 0, p, value)


@inner
def _jump(data: NoteData, last: Lines, work: _NoteRows, x: Reals, p: int) -> Reals:
    """Of the payoff at a threshold. Tied thresholds share it evenly."""
    worst, jump, ties = terms_at(last, x, work.moved, p), splat(0.0), splat(0.0)
    for side in (-1.0, 1.0):
        for row in range(len(work.chances)):
            below = where(x + side * _TIE < load(work.thresholds, row, p), 1.0, 0.0)
            store(work.chances, row, p, below)
            ties -= below * side
        jump += _payoff(data, work.chances, worst, p) * side
    return jump / at_least(ties, 1.0)


@inner
def _add_jumps(
    data: NoteData, space: Workspace, found: Partials, work: _NoteRows, deciding: Reals, p: int
) -> None:
    """Each threshold moves with the worst asset of its date. This spoils the chances."""
    count, assets, called = len(data.observed), data.assets, splat(X_MAX)
    last = _on(data, space, data.observed[count - 1], work.logs)
    for k in range(count):
        lines = _on(data, space, data.observed[k], work.logs)
        for row in (k, count + k):
            x = load(work.thresholds, row, p)
            if lane_bits(x < called + _TIE):
                first = (data.observed[k] + 1) * assets
                add_jump(lines, found, first, x, _jump(data, last, work, x, p), p)
        called = at_most(called, load(work.thresholds, k, p))
    x = load(work.thresholds, 2 * count, p)
    jump = _jump(data, last, work, x, p)
    for date in data.watched:
        decides = abs(deciding - float(date)) < 0.5
        if lane_bits(decides):
            lines = _on(data, space, date, work.logs)
            add_jump(lines, found, (date + 1) * assets, x, where(decides, jump, 0.0), p)


@stage
def derivatives(own: Ref[NoteData], shared: Ref[Workspace], width: int) -> None:
    """D has a part from the put, and one from the payoff's jump at each threshold."""
    data, space = read(own), read(shared)
    size = len(space.terms) + data.assets
    found = partials(space, size, data.pairs)
    work = _lay_out(data, found.spare)
    last = _on(data, space, data.observed[len(data.observed) - 1], work.logs)
    for p in range(0, width, LANES):
        for row in range(1 + size + len(found.lefts)):
            store(space.scratch, row, p, 0.0)
        loss, deciding = _find_thresholds(data, space, work, p)
        value = _cash_flows(data, work.chances, data.growth, p)[0] - cdf(loss) + data.cash
        store(found.value, 0, p, value + add_shares(last, found, splat(-X_MAX), loss, p))
        store(
            found.early, 0, p, _cash_flows(data, work.chances, data.early, p)[0] + data.early_cash
        )
        _add_jumps(data, space, found, work, deciding, p)
        copy_firsts(found, p)
