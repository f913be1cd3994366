"""One Gauss-Lobatto rule for each stretch of a line, whose weight is the normal density there.

It is exact for polynomials of degree 2n - 3, so about ten nodes give a smooth payoff seven digits
on a half-line. Neighbouring lines have nearly the same stretches, and share a rule. It is made once
for the nearest ends on a lattice, and stretched to the true ones, which only multiplies the
integrand by a gentle ratio of densities.
"""

from functools import cache

import numpy as np

from engine.arrays import Floats, Integers
from engine.bounds.line_quadrature import LAST_COEFFICIENTS, counted_coefficients, stretch_errors
from engine.integration.lines.quadrature import LineBlock, normal_density, stretches

MOST_REACH = 14
_PER_UNIT = 8  # points of the lattice
_SIDE = 2 * MOST_REACH * _PER_UNIT + 1
_FINE_NODES, _FINE_WEIGHTS = np.polynomial.legendre.leggauss(160)  # they stand for the density


def _mapped(nodes: Floats, lows: Floats, highs: Floats) -> Floats:
    """From (-1, 1) to each stretch, which gets a row."""
    return np.asarray(((highs + lows) / 2)[:, None] + ((highs - lows) / 2)[:, None] * nodes)


def _jacobi_matrices(lows: Floats, highs: Floats, size: int) -> Floats:
    """Of the density on each stretch, mapped to (-1, 1), by the procedure of Stieltjes.

    The last row is changed so that -1 and 1 become eigenvalues (Golub 1973).
    """
    x = _mapped(_FINE_NODES, lows, highs)
    weights = _FINE_WEIGHTS * np.exp(-0.5 * x * x)
    # Each orthonormal polynomial is kept times the root of the weights.
    current = np.sqrt(weights / weights.sum(axis=1, keepdims=True))
    before, link = np.zeros_like(current), np.zeros((len(x), 1))
    matrices, ends = np.zeros((len(x), size, size)), np.array([-1.0, 1.0])
    ratios = np.zeros((len(x), 2))  # of one monic polynomial to the next, at the ends
    for k in range(size - 1):
        centre = (current * current * _FINE_NODES).sum(axis=1, keepdims=True)
        ratios = 1 / (ends - centre - link**2 * ratios)
        following = (_FINE_NODES - centre) * current - link * before
        link = np.sqrt((following * following).sum(axis=1, keepdims=True))
        matrices[:, k, k], matrices[:, k + 1, k] = centre[:, 0], link[:, 0]
        before, current = current, following / link
    square = 2 / (ratios[:, 1] - ratios[:, 0])
    matrices[:, -1, -1], matrices[:, -1, -2] = 1 - square * ratios[:, 1], np.sqrt(square)
    return matrices


class _Rules:
    """Those of one size, by their ends on the lattice. Each is made when it is first needed.

    A rule has a row of nodes in [-1, 1], a row of weights over the density at those nodes, and rows
    that give the values' last coefficients in its orthonormal polynomials.
    """

    def __init__(self, size: int) -> None:
        self.table = np.zeros((_SIDE**2, 2 + LAST_COEFFICIENTS, size))
        self.made = np.zeros(_SIDE**2, np.bool_)

    def _make(self, keys: Integers) -> None:
        lows, highs = (place / _PER_UNIT - MOST_REACH for place in np.divmod(keys, _SIDE))
        nodes, vectors = np.linalg.eigh(_jacobi_matrices(lows, highs, self.table.shape[2]))
        x, weights = _mapped(nodes, lows, highs), vectors[:, 0] ** 2
        last = vectors[:, -LAST_COEFFICIENTS:] * vectors[:, :1]
        last *= counted_coefficients(weights[:, [0, -1]])[:, :, None]
        rows = np.stack([nodes, weights * np.exp(0.5 * x * x)], axis=1)
        self.table[keys] = np.concatenate([rows, last], axis=1)
        self.made[keys] = True  # last, as another thread may be reading

    def on(self, lows: Floats, highs: Floats) -> Floats:
        first, last = np.floor(lows * _PER_UNIT), np.ceil(highs * _PER_UNIT)
        keys = (first * _SIDE + last).astype(np.int64) + (_SIDE + 1) * MOST_REACH * _PER_UNIT
        if not (made := self.made[keys]).all():
            self._make(np.unique(keys[~made]))
        return np.asarray(self.table.take(keys, axis=0))


_rules = cache(_Rules)


def stretch_means(
    block: LineBlock, owners: Integers, roots: Floats, size: int, precision: float
) -> Floats:
    """For each line: the mean, its error, and the mean's size before any parts cancel.

    The roots are right to `precision`, so the end nodes stay that far inside. If a root is further
    off, a node lies beyond its kink, and the error shows that.
    """
    from scipy.special import ndtr

    ends = np.column_stack([-block.reach, block.reach])
    lines, lows, highs = stretches(ends, owners, roots, 2 * precision)
    rules = _rules(size).on(lows, highs)
    x = _mapped(rules[:, 0], lows, highs)
    weights = rules[:, 1] * np.exp(-0.5 * x * x)
    x[:, 0], x[:, -1] = lows + precision, highs - precision
    values, side = block.values(lines[:, None], x), np.where(lows > 0, -1.0, 1.0)
    masses = np.abs(ndtr(side * highs) - ndtr(side * lows))  # from the nearer tail
    areas = np.einsum("ij,ij->i", values, weights) * (masses / weights.sum(axis=1))
    errors = stretch_errors(np.einsum("ikj,ij->ik", rules[:, 2:], values), masses)
    # A root's error moves the jump there. What lies beyond the reach is less than the heights.
    last = np.append(lines[1:] != lines[:-1], True)
    jumps = precision * np.abs(values[:, -1] - np.roll(values[:, 0], -1))
    errors += np.where(last, np.abs(values[:, -1]), jumps) * normal_density(highs)
    errors += np.roll(last, 1) * np.abs(values[:, 0]) * normal_density(lows)
    return np.array([np.bincount(lines, x, len(ends)) for x in (areas, errors, np.abs(areas))])
