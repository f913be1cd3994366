"""A sum that has at most one root along the smoothed direction: the usual case, made quick.

A search for one vector of points is a long chain of latencies. Here each short loop does one thing
for the whole block, so the processor overlaps the points.
"""

from typing import NamedTuple

from engine.arrays import Floats
from engine.kernels.binding import Ref, read
from engine.kernels.elementary import exp
from engine.kernels.jit import inner
from engine.kernels.normal import cdf
from engine.kernels.simd import LANES, accumulate, lane_bits, load, splat, store, where
from engine.models.workspace import Workspace, stage
from engine.payoffs.roots import X_MAX, balance, final_step, narrow, parts

# The rows of the scratch. A point's search is over once its bracket is empty.
_ROOT, _LOW, _HIGH, _SUMS = range(4)
ROWS = _SUMS + 3


class Roots(NamedTuple):
    """The data of a sum's preintegration. `chain` is from `root_chain`."""

    strikes: Floats
    digital: bool
    chain: Floats


@inner
def _step(rows: Floats, rising: float, last_step: float, turn: int, p: int) -> bool:
    """A turn of `solve`, from the balance in the rows. Return whether any point must go on."""
    x, low, high = load(rows, _ROOT, p), load(rows, _LOW, p), load(rows, _HIGH, p)
    balanced = load(rows, _SUMS, p), load(rows, _SUMS + 1, p), load(rows, _SUMS + 2, p)
    search, start, end = (x, low, high, high <= low), splat(-X_MAX), splat(X_MAX)
    x, low, high, done = narrow(search, balanced, rising, start, end, last_step, turn)
    store(rows, _ROOT, p, x)
    store(rows, _LOW, p, low)
    store(rows, _HIGH, p, where(done, low, high))
    return lane_bits(~done) != 0


@inner
def _search(data: Roots, space: Workspace, strike: float, width: int) -> None:
    """Leave each point's root in the scratch. A vector of points drops out once all have theirs."""
    factors, rows, vectors = data.chain[0], space.scratch, (width + LANES - 1) // LANES
    last_step, going = final_step(data.digital), (1 << vectors) - 1
    for p in range(0, width, LANES):
        store(rows, _ROOT, p, 0.0)
        store(rows, _LOW, p, -X_MAX - 1.0)
        store(rows, _HIGH, p, X_MAX + 1.0)
    for turn in range(120):
        for v in range(vectors):
            if going >> v & 1:
                x = load(rows, _ROOT, v * LANES)
                sums = parts(space.terms, space.loadings, factors, strike, x, turn == 0, v * LANES)
                value, slope, curvature = balance(sums)
                store(rows, _SUMS, v * LANES, value)
                store(rows, _SUMS + 1, v * LANES, slope)
                store(rows, _SUMS + 2, v * LANES, curvature)
        for v in range(vectors):
            if going >> v & 1 and not _step(rows, factors[-1], last_step, turn, v * LANES):
                going ^= 1 << v
        if not going:
            return


@stage
def beyond_root(own: Ref[Roots], shared: Ref[Workspace], width: int) -> None:
    """The mean over x of a sum that is exercised on one side of its only root."""
    data, space = read(own), read(shared)
    rows, top = space.scratch, data.chain[0, -1]
    for k in range(len(data.strikes)):
        _search(data, space, data.strikes[k], width)
        factor = 1.0 if data.digital else -data.strikes[k]
        for p in range(0, width, LANES):
            store(space.out, k, p, cdf(load(rows, _ROOT, p) * -top) * factor)
        for i in range(0 if data.digital else len(space.terms)):
            before, growth = splat(0.0), splat(1.0)
            for p in range(0, width, LANES):
                b = load(space.loadings, i, p)
                if lane_bits(abs(b - before) > 0.0):  # under Black-Scholes, only the first time
                    before, growth = b, exp(0.5 * b * b)
                chance = cdf((b - load(rows, _ROOT, p)) * top)
                accumulate(space.out, k, p, load(space.terms, i, p) * growth * chance)
