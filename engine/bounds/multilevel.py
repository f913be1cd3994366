"""The error of a multilevel mean: Student's interval, plus the bias of the finest level.

If each level keeps at most 2^-p of the bias of the one below, the changes that further levels
would bring add up to at most (the last change) / (2^p - 1). The weak order p is the model's.
"""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Floats
from engine.bounds.rounding import TINY
from engine.bounds.sampling import SampleEvidence, Spread, half_width, no_steeper

FEWEST_LEVELS = 3  # these give two changes, since one alone may be small by cancellation
FIRST_SIZE = 128  # points of each scramble; with fewer, their means are too skewed
_ONE_SIDED = 0.75  # the bias needs only 99.6% on one side: that quantile over the sampler's own


def can_bound_bias(levels: int, resolved: bool) -> bool:
    """`resolved` says whether the coarsest level is fine enough for the weak order to hold."""
    return resolved and levels >= FEWEST_LEVELS


def remaining_bias(changes: Floats, order: float) -> Floats:
    """The sum of all further changes, as each of the last two foretells it."""
    fall = 2**order
    bias: Floats = np.maximum(changes[-1], changes[-2] / fall) / (fall - 1)
    return bias


def _half_widths(terms: Floats, order: float) -> Floats:
    """The bias is itself estimated, so its noise joins that of the value, with either sign."""
    total, noise = terms.sum(axis=0), terms[-1] / (2**order - 1)
    variance = np.maximum((total + noise).var(axis=0), (total - noise).var(axis=0))
    variance = np.maximum(_ONE_SIDED**2 * variance, total.var(axis=0))
    centred = total - total.mean(axis=0)
    skewness = (centred**3).mean(axis=0) / (centred.var(axis=0) ** 1.5 + TINY)
    return half_width(len(total), variance, skewness)


def multilevel_evidence(
    terms: Floats, earlier: Floats, spreads: Sequence[Spread], order: float, resolved: bool
) -> SampleEvidence:
    """`terms` holds level 0 and the change to each further level, by scramble and output.

    `earlier` is the same at half the points of each level.
    """
    means, variances = terms.mean(axis=1), terms.var(axis=1) + TINY
    errors = no_steeper(_half_widths(terms, order), _half_widths(earlier, order))
    bounded = can_bound_bias(len(terms), resolved)
    bias = remaining_bias(np.abs(means), order) if bounded else np.inf
    # The last two changes also enter the bias, and so count for more.
    variances[-1] *= (1 - 2**-order) ** -2
    variances[-2:-1] *= 1 + (2**order * (2**order - 1)) ** -2
    shares = variances / variances.sum(axis=0)
    return SampleEvidence(means.sum(axis=0), errors, spreads, shares, bias)
