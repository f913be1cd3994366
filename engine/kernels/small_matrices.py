"""Decompositions of matrices so small that a call to LAPACK costs more than the arithmetic."""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.kernels.binding import Ref, callback_on, read
from engine.kernels.jit import kernel

JACOBI_UP_TO, _CHOLESKY_UP_TO = 8, 40  # rows; beyond these LAPACK is faster


@kernel
def jacobi(a: Floats, values: Floats, vectors: Floats) -> None:
    """Cyclic Jacobi rotations, which overwrite `a`. Then a selection sort."""
    n = len(a)
    for i in range(n):
        for j in range(n):
            vectors[i, j] = 1.0 if i == j else 0.0
    for _ in range(50):
        rotated = False
        for p in range(n):
            for q in range(p + 1, n):
                if not abs(a[p, q]) > 1e-17 * (abs(a[p, p]) + abs(a[q, q])):
                    continue
                rotated, cotangent = True, (a[q, q] - a[p, p]) / (2 * a[p, q])
                t = math.copysign(1.0, cotangent) / (abs(cotangent) + math.sqrt(1 + cotangent**2))
                c = 1 / math.sqrt(1 + t * t)
                a[p, p], a[q, q] = a[p, p] - t * a[p, q], a[q, q] + t * a[p, q]
                a[p, q] = a[q, p] = 0.0
                for k in range(n):
                    x, y = vectors[k, p], vectors[k, q]
                    vectors[k, p], vectors[k, q] = c * (x - t * y), c * (y + t * x)
                    if k != p and k != q:
                        x, y = a[k, p], a[k, q]
                        a[k, p] = a[p, k] = c * (x - t * y)
                        a[k, q] = a[q, k] = c * (y + t * x)
        if not rotated:
            break
    for p in range(n):
        least = p
        for q in range(p + 1, n):
            least = q if a[q, q] < a[least, least] else least
        values[p], a[least, least] = a[least, least], a[p, p]
        for k in range(n):
            vectors[k, p], vectors[k, least] = vectors[k, least], vectors[k, p]


class Eigenproblem(NamedTuple):
    """A symmetric matrix, and room for its eigenpairs."""

    matrix: Floats
    values: Floats
    vectors: Floats


@callback_on(0, allocates=True)
def by_lapack(own: Ref[Eigenproblem], shared: Ref[int], width: int) -> None:
    """For kernels whose matrix is too large for `jacobi`. Only those wait for it to compile."""
    matrix, values, vectors = read(own)
    found, columns = np.linalg.eigh(matrix)
    for i in range(len(found)):
        values[i] = found[i]
        for j in range(len(found)):
            vectors[i, j] = columns[i, j]


def eigenpairs(matrix: Floats) -> tuple[Floats, Floats]:
    """As `numpy.linalg.eigh`: rising eigenvalues of a symmetric matrix, and vectors in columns."""
    if len(matrix) > JACOBI_UP_TO:
        return np.linalg.eigh(matrix)
    values, vectors = np.empty(len(matrix)), np.empty(matrix.shape)
    jacobi(matrix.copy(), values, vectors)
    return values, vectors


@kernel
def _eliminate(matrix: Floats) -> bool:
    """Whether a matrix is symmetric with a unit diagonal, and has only positive pivots."""
    n = len(matrix)
    rest = np.empty((n, n))
    for i in range(n):
        for j in range(n):
            if matrix[i, j] != (1.0 if i == j else matrix[j, i]):
                return False
            rest[i, j] = matrix[i, j]
    for k in range(n):
        if not rest[k, k] > 0:
            return False
        for i in range(k + 1, n):
            ratio = rest[k, i] / rest[k, k]
            for j in range(i, n):
                rest[i, j] -= ratio * rest[k, j]
    return True


def is_small_correlation(matrix: Floats) -> bool:
    """Whether a square matrix is small, exactly symmetric, of unit diagonal, and definite."""
    return len(matrix) <= _CHOLESKY_UP_TO and _eliminate(matrix)
