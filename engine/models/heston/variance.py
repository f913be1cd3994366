"""One step of the variance: the square of a normal variable that is cut off at zero.

The new variance is a floor plus max(a + b Z, 0)^2, with a and b chosen to give the exact
conditional mean and variance. Away from zero that is the quadratic branch of Andersen's QE scheme
(2008). Near zero it needs no second branch, so it is monotone in Z with a continuous derivative.

Any step that is a function of Z alone follows Z too closely near zero, and so overstates the
covariance with other assets. That bias falls only like step^(Feller's ratio + 1/2). The floor is
set so that it cancels over the variance's visits to zero, and the volatility is then trimmed near
the floor so that its mean is right too.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir

from engine.arrays import Floats
from engine.kernels.simd import LANES, Reals, Words, traced

# The "spread" is a step's deviation over its mean above the floor. Past this one the variance is
# all but stuck at zero; capping the spread there still keeps its mean.
WIDEST = 1000.0
_OFFSET = 0.125  # the table's pieces are even in the bits of spread + this
_PIECE_BITS = 5  # 32 cubic pieces to an octave keep both moments to 1e-8
_LOW_BITS = 52 - _PIECE_BITS
_FIRST_PIECE = (1023 + int(math.log2(_OFFSET))) << _PIECE_BITS
_ONE = 1023 << 52
_UNCUT = 0.2  # below this spread the cut lies ten deviations away
# Feller's ratio, the floor and the trim, from tools/derive_heston_floor.py. From a ratio of 3/2 on,
# what they remove falls faster than the scheme's other errors.
_NEAR_ZERO = (
    (0.01, 0.95, 0.86),
    (0.02, 0.95, 0.8),
    (0.03, 0.934, 0.753),
    (0.05, 0.765, 0.692),
    (0.1, 0.558, 0.59),
    (0.15, 0.452, 0.522),
    (0.2, 0.385, 0.47),
    (0.3, 0.305, 0.39),
    (0.5, 0.234, 0.277),
    (0.75, 0.211, 0.181),
    (1.0, 0.219, 0.125),
    (2.0, 0.0, 0.0),
)


def floor_and_trim(feller: Floats) -> tuple[Floats, Floats]:
    """The floor, as a share of a step's inflow kappa theta h, and the volatility's trim there."""
    ratios, *columns = np.array(_NEAR_ZERO).T
    floor, trim = (np.interp(feller, ratios, column) for column in columns)
    return floor, trim


def _cut_moments(shift: Floats) -> tuple[Floats, Floats]:
    """The second and fourth moments of max(shift + Z, 0)."""
    from scipy.special import ndtr

    mass, square = ndtr(shift), shift * shift
    edge = shift * np.exp(-square / 2) / math.sqrt(2 * math.pi)
    return (square + 1) * mass + edge, (square * (square + 6) + 3) * mass + (square + 5) * edge


def shape(spread: Floats) -> tuple[Floats, Floats]:
    """For a mean of 1: (1 - a) / spread^2 and b / spread, which tend to 1/8 and 1/2 at 0."""
    shift, reach = np.full_like(spread, 3.0), 8.0
    for _ in range(48):  # bisection between -5 and 11
        second, fourth = _cut_moments(shift)
        reach /= 2
        shift += np.where(fourth > (1 + spread**2) * second**2, reach, -reach)
    scale = _cut_moments(shift)[0] ** -0.5
    root = np.sqrt(1 - np.minimum(spread, _UNCUT) ** 2 / 2)
    uncut, gain = spread < _UNCUT, 0.5 / (1 + root)
    return (
        np.where(uncut, gain / (1 + np.sqrt(root)), (1 - shift * scale) / spread**2),
        np.where(uncut, np.sqrt(gain), scale / spread),
    )


@cache
def shape_table() -> Floats:
    """A row for each piece: two cubics, for the two parts of `shape`, in rising powers."""
    pieces = np.arange(math.ceil(math.log2(WIDEST / _OFFSET)) << _PIECE_BITS)
    octave, place = np.divmod(pieces, 1 << _PIECE_BITS)
    nodes = (1 + np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2
    spreads = _OFFSET * (2.0**octave * (1 + (place + nodes[:, None]) / (1 << _PIECE_BITS)) - 1)
    powers = np.vander(nodes, increasing=True)
    return np.ascontiguousarray(np.vstack([np.linalg.solve(powers, x) for x in shape(spreads)]).T)


def _gather(table: Any, rows: Words) -> list[Reals]:
    """Each lane's own row of a table with eight columns, as a vector for each column."""
    builder, index = rows.builder, ir.IntType(32)
    columns = [ir.Constant(Reals.llvm(), ir.Undefined)] * LANES
    for lane in range(LANES):
        row = table[builder.extract_element(rows.value, index(lane)), 0].value
        for k in range(LANES):
            entry = builder.extract_element(row, index(k))
            columns[k] = builder.insert_element(columns[k], entry, index(lane))
    return [Reals(builder, column) for column in columns]


@traced
def root_move(table: Any, spread: Reals, z: Reals) -> Reals:
    """(a + b z - 1) / spread, for a spread from 0 to WIDEST. It keeps its digits as xi vanishes."""
    bits = (spread + _OFFSET).as_words()
    x = (((bits << _PIECE_BITS) & (2**52 - 1)) | _ONE).as_reals() - 1.0
    c = _gather(table, (bits >> _LOW_BITS) + (2**64 - _FIRST_PIECE))
    drop, gain = (((c[k + 3] * x + c[k + 2]) * x + c[k + 1]) * x + c[k] for k in (0, 4))
    return gain * z - drop * spread
