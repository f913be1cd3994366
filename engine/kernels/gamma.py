"""The gamma quantile of Phi(u), as a table of polynomials in the normal variable u."""

import math

import numpy as np

from engine.arrays import Floats
from engine.kernels.elementary import exp
from engine.kernels.jit import inner, kernel
from engine.kernels.simd import LANES, at_least, load, store

_REACH, _PIECES, _TERMS = 8.5, 51, 11  # |u| passes the reach once in 10^17 points
SHORTEST = 1e-200  # keeps the square root of a clock, and ratios of such roots, finite


def _log_quantile(shape: float, u: Floats) -> Floats:
    from scipy import special

    upper = u > 0
    quantile = np.empty_like(u)
    quantile[upper] = special.gammainccinv(shape, special.ndtr(-u[upper]))
    quantile[~upper] = special.gammaincinv(shape, special.ndtr(u[~upper]))
    # Where the quantile is tiny or underflows, P(Y < y) = y^shape / Gamma(shape + 1) to rounding.
    limit = (special.log_ndtr(u) + math.lgamma(shape + 1)) / shape
    return np.where(limit < -40, limit, np.log(np.maximum(quantile, SHORTEST)))


def quantile_table(shape: float, measure: tuple[float, ...] = ()) -> Floats:
    """For each piece of the u axis, log(quantile of Phi(shift + scale u)) in rising powers.

    `measure` is the shift and a scale of up to 2, for which the table has twice the pieces.
    """
    (shift, scale), pieces = measure or (0.0, 1.0), _PIECES * (2 if measure else 1)
    nodes = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
    u = (2 * np.arange(pieces) + 1 + nodes[:, None]) * (_REACH / pieces) - _REACH
    values = _log_quantile(shape, np.asarray(shift + scale * u, np.float64))
    return np.linalg.solve(np.vander(nodes, increasing=True), values).T


@inner
def to_gamma(table: Floats, normals: Floats, clock: Floats, row: int, width: int) -> None:
    """clock[row] = the gamma variates of unit scale that match normals[row]."""
    density = len(table) / (2 * _REACH)
    for p in range(width):
        position = min(max((normals[row, p] + _REACH) * density, 0.0), len(table) - 1e-9)
        piece = int(position)
        x, total = 2 * (position - piece) - 1, 0.0
        for k in range(_TERMS - 1, -1, -1):
            total = total * x + table[piece, k]
        clock[row, p] = total
    for p in range(0, width, LANES):
        store(clock, row, p, at_least(exp(load(clock, row, p)), SHORTEST))


@kernel
def _to_gammas(tables: Floats, normals: Floats, clock: Floats, width: int) -> None:
    for row in range(len(tables)):
        to_gamma(tables[row], normals, clock, row, width)


def gamma_variates(tables: Floats, normals: Floats) -> Floats:
    """For each table, the variates of unit scale that match that row of `normals`."""
    width = normals.shape[1]
    clock = np.zeros((len(tables), width + LANES))
    _to_gammas(tables, normals, clock, width)
    return clock[:, :width]
