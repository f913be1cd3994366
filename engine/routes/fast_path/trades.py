"""A batch of trades as arrays, and the steps that every compiled method takes with one."""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.assembly.problems import has_usable_scale
from engine.assembly.program import term_rows
from engine.bounds.rare_events import HEAVY
from engine.bounds.request import separate
from engine.integration.integrand import NO_FLOORS
from engine.integration.program import Program
from engine.integration.sparse import index_set as at
from engine.integration.sparse import refinement as grid
from engine.integration.sparse.differences import differences
from engine.integration.sparse.driver import NO_REFERENCE, NO_REPLAY
from engine.integration.sparse.tensor import grid_workspace
from engine.kernels.binding import callback_on
from engine.kernels.jit import formula, inner, part
from engine.models.forwards import MAX_DISCOUNTING, Forwards, fill_moments

_fill_moments = inner(fill_moments)
MARKET, STRIKE, MATURITY, SIGN, DIGITAL = range(5)  # the columns of a trade
VALUE, ERROR, POINTS, EVALUATIONS, VARIABLES = range(5)  # of an answer; no points means declined
RTOL, ATOL, ROLE, SEED = range(4)  # the entries of `TradeArrays.settings`
FACTORED, CHAIN, REFINE, PAYOFF, LAPACK = range(5)  # and of its `codes`
# Of the assets with a weight. Beyond the first no grid goes first, and beyond the second the
# general way's set-up is a small part of any price.
MOST_GRIDDED, MOST_SAMPLED = 48, 128
_PAYOFF_ROWS = 7  # of scratch, for either smoothing
_LEVELS = {True: 7, False: 9}  # of auto's rules and of the paper's


class Markets(NamedTuple):
    """Models with equally many assets, a row each."""

    spots: Floats
    correlations: Floats
    forwards: Forwards  # their stretches, one model's after another's
    firsts: Integers  # each model's first stretch


class TradeArrays(NamedTuple):
    """What a compiled method gets: a row for each trade, and room for its answers."""

    codes: Integers  # the addresses of the callbacks that it needs
    markets: Markets
    weights: Floats  # a row for each trade, and a column for each asset
    trades: Floats
    settings: Floats
    answers: Floats
    # For each trade with a control variate: that one's mean, its error, and each index's difference
    references: Floats


class FastPathWorkspace(NamedTuple):
    """One thread's memory. Kernels get it by reference, which spares Python its many arrays."""

    refinement: grid.Refinement  # with room for any trade, and no control variate
    reference: at.IndexSet
    duals: Floats  # of the reference's factors; see `aligned_factors`


class BasketTerms(NamedTuple):
    """A trade as a `Problem`. It has no terms if it is declined."""

    weights: Floats
    forwards: Floats
    covariance: Floats
    strikes: Floats
    digital: bool
    discount: float
    gross: float


@formula
def program_of(code: int, data: int, terms: int, variables: int) -> Program:
    return Program(code, data, variables, 0, 1, term_rows(terms) + _PAYOFF_ROWS)


def fast_path_workspace(robust: bool, indices: int) -> FastPathWorkspace:
    """With room for this many indices, on the robust rules of `auto` or else the paper's."""
    program = program_of(0, 0, MOST_GRIDDED, MOST_GRIDDED)
    own, reference = (at.empty_index_set(indices, 8 * indices, 1) for _ in range(2))
    settings = grid.RefinementSettings(
        0.0, 0.0, separate(1), NO_FLOORS, True, 0, NO_REPLAY, 0, *[0.0] * 6
    )
    rules, totals = differences(robust, None, (_LEVELS[robust],)), np.empty((grid.TOTALS, 1))
    refinement = grid.Refinement(
        program, grid_workspace(program), rules, own, NO_REFERENCE, totals, settings
    )
    return FastPathWorkspace(refinement, reference, np.empty((MOST_GRIDDED, MOST_GRIDDED)))


EXAMPLE = fast_path_workspace(False, 1)
method = callback_on(EXAMPLE, allocates=True)


@inner
def _discounting(forwards: Forwards, maturity: float) -> float:
    """The integral of the forward rate up to the maturity."""
    total = now = 0.0
    stretch = 0
    while now < maturity:
        end = min(maturity, forwards.ends[stretch])
        total, now, stretch = total + forwards.rates[stretch] * (end - now), end, stretch + 1
    return total


@part
def terms_of(batch: TradeArrays, number: int, most: int) -> BasketTerms:
    """As `problem_of`. It declines what that would refuse, a strike of 0, a heavy tail, and more
    than `most` assets."""
    weights, trade, everything = batch.weights[number], batch.trades[number], batch.markets.forwards
    assets, count, market = np.empty(len(weights), np.int64), 0, int(trade[MARKET])
    for a in range(len(weights)):
        assets[count] = a
        count += weights[a] != 0
    if count > most or not (trade[STRIKE] and trade[MATURITY]):
        count = 0
    first = batch.markets.firsts[market]
    rows = np.empty((count + 2, count))
    small = np.empty((2, 1))
    own = Forwards(
        everything.ends[first:],
        everything.rates[first:],
        everything.growth[first:],
        everything.vols[first:],
    )
    small[0, 0], small[1, 0], gross = trade[MATURITY], trade[SIGN] * trade[STRIKE], 0.0
    spots, correlation = batch.markets.spots[market], batch.markets.correlations[market]
    variance = _fill_moments(own, spots, correlation, assets[:count], small[0], rows[:2], rows[2:])
    for i in range(count):
        rows[0, i] *= trade[SIGN] * weights[assets[i]]
        rows[1, i] *= trade[SIGN] * weights[assets[i]]
        gross += abs(rows[0, i])
    exponent = _discounting(own, trade[MATURITY])
    if variance >= HEAVY or abs(exponent) > MAX_DISCOUNTING or not has_usable_scale(gross):
        count = 0
    batch.answers[number, POINTS] = 0
    digital, discount = trade[DIGITAL] != 0, math.exp(-exponent)
    return BasketTerms(rows[1, :count], rows[0], rows[2:], small[1], digital, discount, gross)


@inner
def restart(indices: at.IndexSet, totals: Floats) -> None:
    """Empty a grid for the next trade."""
    at.clear(indices)
    for row in range(len(totals)):
        totals[row, 0] = row == grid.SCALE
