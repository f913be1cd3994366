"""Linear combinations of log-normal terms, and their exact moments.

The terms are t = w exp(A z). Let e = t / E[t] - 1, whose covariance is C = exp(A A') - 1, entry by
entry. For a combination M = m . e, with Q = C diag(m) C,

    E[e_i e_j M] = Q_ij (1 + C_ij) + C_ij ((C m)_i + (C m)_j).
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.kernels.jit import kernel, part

_CANCELLED = 1e-10  # of the variance that a combination would have if its terms were independent


class LognormalTerms(NamedTuple):
    """Terms that an integrand's program leaves in the first rows of its scratch."""

    means: Floats
    factors: Floats  # A
    combinations: Floats  # of e, a row each
    # For each output, the four combinations that it mostly depends on: U, V, M and N of
    # `accelerators.moment_controls`
    chosen: Integers


@part
def standardise(combinations: Floats, covariance: Floats) -> Floats:
    """Scale each to a variance of 1, or to 0 if it has none. Return their covariances with e."""
    with_terms = combinations @ covariance
    for k, row in enumerate(combinations):
        largest = 1e-300
        for weight in row:
            largest = max(largest, abs(weight))
        variance = gross = 0.0
        for i in range(len(row)):
            variance += row[i] / largest * (with_terms[k, i] / largest)
            gross += (row[i] / largest) ** 2 * covariance[i, i]
        scale = variance**-0.5 / largest if variance > _CANCELLED * gross + 1e-100 else 0.0
        for i in range(len(row)):
            row[i] *= scale
            with_terms[k, i] *= scale
    return with_terms


@part
def third_moments(m: Floats, with_terms: Floats, covariance: Floats) -> Floats:
    """E[e_i e_j M], from the combination m and its covariances with e."""
    size = len(m)
    scaled = np.empty((size, size))
    for i in range(size):
        for j in range(size):
            scaled[i, j] = m[i] * covariance[i, j]
    moments: Floats = covariance @ scaled
    for i in range(size):
        for j in range(size):
            moments[i, j] += covariance[i, j] * (moments[i, j] + with_terms[i] + with_terms[j])
    return moments


@kernel
def largest_variance(factors: Floats) -> float:
    """Among the terms' logs."""
    largest = 0.0
    for row in factors:
        variance = 0.0
        for loading in row:
            variance += loading * loading
        largest = max(largest, variance)
    return largest


@part
def term_covariance(factors: Floats) -> Floats:
    """C."""
    covariance: Floats = factors @ factors.T
    for i in range(len(covariance)):
        for j in range(i + 1):
            covariance[i, j] = covariance[j, i] = math.expm1(covariance[i, j])
    return covariance
