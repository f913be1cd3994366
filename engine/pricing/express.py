"""auto's first attempt on a plain basket, in compiled code from the market to the bound.

It is made of the kernels of the general way, and gives the same numbers. It declines whatever
would need a rival, a search or a guard there, so that what it accepts needs no Python at all.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.integration.integrand import NO_FLOORS, separate
from engine.integration.program import Program
from engine.integration.sparse import index_set as at
from engine.integration.sparse import refinement as grid
from engine.integration.sparse.driver import (
    FINEST,
    GENTLE,
    LARGE_WORK,
    MARGIN,
    NO_ANCHOR,
    NO_REPLAY,
    least_evaluations,
)
from engine.integration.sparse.rules import Differences, differences
from engine.integration.sparse.tensor import desk_for
from engine.kernels.binding import Ref, call, callback_on, keep, read, refer
from engine.kernels.jit import inner, part
from engine.kernels.small_matrices import jacobi
from engine.paths.forwards import MAX_DISCOUNTING, Forwards, fill_moments
from engine.paths.gaussian import Factors
from engine.payoffs.roots import root_chain
from engine.payoffs.single_root import ROWS, Roots
from engine.payoffs.sums import search_cost
from engine.pricing.integrands import HEAVY, RARE_CHANCE, RARE_SHARE
from engine.pricing.problems import MAX_SCALE
from engine.pricing.program import Chain, term_rows
from engine.pricing.rounding import add_rounding
from engine.smoothing import direction
from engine.smoothing.factorisation import RANK, strongest

MARKET, STRIKE, MATURITY, SIGN, DIGITAL, ROLE = range(6)  # the columns of a trade
VALUE, ERROR, POINTS, EVALUATIONS, VARIABLES = range(5)  # of an answer; no points means declined
ALONE, ANCHOR, LEANING = range(3)  # a trade's role; see `Refinement.anchor`
_MOST_WORK = 1e7  # as in the first round of a race
_ANCHOR_SHARE = 0.1  # of the tolerance, since an anchor's error enters all that lean on it


class Markets(NamedTuple):
    """Models with equally many assets, a row each."""

    spots: Floats
    correlations: Floats
    forwards: Forwards  # their stretches, one model's after another's
    firsts: Integers  # each model's first stretch


class Bench(NamedTuple):
    """One thread's memory. Kernels get it by reference, which spares Python its many arrays."""

    codes: Integers  # of `factored`, `beyond_root`, `run_chain` and `refine`
    plain: grid.Refinement  # with room for any trade, and no anchor
    anchor: at.IndexSet
    duals: Floats  # of the anchor's factors; see `aligned_factors`
    held: Floats  # the anchor's value and error


class Job(NamedTuple):
    markets: Markets
    weights: Floats  # a row for each trade, and a column for each asset
    trades: Floats
    rtol: float
    atol: float
    answers: Floats  # all 0 at first


class _Sum(NamedTuple):
    weights: Floats
    forwards: Floats
    covariance: Floats
    strikes: Floats
    digital: bool
    discount: float


@inner
def _discounting(forwards: Forwards, maturity: float) -> float:
    total = now = 0.0
    stretch = 0
    while now < maturity:
        end = min(maturity, forwards.ends[stretch])
        total, now, stretch = total + forwards.rates[stretch] * (end - now), end, stretch + 1
    return total


@inner
def _is_plain(problem: _Sum, slopes: Floats, sizes: Floats) -> bool:
    """Whether the general way would try this direction first, and need no sampler to confirm it."""
    convexity = along = 0.0
    for i in range(len(slopes)):
        if slopes[i] * sizes[i] < 0:
            return False
        convexity += abs(problem.forwards[i]) * (problem.covariance[i, i] - slopes[i] ** 2) / 2
        along += problem.forwards[i] * slopes[i]
    return len(slopes) <= 8 or convexity <= 0.5 * abs(along)


@inner
def _is_usual(problem: _Sum, value: float) -> bool:
    """Whether the price is not rare, and of a size that raises no error."""
    gross = mean = 0.0
    for i in range(len(problem.forwards)):
        gross, mean = gross + abs(problem.forwards[i]), mean + problem.forwards[i]
    value /= problem.discount
    if not 1 / MAX_SCALE < gross < MAX_SCALE:
        return False
    if problem.digital:
        return RARE_CHANCE <= value <= 1 - RARE_CHANCE
    return bool(value - max(mean - problem.strikes[0], 0.0) >= RARE_SHARE * gross)


@part
def _factors(bench: Bench, problem: _Sum, slopes: Floats, sizes: Floats, role: int) -> Floats:
    """As `remaining_factors`. An anchor leaves its duals, if it has all the factors it can have."""
    terms = len(slopes)
    rows, vectors, values = np.empty((terms + 1, terms)), np.empty((terms, terms)), np.empty(terms)
    total = direction.weigh_residual(problem.covariance, slopes, sizes, rows)
    jacobi(rows[:terms], values, vectors)
    for k in range(terms - 1 if role == ANCHOR else 0):
        strength = math.sqrt(values[terms - 1 - k])
        for i in range(terms):
            bench.duals[k, i] = vectors[i, terms - 1 - k] * rows[terms, i] / strength
    return strongest(values, vectors, RANK * total, terms - 1, rows[terms])


@part
def _integrate(
    bench: Bench,
    problem: _Sum,
    factors: Factors,
    least: int,
    role: int,
    rtol: float,
    atol: float,
    out: Floats,
) -> None:
    terms, variables = factors.loadings.shape
    roots = Roots(
        problem.strikes,
        problem.digital,
        root_chain(problem.weights, factors.slopes, problem.strikes),
    )
    if len(roots.chain) > 1:
        return
    stages, small = np.empty(4, np.int64), np.empty((4, 1))
    stages[0], stages[1] = bench.codes[0], refer(factors)
    stages[2], stages[3] = bench.codes[1], refer(roots)
    known, exposure, values, errors = small[0], small[1], small[2], small[3]
    known[0], exposure[0] = 0.0, 1.0
    chain = Chain(stages, 1, problem.weights, problem.discount, known, False)
    program = Program(bench.codes[2], refer(chain), variables, 0, 1, term_rows(terms) + ROWS)

    _, desk, rules, indices, anchor, totals, usual = bench.plain
    for row in range(len(totals)):
        totals[row, 0] = row == grid.SCALE
    share, carried = _ANCHOR_SHARE if role == ANCHOR else 1.0, 0.0
    if role == ANCHOR:
        indices = bench.anchor
    elif role == LEANING:
        anchor, totals[grid.VALUE, 0], carried = bench.anchor, bench.held[0], bench.held[1]
        share -= 2 * _ANCHOR_SHARE
    at.clear(indices)
    cost = 2.0 + 2.0 * terms + search_cost(terms, 1) + terms * 0.06 * 4
    policy = grid.Policy(
        max(MARGIN * share * rtol, FINEST), MARGIN * share * atol, usual.groups, usual.floors, True,
        -1, usual.replay, least, math.inf, _MOST_WORK, math.inf, cost,
        LARGE_WORK / cost, math.inf,
    )  # fmt: skip
    state = grid.Refinement(program, desk, rules, indices, anchor, totals, policy)
    call(bench.codes[3], refer(state), 0, 0)
    keep((factors, roots, chain))

    values[0], errors[0] = (
        totals[grid.VALUE, 0],
        totals[grid.BOUND, 0] + carried if variables else 0.0,
    )
    sums = problem.forwards, problem.covariance, problem.strikes, problem.discount, problem.digital
    add_rounding(*sums, False, exposure, values, errors)
    done = indices.counts[at.REASON] == grid.MET or not variables
    if done and errors[0] <= max(atol, rtol * values[0]) and _is_usual(problem, values[0]):
        out[VALUE], out[ERROR], out[VARIABLES] = values[0], errors[0], variables
        out[POINTS], out[EVALUATIONS] = indices.counts[at.POINTS], indices.counts[at.EVALUATIONS]


@part
def _price(
    bench: Bench,
    markets: Markets,
    weights: Floats,
    trade: Floats,
    role: int,
    rtol: float,
    atol: float,
    out: Floats,
) -> None:
    market, terms, everything = int(trade[MARKET]), 0, markets.forwards
    assets = np.empty(len(weights), np.int64)
    for a in range(len(weights)):
        assets[terms] = a
        terms += weights[a] != 0
    if not (0 < terms <= len(bench.duals) and trade[STRIKE] and trade[MATURITY]):
        return
    first, rows = markets.firsts[market], np.empty((terms + 4, terms))
    own = Forwards(
        everything.ends[first:],
        everything.rates[first:],
        everything.growth[first:],
        everything.vols[first:],
    )
    times, strikes = np.empty(1), np.empty(1)
    times[0], strikes[0] = trade[MATURITY], trade[SIGN] * trade[STRIKE]
    spots, correlation = markets.spots[market], markets.correlations[market]
    variance = fill_moments(own, spots, correlation, assets[:terms], times, rows[: terms + 2])
    exponent, slopes, sizes = _discounting(own, times[0]), rows[terms + 2], rows[terms + 3]
    if variance >= HEAVY or abs(exponent) > MAX_DISCOUNTING:
        return
    for i in range(terms):
        rows[0, i] *= trade[SIGN] * weights[assets[i]]
        rows[1, i] *= trade[SIGN] * weights[assets[i]]
    covariance, digital = rows[2 : terms + 2], trade[DIGITAL] != 0
    problem = _Sum(rows[1], rows[0], covariance, strikes, digital, math.exp(-exponent))
    direction.design_point(problem.weights, covariance, strikes[0], sizes)
    if not (direction.regress(covariance, sizes, slopes) and _is_plain(problem, slopes, sizes)):
        return
    rough = direction.roughness(covariance, slopes, sizes)
    if rough > GENTLE:
        return
    loadings = np.empty((terms, terms - 1))
    if role == LEANING and not direction.aligned_factors(
        covariance, slopes, bench.duals, np.empty((terms + 1, terms)), loadings
    ):
        role = ALONE
    if role != LEANING:
        loadings = _factors(bench, problem, slopes, sizes, role)
    if role != ANCHOR or loadings.shape[1] == terms - 1:
        least = least_evaluations(loadings.shape[1], 0, rough)
        _integrate(bench, problem, Factors(slopes, loadings, False), least, role, rtol, atol, out)


def bench_for(codes: Integers, rules: Differences, indices: int, assets: int) -> Bench:
    """With room for this many of each."""
    program = Program(0, 0, assets, 0, 1, term_rows(assets) + ROWS)
    own, anchor = (at.empty_index_set(indices, 8 * indices, 1) for _ in range(2))
    policy = grid.Policy(0.0, 0.0, separate(1), NO_FLOORS, True, 0, NO_REPLAY, 0, *[0.0] * 6)
    totals = np.empty((grid.TOTALS, 1))
    plain = grid.Refinement(program, desk_for(program), rules, own, NO_ANCHOR, totals, policy)
    return Bench(codes, plain, anchor, np.empty((assets, assets)), np.empty(2))


@callback_on(bench_for(separate(4), differences(True, None, (1,)), 1, 1), allocates=True)
def price_trades(own: Ref[Job], shared: Ref[Bench], width: int) -> None:
    """Trades that lean follow their anchor. One that cannot lean is tried alone."""
    job, bench, anchored = read(own), read(shared), False
    for k in range(len(job.trades)):
        role, out = int(job.trades[k, ROLE]), job.answers[k]
        if role == LEANING and not anchored:
            role = ALONE
        while True:
            _price(bench, job.markets, job.weights[k], job.trades[k], role, job.rtol, job.atol, out)
            if role == ANCHOR:
                anchored, bench.held[0], bench.held[1] = out[POINTS] > 0, out[VALUE], out[ERROR]
            if out[POINTS] or role == ALONE:
                break
            role = ALONE
