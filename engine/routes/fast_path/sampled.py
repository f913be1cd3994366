"""The brief turn of RQMC+NS+MCV with which `auto` begins on many assets, compiled whole.

It takes only baskets whose controls leave light tails, and bounds them as the general way does. Its
points differ from that way's. The 16 linear scrambles are made once, and each trade gives them
digital shifts of its own, which is all that makes its estimate unbiased and independent.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Bits, Floats
from engine.assembly.combinations import BUMP
from engine.assembly.program import Chain, chain_cost
from engine.bounds.moment_controls import leaves_light_tails, safe_degree
from engine.bounds.request import tolerance_of
from engine.bounds.sampling import (
    LIGHT_TAILED_POINTS,
    REPLICATES,
    light_tailed_error,
    student_quantile,
)
from engine.bounds.smoothness import GENTLE
from engine.bounds.sparse_grid import MARGIN
from engine.integration.accelerators.moment_controls import pilot_points
from engine.integration.accelerators.moment_polynomial import (
    PILOT,
    Fit,
    blank_controls,
    control_cost,
    control_rows,
    controlled,
    fit,
)
from engine.integration.automatic import sampler_leads
from engine.integration.lognormal_terms import LognormalTerms, largest_variance
from engine.integration.program import Program, block_memory, evaluate_at
from engine.integration.race import brief_work
from engine.integration.sampling import power_sums
from engine.integration.sampling.moments import sample, sampling_workspace
from engine.integration.sampling.samplers import DRAW_COST
from engine.kernels import sobol
from engine.kernels.binding import Ref, call, callback_on, keep, read, refer
from engine.kernels.jit import inner, part
from engine.kernels.quantile_table import NO_QUANTILES
from engine.kernels.sobol import DEPTH
from engine.kernels.uniform import BITS
from engine.models.black_scholes import Factors, factor_cost
from engine.payoffs.sums.contract import search_cost
from engine.payoffs.sums.kink import kink_combinations
from engine.payoffs.sums.single_root import Roots
from engine.routes.fast_path import trades as of
from engine.routes.fast_path.steps import judge, residual_factors, steepest
from engine.routes.fast_path.trades import BasketTerms, TradeArrays

_kink_combinations, _largest_variance = part(kink_combinations), inner(largest_variance)
_evaluate_at, _sample = inner(evaluate_at), inner(sample)
_merge, _pooled = inner(power_sums.merge), part(power_sums.pooled)


class SamplerWorkspace(NamedTuple):
    """One thread's memory."""

    controlled: int  # the addresses of the two callbacks of `moment_polynomial`
    fit: int
    pilot: Floats
    scrambles: Bits
    quantile: float  # Student's


def sampler_workspace() -> SamplerWorkspace:
    rows, terms = np.empty((0, 0)), np.empty(0)
    plain, example = Program(0, 0, 0, 0, 0, 0), LognormalTerms(terms, rows, rows, rows.astype(int))
    controls, random = blank_controls(plain, example), np.random.default_rng(0)
    return SamplerWorkspace(
        controlled.bind(controls).code,
        fit.bind(Fit(controls, example, plain, 0, True, rows)).code,
        pilot_points(of.MOST_SAMPLED),
        sobol.scrambled(sobol.directions(of.MOST_SAMPLED), random, REPLICATES),
        student_quantile(REPLICATES),
    )


@inner
def _mixed(state: np.uint64, word: np.uint64) -> np.uint64:
    """A step of SplitMix64 (Steele, Lea and Flood 2014), after a word has been mixed in."""
    x = (state ^ word) + np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@part
def _shifted(scrambles: Bits, terms: BasketTerms, variables: int, seed: float) -> Bits:
    """The shifts follow from the seed. If that is negative, they are a hash of the trade's numbers,
    for the reasons given in `integration.seeds`."""
    state, own = np.uint64(max(seed, 0.0)), np.empty((REPLICATES, variables, DEPTH + 1), np.uint64)
    for numbers in (terms.strikes, terms.weights, terms.forwards, terms.covariance[0]):
        for bits in numbers.view(np.uint64)[: len(numbers) if seed < 0 else 0]:
            state = _mixed(state, (bits + np.uint64(2**27)) >> np.uint64(28))
    for k in range(REPLICATES):
        for row in range(variables):
            for digit in range(DEPTH):
                own[k, row, digit] = scrambles[k, row, digit]
            state = _mixed(state, np.uint64(row))
            own[k, row, DEPTH] = state >> np.uint64(64 - BITS)
    return own


@part
def _lognormal_terms(
    batch: TradeArrays, terms: BasketTerms, factors: Factors, roots: Roots
) -> LognormalTerms:
    """As `assembly.combinations.lognormal_terms` gives them for one price."""
    n, stages, loadings = len(terms.weights), np.empty(4, np.int64), factors.loadings
    means, units, bumps = np.empty(n), np.zeros((n, n)), np.zeros((n, n + 1))
    for i in range(n):
        means[i] = terms.forwards[i] * math.exp(-0.5 * loadings[i] ** 2)
        units[i, i], bumps[i, i] = 1.0, BUMP
    direct, values, every = Factors(loadings, units, True), np.empty((1, n + 1)), np.arange(n)
    stages[0], stages[1] = batch.codes[of.FACTORED], refer(direct)
    stages[2], stages[3] = batch.codes[of.PAYOFF], refer(roots)
    chain = Chain(stages, 1, means, terms.discount, np.zeros(1), False, False)
    code = of.program_of(batch.codes[of.CHAIN], refer(chain), n, n)
    _evaluate_at(code, block_memory(code), every.view(np.uint64), bumps, bumps[:0], values)
    keep((direct, chain))
    at_kink, combinations = _kink_combinations(means, loadings, terms.strikes), np.empty((3, n))
    for i in range(n):
        combinations[0, i], combinations[1, i] = at_kink[0, i], at_kink[1, i]
        combinations[2, i] = values[0, i] - values[0, n]
    chosen = np.zeros((1, 4), np.int64)
    chosen[0, 0], chosen[0, 3] = 2, 1
    return LognormalTerms(means, factors.residual_loadings, combinations, chosen)


@part
def _integrate(
    batch: TradeArrays, quantile: float, code: Program, scrambles: Bits, cost: float, out: Floats
) -> None:
    """Double the points as `race._try_briefly` does, and write the answer."""
    workspace, spans = sampling_workspace(code), np.zeros((REPLICATES, 3), np.int64)
    counts, sums = np.zeros(REPLICATES, np.int64), np.zeros((REPLICATES, 4, 1))
    points, earlier_width, work = LIGHT_TAILED_POINTS, 0.0, brief_work(code.variables)
    while True:
        parts = np.zeros((REPLICATES, 4, 1))
        for k in range(REPLICATES):
            spans[k, 0], spans[k, 1], spans[k, 2] = k, counts[k], points // REPLICATES
        _sample(code, workspace, NO_QUANTILES, scrambles, True, spans, parts)
        _merge(counts, sums, spans, parts)
        spread, variance = _pooled(counts, sums), 0.0
        mean = spread[0, 0]
        for k in range(REPLICATES):
            variance += (sums[k, 0, 0] - mean + sums[k, 1, 0] / counts[k]) ** 2 / REPLICATES
        width = quantile * math.sqrt(variance / (REPLICATES - 1))
        error = light_tailed_error(mean, width, earlier_width, spread[1, 0], spread[2, 0])
        out[of.VALUE], out[of.ERROR], out[of.POINTS] = mean, error, points
        excess = error / tolerance_of(batch.settings[of.RTOL], batch.settings[of.ATOL], mean)
        if excess <= MARGIN or not max(excess**2, 2.0) * points * cost < work:
            return
        points, earlier_width = 2 * points, width


@part
def _price(batch: TradeArrays, memory: SamplerWorkspace, terms: BasketTerms, out: Floats) -> None:
    """Price one trade, or leave its answer with no points to decline it."""
    n, stages = len(terms.weights), np.empty(4, np.int64)
    loadings, sizes = np.empty(n), np.empty(n)
    roots, rough = steepest(terms, loadings, sizes)
    if rough > GENTLE:
        return
    rest = residual_factors(batch, terms, loadings, sizes, terms.covariance[:0])
    factors, variables = Factors(loadings, rest, False), rest.shape[1]
    degree = safe_degree(_largest_variance(rest))
    if not (
        sampler_leads(variables, batch.settings[of.RTOL]) and leaves_light_tails(degree, rough)
    ):
        return
    stages[0], stages[1] = batch.codes[of.FACTORED], refer(factors)
    stages[2], stages[3] = batch.codes[of.PAYOFF], refer(roots)
    chain = Chain(stages, 1, terms.weights, terms.discount, np.zeros(1), False, False)
    plain = of.program_of(batch.codes[of.CHAIN], refer(chain), n, variables)
    lognormal = _lognormal_terms(batch, terms, factors, roots)
    controls, count = blank_controls(plain, lognormal), len(lognormal.combinations)
    rows = plain.scratch_rows + control_rows(variables, count)
    code = Program(memory.controlled, refer(controls), variables, 0, 1, rows)
    call(memory.fit, refer(Fit(controls, lognormal, code, degree, True, memory.pilot)), 0, 0)
    cost = chain_cost(n, False) + search_cost(n, 1) + control_cost(n, count, 1)
    cost += variables * (factor_cost(n, False) + DRAW_COST)
    scrambles = _shifted(memory.scrambles, terms, variables, batch.settings[of.SEED])
    _integrate(batch, memory.quantile, code, scrambles, cost, out)
    keep((factors, roots, chain, lognormal, controls))
    out[of.EVALUATIONS], out[of.VARIABLES] = out[of.POINTS] + PILOT + n + 1, variables
    judge(batch, terms, out)


@callback_on(SamplerWorkspace(0, 0, np.empty((2, 2)), np.empty((2, 2, 2), np.uint64), 0.0), True)
def price_trades(own: Ref[TradeArrays], shared: Ref[SamplerWorkspace], width: int) -> None:
    batch, memory = read(own), read(shared)
    for number in range(len(batch.trades)):
        terms = of.terms_of(batch, number, of.MOST_SAMPLED)
        if len(terms.weights):
            _price(batch, memory, terms, batch.answers[number])
