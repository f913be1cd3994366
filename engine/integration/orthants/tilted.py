"""How to sample normal orthants well: in which order, and with which means.

The condition that is likeliest to fail comes first. Botev's (2017) minimax means then keep the
relative variance small, however rare the event is.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.integration.orthants.sampled import Conditions

_DEFINITE = 1e-8  # a condition with a smaller share of its variance left is as good as a jump
_DEEPEST = 22.0  # no tilt takes a limit further into the tail, which underflows at 37


class Tilting(NamedTuple):
    """For each orthant, the order of its conditions and the means with which they are drawn."""

    conditions: Conditions
    order: Integers  # which of the given conditions stands in each place
    scales: Floats  # what the limit in each place was divided by
    logs: Floats  # of each orthant's probability, roughly


def _shortfall(limits: Floats) -> Floats:
    """-E[Z | Z < limit]."""
    from scipy.special import erfcx

    means: Floats = math.sqrt(2 / math.pi) / erfcx(-limits / math.sqrt(2))
    return means


def _ordered(covariances: Floats, limits: Floats) -> tuple[Integers, Floats] | None:
    """Each term's order of conditions and its Cholesky factor, unless one is singular."""
    count, size = limits.shape
    every, limits, factors = np.arange(count), limits.copy(), np.zeros_like(covariances)
    totals = np.einsum("tkk->tk", covariances)
    left = totals.copy()
    order = np.zeros((count, size), np.int64)
    done = np.zeros_like(limits, bool)
    for k in range(size):
        left[done] = np.inf
        if (left <= _DEFINITE * totals).any():
            return None
        scores = np.where(done, np.inf, limits / np.sqrt(left))
        order[:, k] = chosen = scores.argmin(axis=1) if k else order[:, 0]
        column = covariances[every, chosen] - (factors @ factors[every, chosen, :, None])[..., 0]
        factors[..., k] = column = np.where(done, 0.0, column / np.sqrt(left[every, chosen, None]))
        limits += column * _shortfall(scores[every, chosen, None])
        left -= column * column
        done[every, chosen] = True
    return order, factors[every[:, None], order]


def _minimax_tilts(links: Floats, limits: Floats) -> tuple[Floats, Floats]:
    """The means that make the largest weight least, and the log of that weight."""
    from scipy.special import log_ndtr

    identity = np.eye(limits.shape[1])
    coupling, tilted = links @ links.transpose(0, 2, 1) - identity, limits.copy()
    for _ in range(60):  # Newton's method on the tilted limits
        means = _shortfall(tilted)
        residuals = tilted - limits - (coupling @ means[..., None])[..., 0]
        solved = np.abs(residuals).max(axis=1) < 1e-3  # any tilt leaves the mean as it is
        if solved.all():
            break
        jacobians = identity + coupling * (means * (means + tilted)).clip(0, 1)[:, None]
        tilted -= np.linalg.solve(jacobians, residuals[..., None])[..., 0]
    tilts = means - (means[:, None] @ links)[:, 0]
    logs = (log_ndtr(tilted) + tilts * (means - tilts / 2)).sum(axis=1)
    tilts -= np.minimum(-_DEEPEST - tilted, tilts).clip(0)
    return np.where(solved[:, None], tilts, 0.0), np.where(solved, logs, 0.0)


def tilting(covariances: Floats, starts: Floats, drifts: Floats) -> Tilting | None:
    """For the events Y_t < starts[t] + drifts[t], if each Y_t has a definite covariance.

    The first condition keeps its place. On a clock the plan suits its mean.
    """
    if not (found := _ordered(covariances, starts + drifts)):
        return None
    order, factors = found
    scales = np.einsum("tkk->tk", factors)
    links = np.ascontiguousarray(factors / scales[..., None])
    starts, drifts = (np.take_along_axis(x, order, 1) / scales for x in (starts, drifts))
    tilts, logs = _minimax_tilts(links, starts + drifts)
    mirrors = np.random.default_rng(0).integers(2, size=starts.shape)
    return Tilting(Conditions(links, starts, drifts, tilts, mirrors), order, scales, logs)
