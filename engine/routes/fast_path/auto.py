"""The first sparse grid that `auto` would try on a basket, compiled whole.

It finds the design point, preintegrates along the steepest direction, and refines a grid in the
other factors. It accepts the result only where the general way would accept that grid alone. For a
trade that is priced on its own, it then gives the same numbers.
"""

import math

import numpy as np

from engine.assembly.program import Chain, chain_cost
from engine.bounds.request import tolerance_of
from engine.bounds.smoothness import GENTLE, is_diffuse
from engine.bounds.sparse_grid import (
    MARGIN,
    REFERENCE_SHARE,
    least_evaluations,
    refinement_targets,
)
from engine.factors import directions as direction
from engine.integration.program import Program
from engine.integration.race import FIRST_ROUND
from engine.integration.sparse import index_set as at
from engine.integration.sparse import refinement as grid
from engine.integration.sparse.driver import ACTIVE_VARIABLES, LARGE_WORK
from engine.kernels.binding import Ref, call, keep, read, refer
from engine.kernels.jit import inner, part
from engine.models.black_scholes import Factors, factor_cost
from engine.payoffs.sums.contract import search_cost
from engine.routes.fast_path import trades as of
from engine.routes.fast_path.steps import judge, residual_factors, steepest
from engine.routes.fast_path.trades import BasketTerms, FastPathWorkspace, TradeArrays

# How the trades of one call are priced; `scenarios` explains the last three.
#   ALONE              on a grid of its own
#   REFERENCE          likewise but more tightly, and its grid is kept in the thread's workspace
#   ON_REFERENCE_GRID  on that grid's indices, in the same order, and on more if it needs them
#   CONTROLLED         less a combination of those two kinds, as a control variate
ALONE, REFERENCE, ON_REFERENCE_GRID, CONTROLLED = range(4)
_is_diffuse = inner(is_diffuse)
_SHARED_GRID_WORK = 4  # times the work of a trade that is priced alone: such a grid is worth more


@inner
def _refine(
    batch: TradeArrays,
    memory: FastPathWorkspace,
    program: Program,
    terms: int,
    least: int,
    number: int,
) -> None:
    """Refine one trade's grid as its role says, and write its answer."""
    _, workspace, rules, indices, reference, totals, usual = memory.refinement
    role, out, replay = batch.settings[of.ROLE], batch.answers[number], usual.replay
    rtol, atol, share, carried = batch.settings[of.RTOL], batch.settings[of.ATOL], MARGIN, 0.0
    if role == REFERENCE:
        indices, share = memory.reference, MARGIN * REFERENCE_SHARE
    of.restart(indices, totals)
    if role == ON_REFERENCE_GRID:
        replay = memory.reference.order[: memory.reference.counts[at.OLD]]
    if role == CONTROLLED:
        reference, mix = memory.reference, batch.references[number]
        totals[grid.VALUE, 0], carried = mix[0], mix[1]
        for k in range(len(mix) - 2):
            reference.differences[k, 0] = mix[k + 2]
        share *= max(1 - carried / tolerance_of(rtol, atol, mix[0]), REFERENCE_SHARE)
    cost = chain_cost(terms, False) + search_cost(terms, 1)
    cost += factor_cost(terms, False) * ACTIVE_VARIABLES
    work = FIRST_ROUND * (1 if role == ALONE else _SHARED_GRID_WORK)
    rtol, atol = refinement_targets(rtol, atol, share, 1.0)
    settings = grid.RefinementSettings(
        rtol, atol, usual.groups, usual.floors, True, -1, replay,
        least, math.inf, work, math.inf, cost, LARGE_WORK / cost, math.inf,
    )  # fmt: skip
    state = grid.Refinement(program, workspace, rules, indices, reference, totals, settings)
    call(batch.codes[of.REFINE], refer(state), 0, 0)
    error = totals[grid.BOUND, 0] + carried if indices.counts[at.REASON] == grid.MET else math.inf
    out[of.VALUE], out[of.ERROR] = totals[grid.VALUE, 0], error if program.variables else 0.0
    out[of.POINTS], out[of.EVALUATIONS] = indices.counts[at.POINTS], indices.counts[at.EVALUATIONS]
    out[of.VARIABLES] = program.variables


@part
def _price(batch: TradeArrays, memory: FastPathWorkspace, terms: BasketTerms, number: int) -> None:
    """Price one trade, or leave its answer with no points to decline it."""
    n, covariance, role = len(terms.weights), terms.covariance, int(batch.settings[of.ROLE])
    rows, stages = np.empty((3, n)), np.empty(4, np.int64)
    loadings, sizes, known = rows[0], rows[1], rows[2, :1]
    roots, rough = steepest(terms, loadings, sizes)
    if rough > GENTLE or _is_diffuse(terms.forwards, covariance, loadings, n - 1):
        return  # a sampler would have to confirm the grid
    if role >= ON_REFERENCE_GRID:
        residual_loadings = np.empty((n, n - 1))
        if not direction.aligned_factors(
            covariance, loadings, memory.duals, np.empty((n + 1, n)), residual_loadings
        ):
            return
    else:
        duals = memory.duals[: n if role == REFERENCE else 0]
        residual_loadings = residual_factors(batch, terms, loadings, sizes, duals)
    factors, variables = Factors(loadings, residual_loadings, False), residual_loadings.shape[1]
    if role == REFERENCE and variables < n - 1:
        return
    stages[0], stages[1] = batch.codes[of.FACTORED], refer(factors)
    stages[2], stages[3] = batch.codes[of.PAYOFF], refer(roots)
    known[0] = 0.0
    chain = Chain(stages, 1, terms.weights, terms.discount, known, False, False)
    program = of.program_of(batch.codes[of.CHAIN], refer(chain), n, variables)
    _refine(batch, memory, program, n, least_evaluations(variables, 0, rough), number)
    keep((factors, roots, chain))
    judge(batch, terms, batch.answers[number])


@of.method
def price_trades(own: Ref[TradeArrays], shared: Ref[FastPathWorkspace], width: int) -> None:
    batch, memory = read(own), read(shared)
    for number in range(len(batch.trades)):
        terms = of.terms_of(batch, number, of.MOST_GRIDDED)
        if len(terms.weights):
            _price(batch, memory, terms, number)
