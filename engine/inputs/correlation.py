"""Checks of a correlation matrix, and ways to make a valid one."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Floats
from engine.kernels.small_matrices import is_small_correlation
from engine.validation import numbers, require

_SLACK = 1e-10  # rounding forgiven in a correlation matrix


def correlation_matrix(given: Floats, assets: int) -> Floats:
    """A scalar stands for every pair. A singular matrix is valid."""
    if given.shape == (assets, assets) and is_small_correlation(given):
        return given  # the usual case, at a fraction of the cost of the checks that name a fault
    require("correlation", given, np.abs(given) <= 1 + _SLACK, "it must lie in [-1, 1]")
    if given.ndim == 0:
        matrix = np.full((assets, assets), given)
    elif given.shape != (assets, assets):
        raise ValueError(f"correlation has shape {given.shape}: give a square matrix")
    else:
        symmetric = np.abs(given - given.T) <= _SLACK
        require("correlation", given, symmetric, "it is not symmetric; match its mirror entry")
        if given.trace() < assets - _SLACK:
            unit = np.diag(1 - given.diagonal()) <= _SLACK
            require("correlation", given, unit, "the diagonal must be 1")
        matrix = (given + given.T) * 0.5
    matrix.flat[:: assets + 1] = 1.0
    # With one correlation for all pairs, only the eigenvalue of (1, .., 1) can be negative.
    least = np.linalg.eigvalsh(matrix)[0] if given.ndim else 1 + (assets - 1) * float(given)
    if least < -_SLACK:
        raise ValueError(
            f"correlation is not positive semi-definite: its smallest eigenvalue is {least:.3g}. "
            "Check the entries; if they were rounded, engine.nearest_correlation repairs them"
        )
    matrix.setflags(write=False)
    return matrix


def doust_correlation(neighbours: ArrayLike) -> Floats:
    """The correlation matrix of Doust (2007), the paper's tau tau'.

    Parameters
    ----------
    neighbours : array_like, shape (d - 1,)
        The correlation of each asset with the next: the paper's x.

    Returns
    -------
    ndarray, shape (d, d)
        Entry (i, j) is the product of the x that lie between assets i and j.

    Examples
    --------
    >>> from engine import doust_correlation
    >>> doust_correlation([0.5, 0.8]).tolist()
    [[1.0, 0.5, 0.4], [0.5, 1.0, 0.8], [0.4, 0.8, 1.0]]
    """
    x = np.atleast_1d(numbers("neighbours", neighbours))
    require("neighbours", x, np.abs(x) <= 1, "it must lie in [-1, 1]")
    matrix = np.eye(len(x) + 1)
    for i in range(len(x)):
        matrix[i, i + 1 :] = matrix[i + 1 :, i] = np.cumprod(x[i:])
    return matrix


def nearest_correlation(correlation: ArrayLike) -> Floats:
    """The valid correlation matrix that is nearest in the Frobenius norm (Higham 2002).

    Parameters
    ----------
    correlation : array_like, shape (d, d)
        A matrix that may be indefinite, as one that was rounded often is.

    Returns
    -------
    ndarray, shape (d, d)
        Positive semi-definite, with a unit diagonal.

    Examples
    --------
    >>> from engine import nearest_correlation
    >>> nearest_correlation([[1, 1, 0], [1, 1, 1], [0, 1, 1]]).round(4)[0].tolist()
    [1.0, 0.7607, 0.1573]
    """
    given = numbers("correlation", correlation, 2)
    if given.ndim != 2 or not given.size or given.shape[0] != given.shape[1]:
        raise ValueError(f"correlation has shape {given.shape}: give a square matrix")
    matrix, correction = (given + given.T) / 2, np.zeros_like(given)
    for _ in range(1000):
        values, vectors = np.linalg.eigh(matrix - correction)
        definite = (vectors * np.maximum(values, 0)) @ vectors.T
        correction += definite - matrix
        matrix = definite.copy()
        np.fill_diagonal(matrix, 1)
        if np.abs(definite.diagonal() - 1).max() < 1e-13:
            break
    scale = 1 / np.sqrt(definite.diagonal())
    repaired: Floats = np.clip((definite + definite.T) / 2 * np.outer(scale, scale), -1, 1)
    np.fill_diagonal(repaired, 1)
    return repaired
