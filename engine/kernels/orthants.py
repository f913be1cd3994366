"""Normal orthant probabilities P(Y < h) by Plackett's (1954) identity, a problem in each lane.

Scale by t the covariances C_kj of a variable k with those before it. At t = 0 it is independent of
them, and dP/dt is the sum over j of C_kj, times the density of Y_k and Y_j at their limits, times
the orthant of the others given that. So each integral in t takes two variables off, and n
variables cost about (n - 1)(n - 3)... x nodes^(n // 2) evaluations of the density.
"""

import numpy as np

from engine.arrays import Floats, Integers
from engine.kernels.elementary import exp, log
from engine.kernels.jit import inner, kernel
from engine.kernels.normal import cdf, density
from engine.kernels.simd import (
    LANES,
    Reals,
    accumulate,
    at_least,
    at_most,
    lane_bits,
    load,
    splat,
    sqrt,
    store,
    traced,
    where,
)

# A frame holds one problem. Each variable has a matrix of these rows, then its covariances with
# the variables up to itself.
_LIMIT, _WEIGHT, _REACH, _SPAN, _COVARIANCES = range(5)
# The rows of the result. `GROSS` sums the sizes of the integrals' terms, and `LONGEST` is the
# longest of their intervals. Row `INTEGRALS + k` is what variable k adds to the product.
PRODUCT, COMPLEMENT, GROSS, LONGEST, INTEGRALS = range(5)
_LEAST = 1e-17  # of a variance, which rounding could otherwise make negative


@inner
def _condition(frame: Floats, given: Floats, size: int, j: int, t: Reals) -> Reals:
    """Put in `given` the others of the first `size` variables when j, with its covariances scaled
    by t, is at its limit. Give its density there."""
    precision = 1.0 / at_least(load(frame[j], _COVARIANCES + j, 0), _LEAST)
    limit, root = load(frame[j], _LIMIT, 0), sqrt(precision)
    for new in range(size - 1):
        old = new + (new >= j)
        slope = load(frame[max(old, j)], _COVARIANCES + min(old, j), 0) * (t * precision)
        store(given[new], _LIMIT, 0, load(frame[old], _LIMIT, 0) - slope * limit)
        for column in range(new + 1):
            other = column + (column >= j)
            shared = load(frame[max(other, j)], _COVARIANCES + min(other, j), 0) * t
            covariance = load(frame[old], _COVARIANCES + other, 0) - slope * shared
            store(given[new], _COVARIANCES + column, 0, covariance)
    return density(limit * root) * root


@inner
def _product(frame: Floats, size: int, weight: Reals) -> Reals:
    """`weight` times the orthant of independent variables. Each keeps the part of those after."""
    for k in range(size - 1, -1, -1):
        store(frame[k], _WEIGHT, 0, weight)
        variance = at_least(load(frame[k], _COVARIANCES + k, 0), _LEAST)
        weight *= cdf(load(frame[k], _LIMIT, 0) / sqrt(variance))
    return weight


@traced
def _span(unexplained: Reals) -> Reals:
    """atanh(R), from 1 - R^2."""
    above = 1.0 + sqrt(1.0 - unexplained)
    return 0.5 * log(above * above / unexplained)


@inner
def _prepare(frame: Floats, pivots: Floats, size: int) -> Reals:
    """Find each variable's multiple correlation R with those before it, and the least 1 - R^2.

    The integrand is singular at t R = 1. With t R = tanh(v) it is analytic in a strip of one width
    however near to 1 that R is, and a nearly singular matrix only makes the interval longer.
    """
    least = splat(1.0)
    for k in range(size):
        rest = variance = at_least(load(frame[k], _COVARIANCES + k, 0), _LEAST)
        for j in range(k):
            shared = load(frame[k], _COVARIANCES + j, 0)
            for i in range(j):
                shared -= load(pivots[k], i, 0) * load(pivots[j], i, 0)
            shared *= load(pivots[j], j, 0)
            store(pivots[k], j, 0, shared)
            rest -= shared * shared
        rest = at_least(rest, _LEAST)
        store(pivots[k], k, 0, 1.0 / sqrt(rest))
        if k:
            unexplained = at_most(rest / variance, 0.99)  # the map divides by R
            store(frame[k], _REACH, 0, sqrt(1.0 - unexplained))
            store(frame[k], _SPAN, 0, _span(unexplained))
            least = at_most(least, unexplained)
    return least


@inner
def _descend(
    frames: Floats, cursors: Integers, rule: Floats, top: int, node: int, out: Floats, p: int
) -> None:
    """Add one node of the integral of variable `top`, with all the integrals inside it.

    Numba cannot cache a recursion, so `cursors` is its stack: a variable, a node and a partner.
    """
    depth, k, j = 0, top, 0
    total = gross = splat(0.0)
    while True:
        if j == k:
            if not depth:
                break
            node, j = node + 1, 0
            if node == rule.shape[1]:
                k, node = k - 1, 0
            if not k:
                depth -= 1
                k, node, j = cursors[depth, 0], cursors[depth, 1], cursors[depth, 2]
                continue
        frame, middle, rest = frames[2 * depth], frames[2 * depth + 1], frames[2 * depth + 2]
        if not j:
            span, reach = load(frame[k], _SPAN, 0), load(frame[k], _REACH, 0)
            fall = exp(span * (-2.0 * rule[0, node]))
            scale = 1.0 / ((1.0 + fall) * reach)
            step = span * fall * scale * scale * reach * (4.0 * rule[1, node])
            step *= _condition(frame, middle, k + 1, k, (1.0 - fall) * scale)
            store(middle[0], _WEIGHT, 0, step * load(frame[k], _WEIGHT, 0))
        weight = load(middle[0], _WEIGHT, 0) * load(frame[k], _COVARIANCES + j, 0)
        weight *= _condition(middle, rest, k, j, splat(1.0))
        term = _product(rest, k - 1, weight)
        total, gross, j = total + term, gross + abs(term), j + 1
        if k > 2 and lane_bits(abs(weight) > 0.0):
            _prepare(rest, frames[-1], k - 1)
            cursors[depth, 0], cursors[depth, 1], cursors[depth, 2] = k, node, j
            depth, k, node, j = depth + 1, k - 2, 0, 0
    accumulate(out, INTEGRALS + top, p, total)
    accumulate(out, GROSS, p, gross)


@kernel
def plackett(
    limits: Floats,
    correlations: Floats,
    ridge: float,
    rule: Floats,
    problems: tuple[int, int],
    nodes: tuple[int, int],
    out: Floats,
) -> None:
    """Add to column p of `out` a range of the outermost nodes, for a range of problems p.

    Problem p has `limits[p]`, and takes its turn of `correlations`. `rule` is a row of nodes in
    (0, 1) and one of weights. A matrix that is nearly singular gets `ridge` on its diagonal.
    """
    size = limits.shape[1]
    frames = np.empty((size + 2, size, _COVARIANCES + size, LANES))
    cursors, frame = np.empty((size, 3), np.int64), frames[0]
    for p in range(problems[0], problems[1], LANES):
        for lane in range(LANES):
            problem = min(p + lane, len(limits) - 1)
            for k in range(size):
                frame[k, _LIMIT, lane] = limits[problem, k]
                for j in range(k):
                    frame[k, _COVARIANCES + j, lane] = correlations[
                        problem % len(correlations), k, j
                    ]
                frame[k, _COVARIANCES + k, lane] = 1.0
        variance = where(_prepare(frame, frames[-1], size) < 100.0 * ridge, 1.0 + ridge, 1.0)
        complement = splat(0.0)
        for k in range(size):
            store(frame[k], _COVARIANCES + k, 0, variance)
            complement += (1.0 - complement) * cdf(-load(frame[k], _LIMIT, 0) / sqrt(variance))
        store(out, LONGEST, p, _span(_prepare(frame, frames[-1], size)))
        store(out, COMPLEMENT, p, complement)
        store(out, PRODUCT, p, _product(frame, size, splat(1.0)))
        for k in range(1, size):
            for node in range(nodes[0], nodes[1]):
                _descend(frames, cursors, rule, k, node, out, p)
