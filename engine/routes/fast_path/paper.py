"""The paper's method, aSG+CS, on a few assets, compiled whole.

It factorises the covariance by the rank-reduction lemma, and refines the paper's grid until its
indicator meets the tolerance. It gives the numbers of the route `named_method`.
"""

import math

import numpy as np

from engine.assembly.program import Chain
from engine.factors.factorisation import SMALL, reduce_small
from engine.integration.race import FIRST_ROUND
from engine.integration.sparse import index_set as at
from engine.integration.sparse import refinement as grid
from engine.kernels.binding import Ref, call, keep, read, refer
from engine.models.black_scholes import Factors
from engine.payoffs.sums.conditional import Subset
from engine.routes.fast_path import trades as of
from engine.routes.fast_path.trades import FastPathWorkspace, TradeArrays

_COST = 25.0  # about that of an evaluation; it only decides when the attempt is given up


@of.method
def price_trades(own: Ref[TradeArrays], shared: Ref[FastPathWorkspace], width: int) -> None:
    """Price each trade, or leave its answer with no points to decline it."""
    batch = read(own)
    (_, workspace, rules, indices, reference, totals, usual) = read(shared).refinement
    for number in range(len(batch.trades)):
        terms, out = of.terms_of(batch, number, SMALL), batch.answers[number]
        count = len(terms.weights)
        if count < 2:
            continue
        rows, residual_loadings = np.empty((3, count)), np.empty((count, count - 1))
        for i in range(count):
            rows[0, i], rows[2, i] = 1.0, 0.0
        if not reduce_small(terms.covariance, rows[0], rows[1], residual_loadings):
            continue
        factors, stages = Factors(rows[1], residual_loadings, False), np.empty(4, np.int64)
        subset = Subset(terms.strikes, terms.digital, rows[0])
        stages[0], stages[1] = batch.codes[of.FACTORED], refer(factors)
        stages[2], stages[3] = batch.codes[of.PAYOFF], refer(subset)
        chain = Chain(stages, 1, terms.weights, terms.discount, rows[2, :1], False, False)
        program = of.program_of(batch.codes[of.CHAIN], refer(chain), count, count - 1)
        rtol, atol = batch.settings[of.RTOL], batch.settings[of.ATOL]
        settings = grid.RefinementSettings(
            rtol, atol, usual.groups, usual.floors, False, -1, usual.replay, 0, math.inf,
            FIRST_ROUND, math.inf, _COST, math.inf, math.inf,
        )  # fmt: skip
        of.restart(indices, totals)
        state = grid.Refinement(program, workspace, rules, indices, reference, totals, settings)
        call(batch.codes[of.REFINE], refer(state), 0, 0)
        keep((factors, subset, chain))
        value, ceiling = totals[grid.VALUE, 0], terms.discount if terms.digital else math.inf
        if indices.counts[at.REASON] == grid.MET and 0 < value < ceiling:
            out[of.VALUE], out[of.ERROR] = value, totals[grid.INDICATOR, 0]
            out[of.POINTS], out[of.VARIABLES] = indices.counts[at.POINTS], count - 1
            out[of.EVALUATIONS] = indices.counts[at.EVALUATIONS]
