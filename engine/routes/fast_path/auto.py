"""auto's first attempt. For a trade that is priced alone it gives the general way's numbers."""

import math

import numpy as np

from engine.arrays import Floats
from engine.assembly.integrands import RARE_CHANCE, RARE_SHARE
from engine.assembly.program import Chain
from engine.bounds.rounding import add_rounding
from engine.factors import directions as direction
from engine.factors.factorisation import RANK, strongest
from engine.integration.program import Program
from engine.integration.sparse import index_set as at
from engine.integration.sparse import refinement as grid
from engine.integration.sparse.driver import FINEST, GENTLE, LARGE_WORK, MARGIN, least_evaluations
from engine.kernels.binding import Ref, call, keep, read, refer
from engine.kernels.jit import inner, part
from engine.kernels.small_matrices import JACOBI_UP_TO, Eigenproblem, jacobi
from engine.models.black_scholes import Factors
from engine.payoffs.roots import root_chain
from engine.payoffs.sums.contract import search_cost
from engine.payoffs.sums.single_root import Roots
from engine.routes.fast_path import trades as of
from engine.routes.fast_path.trades import Bench, Job, Terms

# The role of a job's trades. An anchor leaves its grid in the bench, and a follower is put on that
# same grid. One that leans integrates only its gap to a mix of those: see `Refinement.anchor`.
ALONE, ANCHOR, FOLLOWER, LEANING = range(4)
_ANCHOR_SHARE = 0.1  # of the tolerance, since an anchor's error enters all that lean on it
# Within a kernel these need no wrapper for Python, and no machine code of their own.
_design_point, _regress = part(direction.design_point), part(direction.regress)
_roughness, _weigh_residual = inner(direction.roughness), inner(direction.weigh_residual)
_root_chain, _strongest = part(root_chain), part(strongest)
_jacobi, _add_rounding = inner(jacobi), inner(add_rounding)


@inner
def _is_plain(terms: Terms, slopes: Floats, sizes: Floats) -> bool:
    """Whether the general way would try this direction first, and need no sampler to confirm it."""
    convexity = along = 0.0
    for i in range(len(slopes)):
        if slopes[i] * sizes[i] < 0:
            return False
        convexity += abs(terms.forwards[i]) * (terms.covariance[i, i] - slopes[i] ** 2) / 2
        along += terms.forwards[i] * slopes[i]
    return len(slopes) <= 8 or convexity <= 0.5 * abs(along)


@inner
def _is_rare(terms: Terms, value: float) -> bool:
    mean = 0.0
    for forward in terms.forwards:
        mean += forward
    value /= terms.discount
    if terms.digital:
        return not RARE_CHANCE <= value <= 1 - RARE_CHANCE
    return not value - max(mean - terms.strikes[0], 0.0) >= RARE_SHARE * terms.gross


@part
def _factors(
    job: Job, bench: Bench, terms: Terms, slopes: Floats, sizes: Floats, role: int
) -> Floats:
    """As `remaining_factors`. An anchor leaves its duals, if it has all the factors it can have."""
    n = len(slopes)
    rows = np.empty((2 * n + 2, n))
    scales, values, vectors = rows[n], rows[n + 1], rows[n + 2 :]
    total = _weigh_residual(terms.covariance, slopes, sizes, rows)
    if n > JACOBI_UP_TO:
        call(job.codes[of.LAPACK], refer(Eigenproblem(rows[:n], values, vectors)), 0, 0)
    else:
        _jacobi(rows[:n], values, vectors)
    for k in range(n - 1 if role == ANCHOR else 0):
        strength = math.sqrt(values[n - 1 - k])
        for i in range(n):
            bench.duals[k, i] = vectors[i, n - 1 - k] * scales[i] / strength
    return _strongest(values, vectors, RANK * total, n - 1, scales)


@inner
def _refine(job: Job, bench: Bench, program: Program, terms: int, least: int, number: int) -> None:
    _, desk, rules, indices, anchor, totals, usual = bench.plain
    role, out, replay = job.settings[of.ROLE], job.answers[number], usual.replay
    rtol, atol, share, carried = job.settings[of.RTOL], job.settings[of.ATOL], MARGIN, 0.0
    if role == ANCHOR:
        indices, share = bench.anchor, MARGIN * _ANCHOR_SHARE
    of.restart(indices, totals)
    if role == FOLLOWER:
        replay = bench.anchor.order[: bench.anchor.counts[at.OLD]]
    if role == LEANING:
        anchor, mix = bench.anchor, job.anchors[number]
        totals[grid.VALUE, 0], carried = mix[0], mix[1]
        for k in range(len(mix) - 2):
            anchor.differences[k, 0] = mix[k + 2]
        share *= max(1 - carried / max(atol, rtol * mix[0]), _ANCHOR_SHARE)
    cost = 2.0 + 2.0 * terms + search_cost(terms, 1) + terms * 0.06 * 4
    work = of.MOST_WORK * (1 if role == ALONE else 4)  # a shared grid is worth more
    policy = grid.Policy(
        max(share * rtol, FINEST), share * atol, usual.groups, usual.floors, True, -1, replay,
        least, math.inf, work, math.inf, cost, LARGE_WORK / cost, math.inf,
    )  # fmt: skip
    state = grid.Refinement(program, desk, rules, indices, anchor, totals, policy)
    call(job.codes[of.REFINE], refer(state), 0, 0)
    error = totals[grid.BOUND, 0] + carried if indices.counts[at.REASON] == grid.MET else math.inf
    out[of.VALUE], out[of.ERROR] = totals[grid.VALUE, 0], error if program.variables else 0.0
    out[of.POINTS], out[of.EVALUATIONS] = indices.counts[at.POINTS], indices.counts[at.EVALUATIONS]
    out[of.VARIABLES] = program.variables


@part
def _price(job: Job, bench: Bench, terms: Terms, number: int) -> None:
    n, covariance = len(terms.weights), terms.covariance
    role, out = int(job.settings[of.ROLE]), job.answers[number]
    rows, stages = np.empty((4, n)), np.empty(4, np.int64)
    slopes, sizes, known, exposure = rows[0], rows[1], rows[2, :1], rows[3, :1]
    _design_point(terms.weights, covariance, terms.strikes[0], sizes)
    if not (_regress(covariance, sizes, slopes) and _is_plain(terms, slopes, sizes)):
        return
    rough = _roughness(covariance, slopes, sizes)
    roots = Roots(terms.strikes, terms.digital, _root_chain(terms.weights, slopes, terms.strikes))
    if rough > GENTLE or len(roots.chain) > 1:
        return
    if role >= FOLLOWER:
        loadings = np.empty((n, n - 1))
        if not direction.aligned_factors(
            covariance, slopes, bench.duals, np.empty((n + 1, n)), loadings
        ):
            return
    else:
        loadings = _factors(job, bench, terms, slopes, sizes, role)
    factors, variables = Factors(slopes, loadings, False), loadings.shape[1]
    if role == ANCHOR and variables < n - 1:
        return
    stages[0], stages[1] = job.codes[of.FACTORED], refer(factors)
    stages[2], stages[3] = job.codes[of.PAYOFF], refer(roots)
    known[0], exposure[0] = 0.0, 1.0
    chain = Chain(stages, 1, terms.weights, terms.discount, known, False)
    program = of.program_of(job.codes[of.CHAIN], refer(chain), n, variables)
    _refine(job, bench, program, n, least_evaluations(variables, 0, rough), number)
    keep((factors, roots, chain))
    sums = terms.forwards, covariance, terms.strikes, terms.discount, terms.digital
    _add_rounding(*sums, False, exposure, out[of.VALUE :][:1], out[of.ERROR :][:1])
    tolerance = max(job.settings[of.ATOL], job.settings[of.RTOL] * out[of.VALUE])
    if not out[of.ERROR] <= tolerance or _is_rare(terms, out[of.VALUE]):
        out[of.POINTS] = 0


@of.method
def price_trades(own: Ref[Job], shared: Ref[Bench], width: int) -> None:
    job, bench = read(own), read(shared)
    for number in range(len(job.trades)):
        terms = of.terms_of(job, number)
        if len(terms.weights):
            _price(job, bench, terms, number)
