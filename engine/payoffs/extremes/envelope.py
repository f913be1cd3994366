"""Along x each log price is a line, and an extreme follows their envelope.

Line i is log |t_i| + b_i x. It leads on an interval, which ends where it crosses the nearest
steeper and flatter lines. That takes d^2 comparisons and no sorting, so it vectorises.
"""

from typing import NamedTuple

from engine.arrays import Floats
from engine.kernels.elementary import log
from engine.kernels.jit import inner
from engine.kernels.simd import Reals, at_least, at_most, load, splat, store, where
from engine.payoffs.roots import X_MAX

_TILT = 1e-100  # parts equal loadings, so that any two lines cross, however far away


class Lines(NamedTuple):
    """One date's terms. The largest in size leads, or with `extremum` -1 the smallest."""

    terms: Floats
    loadings: Floats
    extremum: float
    logs: Floats  # scratch, with a row for each term


@inner
def take_logs(lines: Lines, p: int) -> None:
    for i in range(len(lines.terms)):
        store(lines.logs, i, p, log(abs(load(lines.terms, i, p))) * lines.extremum)


@inner
def crossing(lines: Lines, i: int, j: int, p: int) -> tuple[Reals, Reals]:
    """Where lines i and j cross, and how fast i gains the lead."""
    gap = (load(lines.loadings, i, p) - load(lines.loadings, j, p)) * lines.extremum
    gap = where(abs(gap) > 0.0, gap, _TILT if i > j else -_TILT)
    return (load(lines.logs, j, p) - load(lines.logs, i, p)) / gap, gap


@inner
def leading_stretch(lines: Lines, i: int, p: int) -> tuple[Reals, Reals]:
    """The interval on which line i leads."""
    low, high = splat(-X_MAX), splat(X_MAX)
    for j in range(len(lines.terms)):
        if j != i:
            x, gap = crossing(lines, i, j, p)
            low = where((gap > 0.0) & (x > low), x, low)
            high = where((gap < 0.0) & (x < high), x, high)
    return low, high


@inner
def paying_stretch(
    lines: Lines, i: int, strike: float, low: Reals, high: Reals, p: int
) -> tuple[Reals, Reals]:
    """The part of an interval on which term i exceeds the strike. It may be empty."""
    term, b = load(lines.terms, i, p), load(lines.loadings, i, p)
    b = where(abs(b) > 0.0, b, _TILT)
    ratio = strike / term
    x = where(ratio > 0.0, log(ratio), -1e6) / b
    rising = term * b > 0.0
    low, high = where(rising, at_least(low, x), low), where(rising, high, at_most(high, x))
    return at_most(low, X_MAX), at_least(high, at_most(low, X_MAX))
