"""Factors of a covariance matrix, among them the paper's Sigma = V D V'.

For any vector v, Sigma - lambda_1^2 v v' with lambda_1^2 = 1 / (v' Sigma^-1 v) is positive
semi-definite and has one rank less. So X is lambda_1 v x plus an independent rest, whose principal
components are the other columns of V. This is the rank-reduction lemma of Bayer, Siebenmorgen and
Tempone.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Floats
from engine.kernels.jit import kernel
from engine.kernels.small_matrices import eigenpairs, jacobi
from engine.validation import broadcast, numbers

EXHAUSTIVE = 16  # up to this many assets, every binary v is tried
SMALL = 4  # terms, up to which the calls to NumPy are most of a price
_SINGULAR = 1e-13  # a correlation's least eigenvalue over its largest, if it is to have an inverse
RANK = 4e-15  # an eigenvalue below this share of the total variance is rounding


@dataclass(frozen=True, eq=False)
class Factorisation:
    """Sigma = V diag(variances) V', as `factorise` gives it.

    Attributes
    ----------
    vectors : ndarray, shape (d, d)
        The paper's V. Its first column is v, and the others are orthonormal.
    variances : ndarray, shape (d,)
        The paper's lambda^2. After the first, they fall.

    Examples
    --------
    >>> from engine import factorise
    >>> found = factorise([[2, 1], [1, 2]])
    >>> ((found.vectors * found.variances) @ found.vectors.T).round(12).tolist()
    [[2.0, 1.0], [1.0, 2.0]]
    """

    vectors: Floats
    variances: Floats


@kernel
def strongest(values: Floats, vectors: Floats, floor: float, most: int, scales: Floats) -> Floats:
    """From rising eigenpairs, up to `most` columns of a factor, each row over its scale."""
    last, count = len(values) - 1, 0
    while count < most and values[last - count] > floor:
        count += 1
    factor = np.empty((len(values), count))
    for k in range(count):
        for i in range(len(values)):
            factor[i, k] = vectors[i, last - k] * math.sqrt(values[last - k]) / scales[i]
    return factor


def weighted_components(weighted: Floats, scales: Floats, total: float, most: int) -> Floats:
    """A with A A' = weighted / (scales scales'), from the `most` strongest principal components.

    What is rounding beside the variance `total` is left out.
    """
    return strongest(*eigenpairs(weighted), RANK * total, most, scales)


def principal_components(covariance: Floats) -> Floats:
    """A with A A' = covariance, strongest column first."""
    size = len(covariance)
    return weighted_components(covariance, np.ones(size), float(covariance.trace()), size)


def cholesky(covariance: Floats) -> Floats:
    """The lower-triangular factor. A singular matrix gets columns of zeros."""
    try:
        return np.asarray(np.linalg.cholesky(covariance), np.float64)
    except np.linalg.LinAlgError:
        root = principal_components(covariance)
        factor = np.zeros_like(covariance)
        factor[:, : root.shape[1]] = np.transpose(np.linalg.qr(root.T, "r"))
        return factor


def _precision(covariance: Floats) -> Floats:
    """Sigma^-1, by way of the correlation, so that unequal variances do not look singular."""
    scale = np.sqrt(covariance.diagonal())
    if all(scale.tolist()):
        values, vectors = eigenpairs(covariance / (scale * scale[:, None]))
        if values[0] > _SINGULAR * values[-1]:
            vectors /= scale[:, None]
            precision: Floats = (vectors / values) @ vectors.T
            return precision
    raise ValueError(
        "the covariance is singular (a zero volatility, or a singular correlation), so the "
        "factorisation of CS and CS2 does not exist: use the smoothing NS, or the method auto"
    )


def _square(covariance: ArrayLike) -> Floats:
    """A user's covariance, checked."""
    matrix = numbers("covariance", covariance, 2)
    square = matrix.ndim == 2 and matrix.size and matrix.shape[0] == matrix.shape[1]
    if not square or np.abs(matrix - matrix.T).max() > 1e-10 * np.abs(matrix).max():
        raise ValueError("covariance must be a square, symmetric matrix")
    least = np.linalg.eigvalsh(matrix)[0]
    if least < -1e-10 * np.abs(matrix).max() or matrix.diagonal().min() < 0:
        raise ValueError(f"covariance is indefinite: its smallest eigenvalue is {least:.3g}")
    return matrix


def rank_reduction(covariance: Floats, v: Floats) -> Factorisation:
    """The paper's rank-reduction lemma: lambda_1^2 = 1 / (v' Sigma^-1 v), then eigenpairs."""
    first = 1 / (v @ _precision(covariance) @ v)
    values, vectors = eigenpairs(covariance - first * (v * v[:, None]))
    values[0], vectors[:, 0] = first, v  # the eigenvalue that this replaces is 0
    order = -np.arange(len(v))
    return Factorisation(vectors.take(order, 1), np.maximum(values[order], 0))


def factorise(covariance: ArrayLike, v: ArrayLike = 1.0) -> Factorisation:
    """The factorisation Sigma = V D V' of the paper's rank-reduction lemma.

    Parameters
    ----------
    covariance : array_like, shape (d, d)
        Sigma, which must be positive definite.
    v : array_like, shape (d,), default 1
        The first column of V. It may be any vector but 0.

    Returns
    -------
    Factorisation
        Its first variance is lambda_1^2 = 1 / (v' Sigma^-1 v).

    Examples
    --------
    >>> from engine import factorise
    >>> factorise([[2, 1], [1, 2]]).variances.round(12).tolist()
    [1.5, 1.0]
    """
    matrix = _square(covariance)
    vector = broadcast(numbers("v", v), len(matrix))
    if len(vector) != len(matrix) or not vector.any():
        raise ValueError(f"v is {vector.tolist()}: give {len(matrix)} entries, not all zero")
    return rank_reduction(matrix, vector)


def best_binary_vector(covariance: ArrayLike) -> Floats:
    """The v of zeros and ones with the largest lambda_1, that is, the least v' Sigma^-1 v.

    The search is exhaustive up to 16 assets. Beyond, it starts from v = 1 and from the 16 best unit
    vectors, flips the most helpful entry until none helps, and keeps the best end point.

    Parameters
    ----------
    covariance : array_like, shape (d, d)
        Sigma, which must be positive definite.

    Returns
    -------
    ndarray, shape (d,)
        The v that CS2 takes by default.

    Examples
    --------
    >>> from engine import best_binary_vector
    >>> best_binary_vector([[1, 0], [0, 4]]).tolist()
    [0.0, 1.0]
    """
    precision = _precision(_square(covariance))
    assets = len(precision)
    if assets <= EXHAUSTIVE:
        candidates = ((np.arange(1, 2**assets)[:, None] >> np.arange(assets)) & 1).astype(float)
    else:
        units = np.eye(assets)[np.argsort(precision.diagonal())[:EXHAUSTIVE]]
        candidates = np.array([_descend(precision, v) for v in (np.ones(assets), *units)])
    best: Floats = candidates[np.argmin(((candidates @ precision) * candidates).sum(axis=1))]
    return best


def _descend(precision: Floats, v: Floats) -> Floats:
    """Flip the entry of v that lowers v' Sigma^-1 v the most, until none does."""
    while True:
        change = 2 * (1 - 2 * v) * (precision @ v) + precision.diagonal()
        if v.sum() == 1:
            change[v == 1] = np.inf
        flip = np.argmin(change)
        if change[flip] >= -1e-12 * precision[flip, flip]:
            return v
        v[flip] = 1 - v[flip]


@kernel
def reduce_small(
    covariance: Floats, v: Floats, loadings: Floats, residual_loadings: Floats
) -> bool:
    """`rank_reduction` without a call to NumPy, unless the covariance is singular."""
    n, weight = len(v), 0.0
    rest, vectors, values = np.empty((n, n)), np.empty((n, n)), np.empty(n)
    for i in range(n):
        for j in range(n):
            rest[i, j] = covariance[i, j] / math.sqrt(covariance[i, i] * covariance[j, j])
    jacobi(rest, values, vectors)
    for k in range(n):
        share = 0.0
        for i in range(n):
            share += vectors[i, k] * v[i] / math.sqrt(covariance[i, i])
        if not values[k] > _SINGULAR * values[n - 1]:
            return False
        weight += share * share / values[k]
    for i in range(n):
        loadings[i] = v[i] / math.sqrt(weight)
        for j in range(n):
            rest[i, j] = covariance[i, j] - v[i] * v[j] / weight
    jacobi(rest, values, vectors)
    for i in range(n):
        for k in range(n - 1):
            residual_loadings[i, k] = vectors[i, n - 1 - k] * math.sqrt(max(values[n - 1 - k], 0.0))
    return True


def reduced_columns(covariance: Floats, v: Floats) -> tuple[Floats, Floats]:
    """The first column of V sqrt(D), and the others."""
    loadings, residual_loadings = np.empty(len(v)), np.empty((len(v), len(v) - 1))
    if len(v) <= SMALL and reduce_small(covariance, v, loadings, residual_loadings):
        return loadings, residual_loadings
    factors = rank_reduction(covariance, v)
    columns = factors.vectors * np.sqrt(factors.variances)
    return columns[:, 0].copy(), columns[:, 1:]
