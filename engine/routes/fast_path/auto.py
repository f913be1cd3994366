"""The first sparse grid that `auto` would try on a basket, compiled whole.

It finds the design point, preintegrates along the steepest direction, and refines a grid in the
other factors. It accepts the result only where the general way would accept that grid alone. For a
trade that is priced on its own, it then gives the same numbers.
"""

import math

import numpy as np

from engine.arrays import Floats
from engine.assembly.program import Chain, chain_cost
from engine.bounds.judge import is_possible, sum_limits
from engine.bounds.rare_events import rarity, time_value
from engine.bounds.request import tolerance_of
from engine.bounds.rounding import add_rounding
from engine.bounds.smoothness import GENTLE, is_diffuse
from engine.bounds.sparse_grid import (
    MARGIN,
    REFERENCE_SHARE,
    least_evaluations,
    refinement_targets,
)
from engine.factors import directions as direction
from engine.factors.factorisation import RANK, strongest
from engine.integration.program import Program
from engine.integration.race import FIRST_ROUND
from engine.integration.sparse import index_set as at
from engine.integration.sparse import refinement as grid
from engine.integration.sparse.driver import ACTIVE_VARIABLES, LARGE_WORK
from engine.kernels.binding import Ref, call, keep, read, refer
from engine.kernels.jit import inner, part
from engine.kernels.small_matrices import JACOBI_UP_TO, Eigenproblem, jacobi
from engine.models.black_scholes import Factors, factor_cost
from engine.payoffs.roots import root_chain
from engine.payoffs.sums.contract import search_cost
from engine.payoffs.sums.directions import is_rising
from engine.payoffs.sums.single_root import Roots
from engine.routes.fast_path import trades as of
from engine.routes.fast_path.trades import BasketTerms, FastPathWorkspace, TradeArrays

# How the trades of one call are priced; `scenarios` explains the last three.
#   ALONE              on a grid of its own
#   REFERENCE          likewise but more tightly, and its grid is kept in the thread's workspace
#   ON_REFERENCE_GRID  on that grid's indices, in the same order, and on more if it needs them
#   CONTROLLED         less a combination of those two kinds, as a control variate
ALONE, REFERENCE, ON_REFERENCE_GRID, CONTROLLED = range(4)
# Within a kernel these need no wrapper for Python, and no machine code of their own.
_design_point, _regress = part(direction.design_point), part(direction.regress)
_roughness, _weigh_residual = inner(direction.roughness), inner(direction.weigh_residual)
_root_chain, _strongest = part(root_chain), part(strongest)
_jacobi, _add_rounding = inner(jacobi), inner(add_rounding)
_is_rising, _is_diffuse = inner(is_rising), inner(is_diffuse)
_SHARED_GRID_WORK = 4  # times the work of a trade that is priced alone: such a grid is worth more


@inner
def _is_rare(terms: BasketTerms, value: float) -> bool:
    """As `PriceGuard.rarity`. The general way would search for other ways to exercise."""
    forward, price = 0.0, value / terms.discount
    for term in terms.forwards:
        forward += term
    if not terms.digital:
        price = time_value(price, forward, terms.strikes[0])
    return rarity(price, price, terms.digital, terms.gross) != 0


@inner
def _is_possible(terms: BasketTerms, value: float, error: float) -> bool:
    """As `judged`, which would not let this answer stand otherwise."""
    total = 0.0
    for term in terms.forwards:
        total += term
    low, high = sum_limits(total, (terms.gross + total) / 2, terms.strikes[0], terms.digital)
    return is_possible(value, error, terms.discount * low, terms.discount * high)


@part
def _factors(
    batch: TradeArrays,
    memory: FastPathWorkspace,
    terms: BasketTerms,
    loadings: Floats,
    sizes: Floats,
    role: int,
) -> Floats:
    """The residual loadings, as `remaining_factors` gives them.

    A reference trade also leaves their duals, so that others can align their factors with its own.
    """
    n = len(loadings)
    rows = np.empty((2 * n + 2, n))
    scales, values, vectors = rows[n], rows[n + 1], rows[n + 2 :]
    total = _weigh_residual(terms.covariance, loadings, sizes, rows)
    if n > JACOBI_UP_TO:
        call(batch.codes[of.LAPACK], refer(Eigenproblem(rows[:n], values, vectors)), 0, 0)
    else:
        _jacobi(rows[:n], values, vectors)
    for k in range(n - 1 if role == REFERENCE else 0):
        strength = math.sqrt(values[n - 1 - k])
        for i in range(n):
            memory.duals[k, i] = vectors[i, n - 1 - k] * scales[i] / strength
    return _strongest(values, vectors, RANK * total, n - 1, scales)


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
    n, covariance = len(terms.weights), terms.covariance
    role, out = int(batch.settings[of.ROLE]), batch.answers[number]
    rows, stages = np.empty((4, n)), np.empty(4, np.int64)
    loadings, sizes, known, exposure = rows[0], rows[1], rows[2, :1], rows[3, :1]
    _design_point(terms.weights, covariance, terms.strikes[0], sizes)
    if not (_regress(covariance, sizes, loadings) and _is_rising(loadings, sizes)):
        return  # the general way may prefer a tilted direction
    if _is_diffuse(terms.forwards, covariance, loadings, n - 1):
        return  # a sampler would have to confirm the grid
    rough = _roughness(covariance, loadings, sizes)
    roots = Roots(terms.strikes, terms.digital, _root_chain(terms.weights, loadings, terms.strikes))
    if rough > GENTLE or len(roots.chain) > 1:
        return
    if role >= ON_REFERENCE_GRID:
        residual_loadings = np.empty((n, n - 1))
        if not direction.aligned_factors(
            covariance, loadings, memory.duals, np.empty((n + 1, n)), residual_loadings
        ):
            return
    else:
        residual_loadings = _factors(batch, memory, terms, loadings, sizes, role)
    factors, variables = Factors(loadings, residual_loadings, False), residual_loadings.shape[1]
    if role == REFERENCE and variables < n - 1:
        return
    stages[0], stages[1] = batch.codes[of.FACTORED], refer(factors)
    stages[2], stages[3] = batch.codes[of.PAYOFF], refer(roots)
    known[0], exposure[0] = 0.0, 1.0
    chain = Chain(stages, 1, terms.weights, terms.discount, known, False)
    program = of.program_of(batch.codes[of.CHAIN], refer(chain), n, variables)
    _refine(batch, memory, program, n, least_evaluations(variables, 0, rough), number)
    keep((factors, roots, chain))
    sums = terms.forwards, covariance, terms.strikes, terms.discount, terms.digital
    _add_rounding(*sums, False, exposure, out[of.VALUE :][:1], out[of.ERROR :][:1])
    tolerance = tolerance_of(batch.settings[of.RTOL], batch.settings[of.ATOL], out[of.VALUE])
    value, error = out[of.VALUE], out[of.ERROR]
    if not (error <= tolerance and _is_possible(terms, value, error)) or _is_rare(terms, value):
        out[of.POINTS] = 0


@of.method
def price_trades(own: Ref[TradeArrays], shared: Ref[FastPathWorkspace], width: int) -> None:
    batch, memory = read(own), read(shared)
    for number in range(len(batch.trades)):
        terms = of.terms_of(batch, number)
        if len(terms.weights):
            _price(batch, memory, terms, number)
