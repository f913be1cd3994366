"""Least squares with a few regressors, some of which may all but repeat the others."""

import numpy as np

from engine.arrays import Floats
from engine.kernels.jit import inner, part
from engine.kernels.simd import LANES, accumulate, load, splat, store

_REPEATED = 1e-10  # of a regressor's sum of squares: if the earlier ones leave less, it is not used


@inner
def _dot(rows: Floats, first: int, second: int, lanes: Floats) -> float:
    products = splat(0.0)
    for p in range(0, rows.shape[1], LANES):
        products += load(rows, first, p) * load(rows, second, p)
    store(lanes, 0, 0, products)
    total = 0.0
    for lane in range(LANES):
        total += lanes[0, lane]
    return total


@part
def least_squares(rows: Floats, count: int, coefficients: Floats) -> None:
    """Fit the last row by the first `count`, by modified Gram-Schmidt, which overwrites them.

    A row holds whole vectors.
    """
    last, lanes = len(rows) - 1, np.empty((1, LANES))
    shares, sizes = np.zeros((count, count)), np.empty(count)
    for j in range(count):
        sizes[j], coefficients[j] = _dot(rows, j, j, lanes), 0.0
    for j in range(count):
        size = _dot(rows, j, j, lanes)
        if not size > _REPEATED * sizes[j]:
            continue
        for k in range(j + 1, count + 1):
            row = k if k < count else last
            share = _dot(rows, j, row, lanes) / size
            for p in range(0, rows.shape[1], LANES):
                accumulate(rows, row, p, load(rows, j, p) * -share)
            if k < count:
                shares[j, k] = share
            else:
                coefficients[j] = share
    for j in range(count - 1, -1, -1):
        for k in range(j + 1, count):
            coefficients[j] -= shares[j, k] * coefficients[k]
