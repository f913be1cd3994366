"""Means and derivatives of a payoff that holds U on an interval of x, and jumps at its ends.

U is one date's sum of terms, or their extreme, and rises with x. Barriers and notes are made of
these pieces. Their second derivatives come from `models.scores`, which takes two `lefts`: D, and D
weighted by x.
"""

from engine.arrays import Floats
from engine.kernels.binding import rows
from engine.kernels.elementary import exp
from engine.kernels.jit import inner
from engine.kernels.normal import density, mass
from engine.kernels.simd import Reals, accumulate, at_least, at_most, load, splat, store, where
from engine.models.workspace import Partials
from engine.payoffs.extremes.contract import leader
from engine.payoffs.extremes.envelope import Lines, leading_stretch
from engine.payoffs.roots import X_MAX


@inner
def underlying(terms: Floats, extremum: float, p: int) -> Reals:
    """U on one date."""
    if extremum:
        return leader(terms, extremum, p)
    total = splat(0.0)
    for i in range(len(terms)):
        total += load(terms, i, p)
    return total


@inner
def term_share(lines: Lines, a: int, low: Reals, high: Reals, p: int) -> tuple[Reals, Reals, Reals]:
    """A term's mean, and the interval on which it counts, moved by its loading."""
    if lines.extremum and len(lines.terms) > 1:
        start, end = leading_stretch(lines, a, p)
        low = at_most(at_least(low, start), X_MAX)
        high = at_least(at_most(high, end), low)
    b = load(lines.loadings, a, p)
    return load(lines.terms, a, p) * exp(0.5 * b * b), low - b, high - b


@inner
def terms_at(lines: Lines, x: Reals, moved: Floats, p: int) -> Reals:
    """Put in `moved` the terms that make up U at x, and 0 for the others. Return U."""
    for a in range(len(moved)):
        store(moved, a, p, load(lines.terms, a, p) * exp(load(lines.loadings, a, p) * x))
    u = underlying(moved, lines.extremum, p)
    for a in range(len(moved) if lines.extremum else 0):
        store(moved, a, p, where(abs(load(moved, a, p) - u) > 0.0, 0.0, u))
    return u


@inner
def add_jump(lines: Lines, found: Partials, row: int, x: Reals, jump: Reals, p: int) -> None:
    """The payoff jumps at x, and a date's terms move that x."""
    moved, slope = rows(found.spare, len(lines.terms), len(lines.terms)), splat(0.0)
    terms_at(lines, x, moved, p)
    for a in range(len(moved)):
        slope += load(moved, a, p) * load(lines.loadings, a, p)
    flux = where((slope > 0.0) & (abs(x) < X_MAX), jump * density(x) / slope, 0.0)
    for a in range(len(moved)):
        accumulate(found.firsts, row + a, p, flux * load(moved, a, p))
        if len(found.lefts):
            accumulate(found.lefts, len(found.firsts) + row + a, p, x * flux * load(moved, a, p))


@inner
def add_shares(last: Lines, found: Partials, low: Reals, high: Reals, p: int) -> Reals:
    """Store D of the last date's U on an interval, and return that mean of U."""
    size, total = len(found.firsts), splat(0.0)
    for a in range(len(last.terms)):
        forward, start, end = term_share(last, a, low, high, p)
        first, row = forward * mass(start, end), size - len(last.terms) + a
        store(found.firsts, row, p, first)
        total += first
        if len(found.lefts):
            shifted = forward * (density(start) - density(end))
            store(found.lefts, size + row, p, first * load(last.loadings, a, p) + shifted)
    return total


@inner
def copy_firsts(found: Partials, p: int) -> None:
    """D is the first of the two `lefts`, if they are wanted."""
    for row in range(len(found.firsts) if len(found.lefts) else 0):
        store(found.lefts, row, p, load(found.firsts, row, p))
