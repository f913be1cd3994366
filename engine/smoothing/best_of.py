"""Exact integration of a best-of payoff along one direction.

Along it each log price is a line, and the payoff follows their upper envelope. Where slopes are
equal, as in CS, this is the Black-Scholes formula of the largest term, which keeps a kink. With
distinct slopes only higher derivatives jump. The cost grows with the square of the assets.
"""

from engine.arrays import Floats
from engine.kernels.elementary import exp, log
from engine.kernels.jit import callback, inner
from engine.kernels.normal import mass
from engine.kernels.simd import LANES, Reals, at_least, at_most, load, splat, store, where
from engine.program import Contract, Workspace
from engine.smoothed import Smoothed
from engine.smoothing.roots import FAR

_TILT = 1e-100  # parts equal slopes, so that any two lines cross, however far away


@inner
def take_logs(space: Workspace, p: int) -> None:
    for i in range(len(space.slopes)):
        store(space.scratch, i, p, log(abs(load(space.terms, i, p))))


@inner
def crossing(space: Workspace, i: int, j: int, p: int) -> tuple[Reals, Reals]:
    """Where lines i and j cross, and by how much i is the steeper."""
    gap = load(space.slopes, i, p) - load(space.slopes, j, p)
    gap = where(abs(gap) > 0.0, gap, _TILT if i > j else -_TILT)
    return (load(space.scratch, j, p) - load(space.scratch, i, p)) / gap, gap


@inner
def leading_stretch(space: Workspace, i: int, p: int) -> tuple[Reals, Reals]:
    """The interval on which line i is the highest."""
    low, high = splat(-FAR), splat(FAR)
    for j in range(len(space.slopes)):
        if j != i:
            x, gap = crossing(space, i, j, p)
            low = where((gap > 0.0) & (x > low), x, low)
            high = where((gap < 0.0) & (x < high), x, high)
    return low, high


@inner
def paying_stretch(
    space: Workspace, i: int, strike: float, low: Reals, high: Reals, p: int
) -> tuple[Reals, Reals]:
    """The part of an interval on which term i exceeds the strike. It may be empty."""
    term, b = load(space.terms, i, p), load(space.slopes, i, p)
    b = where(abs(b) > 0.0, b, _TILT)
    ratio = strike / term
    x = where(ratio > 0.0, log(ratio), -1e6) / b
    rising = term * b > 0.0
    low, high = where(rising, at_least(low, x), low), where(rising, high, at_most(high, x))
    return at_most(low, FAR), at_least(high, at_most(low, FAR))


@callback
def _along_envelope(space: Workspace, contract: Contract, width: int) -> None:
    for p in range(0, width, LANES):
        take_logs(space, p)
        for k in range(len(contract.strikes)):
            store(space.out, k, p, 0.0)
        for i in range(len(space.slopes)):
            start, end = leading_stretch(space, i, p)
            b = load(space.slopes, i, p)
            forward = load(space.terms, i, p) * exp(0.5 * b * b)
            for k in range(len(contract.strikes)):
                low, high = paying_stretch(space, i, contract.strikes[k], start, end, p)
                value = forward * mass(low - b, high - b) - contract.strikes[k] * mass(low, high)
                store(space.out, k, p, load(space.out, k, p) + value)


def envelope(slopes: Floats, loadings: Floats) -> Smoothed:
    terms = len(slopes)
    return Smoothed(
        slopes, loadings, _along_envelope, terms * (26 + 0.8 * terms), scratch_rows=terms
    )
