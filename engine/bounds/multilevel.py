"""The error of a multilevel mean: Student's interval, plus the bias of the finest level.

If each level keeps at most 2^-p of the bias of the one below, the changes that further levels
would bring add up to at most (the last change) / (2^p - 1). A change may be small because terms of
both signs cancel in it, so the earlier ones are asked too, as if they had fallen at that rate.

Heston's weak order p comes from an analysis of its scheme. That of a user's model is only assumed.
So one more level is asked, and changes that evidently fall more slowly are taken at their own rate.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.bounds.rounding import TINY
from engine.bounds.sampling import SampleEvidence, Spread, half_width, no_steeper

FEWEST_LEVELS = 3  # these give two changes, since one alone may be small by cancellation
FIRST_SIZE = 128  # points of each scramble; with fewer, their means are too skewed
_ONE_SIDED = 0.75  # the bias needs only 99.6% on one side: that quantile over the sampler's own
UNKNOWN_ORDER = 0.5  # that of Euler's scheme on a barrier, and about that of rough volatility
_NOISE = 2.0  # standard errors by which each change may differ from what it seems
_RESOLUTION = 1e-11  # of the value: a smaller change may be the rounding of thousands of steps
_SEEN_SHARE = 0.75  # of an order that is seen to be lower, is believed, as it may still be falling
_SETTLING = 0.1  # the least order that is seen. At a lower one, no number of steps would do


def standard_errors(terms: Floats) -> Floats:
    """By level and output, from the terms by level, scramble and output."""
    return np.asarray(terms.std(axis=1) / np.sqrt(terms.shape[1] - 1))


class WeakOrder(NamedTuple):
    """Each level has at most 2^-order of the bias of the one below."""

    order: float
    resolved: bool = True  # whether level 0 is fine enough for that. If not, there is no bound
    assumed: bool = False  # whether that is no more than a user's word, or a guess

    @property
    def fewest_levels(self) -> int:
        return FEWEST_LEVELS + self.assumed

    def can_bound_bias(self, levels: int) -> bool:
        return self.resolved and levels >= self.fewest_levels

    def _believed(self, terms: Floats) -> Floats:
        """For each output. It is 0 if the last change is evidently no less than the earlier ones.

        Only those of its own sign count. Where the bias turns it changes least, and is largest.
        """
        orders = np.full(terms.shape[2], self.order)
        if not self.assumed:
            return orders
        means, ages = terms.mean(axis=1), np.arange(self.fewest_levels - 2, 0, -1)
        noises = _NOISE * standard_errors(terms) + _RESOLUTION * np.abs(means[0])
        earlier = (means * np.sign(means[-1]) + noises)[-1 - ages]
        last = np.abs(means[-1]) - noises[-1]
        logs = np.log2(earlier.clip(TINY)) - np.log2(last.clip(TINY))
        seen = (logs / ages[:, None]).max(axis=0)
        return np.where(
            (seen >= orders) | (last <= 0), orders, _SEEN_SHARE * seen * (seen >= _SETTLING)
        )

    def remaining_bias(self, terms: Floats, less: Floats | float = 0.0) -> Floats:
        """The sum of all further changes, as each of the last few foretells it.

        `terms` are as in `multilevel_evidence`, and `less` is taken off each change's size.
        """
        if not self.can_bound_bias(len(terms)):
            return np.full(terms.shape[2], np.inf)
        falls, ages = 2 ** self._believed(terms), np.arange(self.fewest_levels - 1)
        changes = (np.abs(terms.mean(axis=1)) - less)[-1 - ages]
        foretold = (changes / falls ** ages[:, None]).max(axis=0)
        bias = np.full(len(falls), np.inf)
        return np.asarray(np.divide(foretold, falls - 1, out=bias, where=falls > 1))


def _half_widths(terms: Floats, order: float) -> Floats:
    """The bias is itself estimated, so its noise joins that of the value, with either sign."""
    total, noise = terms.sum(axis=0), terms[-1] / (2**order - 1)
    variance = np.maximum((total + noise).var(axis=0), (total - noise).var(axis=0))
    variance = np.maximum(_ONE_SIDED**2 * variance, total.var(axis=0))
    centred = total - total.mean(axis=0)
    skewness = (centred**3).mean(axis=0) / ((centred**2).mean(axis=0) ** 1.5 + TINY)
    return half_width(len(total), variance, skewness)


def multilevel_evidence(
    terms: Floats, earlier: Floats, spreads: Sequence[Spread], weak: WeakOrder
) -> SampleEvidence:
    """`terms` holds level 0 and the change to each further level, by scramble and output.

    `earlier` is the same at half the points of each level.
    """
    means, variances, order = terms.mean(axis=1), terms.var(axis=1) + TINY, weak.order
    errors = no_steeper(_half_widths(terms, order), _half_widths(earlier, order))
    # The last changes also enter the bias, and so count for more.
    variances[-1] *= (1 - 2**-order) ** -2
    variances[-2:-1] *= 1 + (2**order * (2**order - 1)) ** -2
    variances[-3:-2] *= 1 + weak.assumed * (2 ** (2 * order) * (2**order - 1)) ** -2
    shares = variances / variances.sum(axis=0)
    return SampleEvidence(means.sum(axis=0), errors, spreads, shares, weak.remaining_bias(terms))
