"""A law's quantile at Phi(z), as piecewise polynomials in the normal variable z.

So a kernel can draw from any law, at eleven multiplications a point, without calling Python.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.kernels.elementary import exp
from engine.kernels.jit import inner, kernel
from engine.kernels.simd import LANES, at_least, load, store

_REACH, _PIECES, _TERMS = 8.5, 51, 11  # |z| passes the reach once in 10^17 points
SHORTEST = 1e-200  # keeps the square root of a positive variate, and ratios of such roots, finite


class Quantiles(NamedTuple):
    """An entry for each variable that is not normal."""

    tables: Floats  # from `tabulate`
    scales: Floats
    logarithmic: Integers  # 1 where the table gives the variate's logarithm


NO_QUANTILES = Quantiles(np.empty((0, 0, 0)), np.empty(0), np.empty(0, np.int64))


def tabulate(quantile: Callable[[Floats], Floats], measure: tuple[float, ...] = ()) -> Floats:
    """For each piece of the z axis, the Chebyshev interpolant of `quantile` in rising powers.

    A `measure` is a shift and a scale of z. The scale may be up to 2, for which the table has twice
    the pieces.
    """
    (shift, scale), pieces = measure or (0.0, 1.0), _PIECES * (2 if measure else 1)
    nodes = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
    z = (2 * np.arange(pieces) + 1 + nodes[:, None]) * (_REACH / pieces) - _REACH
    values = quantile(np.asarray(shift + scale * z, np.float64))
    return np.linalg.solve(np.vander(nodes, increasing=True), values).T


@inner
def to_variates(quantiles: Quantiles, normals: Floats, variates: Floats, width: int) -> None:
    """Fill each row of `variates` from that row of `normals`."""
    for row in range(len(quantiles.tables)):
        table = quantiles.tables[row]
        density = len(table) / (2 * _REACH)
        for p in range(width):
            position = min(max((normals[row, p] + _REACH) * density, 0.0), len(table) - 1e-9)
            piece = int(position)
            x, total = 2 * (position - piece) - 1, 0.0
            for k in range(_TERMS - 1, -1, -1):
                total = total * x + table[piece, k]
            variates[row, p] = total
        for p in range(0, width, LANES):
            y = load(variates, row, p)
            if quantiles.logarithmic[row]:
                y = at_least(exp(y), SHORTEST)
            store(variates, row, p, y * quantiles.scales[row])


@kernel
def _to_variates(quantiles: Quantiles, normals: Floats, variates: Floats, width: int) -> None:
    to_variates(quantiles, normals, variates, width)


def variates_at(quantiles: Quantiles, normals: Floats) -> Floats:
    """The variates that match the leading rows of `normals`."""
    width = normals.shape[1]
    variates = np.zeros((len(quantiles.tables), width + LANES))
    if len(variates):
        _to_variates(quantiles, normals, variates, width)
    return np.ascontiguousarray(variates[:, :width])
