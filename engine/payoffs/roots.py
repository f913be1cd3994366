"""All roots of f(x) = sum_i t_i exp(b_i x) - K, for eight points at a time.

Order the terms by loading b_i, with the strike at 0. By Descartes' rule, f has at most as many
roots as their signs have changes. Differentiating exp(-mu x) f, with mu at one change, removes
that change, and by Rolle's theorem the roots of the derivative separate those of f. So there is a
chain of functions, the last with one root, and the roots of each bracket those of the one before.
Where the loadings keep their order from point to point, the chain is prepared once.
"""

import numpy as np

from engine.arrays import Floats
from engine.kernels.elementary import exp, log
from engine.kernels.jit import inner, kernel
from engine.kernels.normal import cdf, mass
from engine.kernels.simd import (
    Mask,
    Reals,
    at_least,
    at_most,
    lane_bits,
    load,
    splat,
    store,
    traced,
    where,
)

X_MAX = 40.0  # no probability lies beyond
Parts = tuple[Reals, Reals, Reals, Reals, Reals, Reals]
Search = tuple[Reals, Reals, Reals, Mask]  # x, the ends of its bracket, and whether it is done


@inner
def _sign_changes(weights: Floats, loadings: Floats, strikes: Floats, cuts: Floats) -> int:
    """Put a loading at each change of sign in `cuts`, and the last sign after them."""
    changes, sign, level, terms = 0, 0, -np.inf, len(loadings)
    while True:
        following = 0.0 if level < 0 else np.inf
        for i in range(terms):
            if level < loadings[i] < following:
                following = loadings[i]
        if following == np.inf:
            cuts[changes] = sign
            return changes
        up = down = False
        for i in range(terms + len(strikes)):
            if (loadings[i] if i < terms else 0.0) == following:
                coefficient = weights[i] if i < terms else -strikes[i - terms]
                up, down = up or coefficient > 0, down or coefficient < 0
        if not sign and up != down:
            sign = 1 if up else -1
        elif down if sign > 0 else up:
            # Terms of one loading but of both signs can be ordered so as to make one change.
            cuts[changes] = following if up and down else (level + following) / 2
            changes, sign = changes + 1, -1 if sign > 0 else 1
        level = following


@kernel
def root_chain(weights: Floats, loadings: Floats, strikes: Floats) -> Floats:
    """The table that `find_roots` reads: a row for each possible root, and at least one.

    Row j holds the factors on |t_i| and on K in the j-th derivative, and last the sign of f at
    infinity.
    """
    terms = len(loadings)
    cuts = np.empty(terms + 3)
    changes = _sign_changes(weights, loadings, strikes, cuts)
    table = np.empty((max(changes, 1), terms + 2))
    for level in range(len(table)):
        largest = 1e-300
        for i in range(terms + 1):
            if level:
                slope = loadings[i] if i < terms else 0.0
                table[level, i] = table[level - 1, i] * (slope - cuts[level - 1])
            else:
                table[0, i] = 1.0 if i < terms and weights[i] > 0 else -1.0
            largest = max(largest, abs(table[level, i]))
        for i in range(terms + 1):
            table[level, i] /= largest
        table[level, terms + 1] = 1.0 if cuts[changes] > 0 else -1.0
    return table


@inner
def parts(
    terms: Floats, loadings: Floats, factors: Floats, strike: float, x: Reals, at_zero: bool, p: int
) -> Parts:
    """The positive and the negative part of f, each with two derivatives."""
    constant = strike * factors[len(terms)]
    up, down = splat(max(constant, 1e-300)), splat(max(-constant, 1e-300))
    up_1 = up_2 = down_1 = down_2 = splat(0.0)
    for i in range(len(terms)):
        b, size = load(loadings, i, p), abs(load(terms, i, p)) * abs(factors[i])
        if not at_zero:
            size *= exp(b * x)
        if factors[i] > 0:
            up, up_1, up_2 = up + size, up_1 + size * b, up_2 + size * b * b
        else:
            down, down_1, down_2 = down + size, down_1 + size * b, down_2 + size * b * b
    return up, up_1, up_2, down, down_1, down_2


@inner
def balance(sums: Parts) -> tuple[Reals, Reals, Reals]:
    """log(positive part / negative part) and two derivatives. Unlike f, it is nearly linear."""
    up, up_1, up_2, down, down_1, down_2 = sums
    over_up, over_down = 1.0 / up, 1.0 / down
    mean_up, mean_down = up_1 * over_up, down_1 * over_down
    curvature = up_2 * over_up - mean_up * mean_up - down_2 * over_down + mean_down * mean_down
    return log(up * over_down), mean_up - mean_down, curvature


@traced
def _halley_step(value: Reals, slope: Reals, curvature: Reals) -> Reals:
    """It is kept within a factor of two of Newton's."""
    square = slope * slope
    damped = at_most(at_least(square - 0.5 * value * curvature, 0.5 * square), 2.0 * square)
    return value * slope / damped


@inner
def narrow(
    search: Search,
    balanced: tuple[Reals, Reals, Reals],
    rising: float,
    start: Reals,
    end: Reals,
    last_step: float,
    turn: int,
) -> Search:
    """One turn of Halley's method inside a shrinking bracket, from the `balance` at x."""
    (x, low, high, done), (value, slope, curvature) = search, balanced
    above, step = value * rising > 0.0, _halley_step(value, slope, curvature)
    low, high = where(above, low, x), where(above, x, high)
    target = at_most(at_least(x - step, start), end)
    trusted = settled = (abs(step) < last_step) & (slope * rising > 0.0)
    if turn < 8 or turn % 2:  # a slow search bisects every other turn
        trusted |= (target > low) & (target < high)
    following = where(trusted, target, at_most(at_least(0.5 * (low + high), start), end))
    over = done | settled | (low >= end) | (high <= start) | (high - low < 1e-14)
    return where(done, x, following), low, high, over


@inner
def final_step(digital: bool) -> float:
    """An error in a root changes a digital to first order, and other payoffs only to second."""
    return 1e-5 if digital else 2e-3


@inner
def solve(
    terms: Floats,
    loadings: Floats,
    factors: Floats,
    strike: float,
    rising: float,
    start: Reals,
    end: Reals,
    guess: Reals,
    last_step: float,
    p: int,
) -> Reals:
    """The root between `start` and `end`. Without one it gives the nearer end."""
    low, high = start - 1.0, end + 1.0  # outside, until the ends themselves have been tried
    x = at_most(at_least(guess, start), end)
    at_zero = not lane_bits(abs(x) > 0.0)
    done = end <= start
    for turn in range(120):
        sums = parts(terms, loadings, factors, strike, x, at_zero and turn == 0, p)
        search = x, low, high, done
        x, low, high, done = narrow(search, balance(sums), rising, start, end, last_step, turn)
        if not lane_bits(~done):
            break
    return x


@inner
def find_roots(
    terms: Floats,
    loadings: Floats,
    chain: Floats,
    strike: float,
    last_step: float,
    roots: Floats,
    p: int,
) -> None:
    """Put -FAR, the roots in ascending order, and FAR in the first rows of `roots`.

    The sign of f alternates from one stretch to the next. Roots that do not exist come out in
    coinciding pairs, or at the ends.
    """
    count, top = len(chain), chain[0, -1]
    store(roots, 0, p, -X_MAX)
    for found in range(count):
        store(roots, found + 1, p, X_MAX)
        start = splat(-X_MAX)
        for j in range(found + 1):
            end = load(roots, j + 1, p)
            rising = -top if (found - j) % 2 else top
            root = solve(
                terms,
                loadings,
                chain[count - 1 - found],
                strike,
                rising,
                start,
                end,
                splat(0.0),
                last_step,
                p,
            )
            store(roots, j + 1, p, root)
            start = end
    store(roots, count + 1, p, X_MAX)


@inner
def exercise_probability(roots: Floats, chain: Floats, shift: Reals, p: int) -> Reals:
    """P(f(Z + shift) > 0), once the roots of f have been found."""
    top = chain[0, chain.shape[1] - 1]
    if len(chain) == 1:
        return cdf((shift - load(roots, 1, p)) * top)
    total = splat(0.0)
    for stretch in range(len(chain) if top > 0 else len(chain) - 1, -1, -2):
        total += mass(load(roots, stretch, p) - shift, load(roots, stretch + 1, p) - shift)
    return total
