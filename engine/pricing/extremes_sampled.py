"""Johnson's terms as one smooth and positive integrand, for many assets or far out of the money.

An asset's term conditions on its exercise, and then on its beating one rival after another (Genz
1992), the likeliest to fail first. Each variable's mean is moved as Botev (2017) shows, which keeps
the relative variance small however rare the event is. No term is subtracted from another.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.integration.integrand import NO_GAMMAS, ROUNDING, Gammas, Guard, Integrand, separate
from engine.integration.program import Block, program
from engine.kernels.binding import Ref, read
from engine.kernels.elementary import exp
from engine.kernels.normal import cdf, tail_ratio
from engine.kernels.quantile import quantile
from engine.kernels.simd import LANES, accumulate, at_least, load, splat, sqrt, store, where
from engine.pricing.extremes_formula import Contest, rivals

_DEFINITE = 1e-8  # a condition with a smaller share of its variance left is as good as a jump
_DEEPEST = 22.0  # no tilt takes a limit further into the tail, which underflows at 37
_LARGEST = 4e6  # entries in all the terms' matrices; setting up more would take seconds


class _Terms(NamedTuple):
    """Term t has the conditions slopes[t] x < starts[t] / root + drifts[t] root on normals x,
    with root that of the pace. The first is the exercise. `slopes` has a unit diagonal."""

    slopes: Floats
    starts: Floats
    drifts: Floats
    tilts: Floats  # the means of x
    mirrors: Integers  # 1 where a variable is reflected, so that the terms' errors are unalike
    amounts: Floats
    growths: Floats
    deviations: Floats  # of the log of the asset
    known: Floats  # for each strike


@program
def _conditioned(own: Ref[_Terms], shared: Ref[Block], width: int) -> None:
    terms, block = read(own), read(shared)
    size, clocks, rows = terms.starts.shape[1], len(block.gammas), block.scratch
    # The first rows hold x. Then come the uniform variables, each followed by its reflection.
    weight, exponent, root = 3 * size, 3 * size + 1, 3 * size + 2
    for p in range(0, width, LANES):
        for row in range(size, weight):
            store(rows, row, p, 0.5)
        for k in range(clocks, block.listed):
            row, z = size + 2 * (int(block.variables[k]) - clocks), load(block.z, k, p)
            store(rows, row, p, cdf(z))
            store(rows, row + 1, p, cdf(-z))
        pace = at_least(load(block.gammas, 0, p), 1e-200) if clocks else splat(1.0)
        store(rows, root, p, sqrt(pace))
        for strike in range(len(terms.known)):
            store(block.out, strike, p, terms.known[strike])
    for t in range(len(terms.starts)):
        for k in range(size):
            tilt, source = terms.tilts[t, k], size + 2 * k + terms.mirrors[t, k]
            for p in range(0, width, LANES):
                r = load(rows, root, p)
                limit = terms.starts[t, k] / r + terms.drifts[t, k] * r
                for j in range(k):
                    limit -= load(rows, j, p) * terms.slopes[t, k, j]
                # A tail's exponential is kept apart, as the tilt's weight may make up for it.
                room = limit - tilt
                ratio, fall = tail_ratio(room), -0.5 * room * room
                tail = ratio * exp(fall)
                factor = where(room > 0.0, 1.0 - tail, ratio)
                power = where(room > 0.0, 0.0, fall)
                if k:
                    factor, power = factor * load(rows, weight, p), power + load(rows, exponent, p)
                if k == size - 1:
                    accumulate(block.out, t // size, p, factor * exp(power) * terms.amounts[t])
                    continue
                x = tilt + quantile(where(room > 0.0, 1.0 - tail, tail) * load(rows, source, p))
                if not k:
                    factor *= 1.0 - exp(at_least(limit - x, 0.0) * r * -terms.deviations[t])
                    power += terms.growths[t] * r * r
                store(rows, k, p, x)
                store(rows, weight, p, factor)
                store(rows, exponent, p, power + tilt * (0.5 * tilt - x))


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
    left, order, done = (
        totals.copy(),
        np.zeros((count, size), np.int64),
        np.zeros_like(limits, bool),
    )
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


def _minimax_tilts(slopes: Floats, limits: Floats) -> Floats:
    """The means that make the largest weight least, by Newton's method on the tilted limits."""
    identity = np.eye(limits.shape[1])
    coupling, tilted = slopes @ slopes.transpose(0, 2, 1) - identity, limits.copy()
    for _ in range(60):
        means = _shortfall(tilted)
        residuals = tilted - limits - (coupling @ means[..., None])[..., 0]
        solved = np.abs(residuals).max(axis=1) < 1e-3  # any tilt leaves the mean as it is
        if solved.all():
            break
        jacobians = identity + coupling * (means * (means + tilted)).clip(0, 1)[:, None]
        tilted -= np.linalg.solve(jacobians, residuals[..., None])[..., 0]
    tilts = means - (means[:, None] @ slopes)[:, 0]
    tilts -= np.minimum(-_DEEPEST - tilted, tilts).clip(0)
    return np.where(solved[:, None], tilts, 0.0)


class _Positive(Guard):
    def floor(self, values: Floats, errors: Floats) -> tuple[Floats, Floats]:
        # The tails of many normals are multiplied, and each magnifies the rounding of its limit.
        return values, np.where(values > 0, errors + 256 * ROUNDING * values, np.inf)

    def is_rare(self, values: Floats) -> bool:
        return True  # a rival that finds less has missed some of what this integrand cannot miss


def conditioned(contest: Contest, discount: float) -> Integrand | None:
    """The integrand of the prices, if the covariance is definite and its size allows."""
    size, strikes, sign = len(contest.bases), contest.strikes, contest.sign
    if len(strikes) * size**3 > _LARGEST:
        return None
    # Row k of asset i's matrix gives, from the logs, what its condition k needs to be negative.
    own = np.eye(size)
    rows = np.concatenate(
        [-sign * own[:, None], contest.best * (own[rivals(size - 1)] - own[:, None])], axis=1
    )
    covariance = contest.covariance
    # A call's gain is bounded in units of the asset, and a put's in units of the strike.
    means = contest.growths - covariance.diagonal() / 2 + (sign > 0) * covariance
    levels = np.maximum(strikes, 1e-100 * contest.bases.min())
    starts = np.tile(-rows @ np.log(contest.bases / contest.bases[0]), (len(strikes), 1))
    starts[:, 0] = sign * np.log(contest.bases / levels[:, None]).ravel()
    drifts = np.tile(-(rows @ means[..., None])[..., 0], (len(strikes), 1))
    covariances = np.tile(rows @ covariance @ rows.transpose(0, 2, 1), (len(strikes), 1, 1))

    if not (found := _ordered(covariances, starts + drifts)):
        return None
    order, factors = found
    scales = np.einsum("tkk->tk", factors)
    slopes = factors / scales[..., None]
    starts, drifts = (np.take_along_axis(x, order, 1) / scales for x in (starts, drifts))
    amounts = np.tile(contest.bases, len(strikes)) if sign > 0 else strikes.clip(0).repeat(size)
    terms = _Terms(
        np.ascontiguousarray(slopes),
        starts,
        drifts,
        _minimax_tilts(slopes, starts + drifts),
        np.random.default_rng(0).integers(2, size=starts.shape),
        discount * amounts,
        (sign > 0) * np.tile(contest.growths, len(strikes)),
        scales[:, 0].copy(),
        discount * (sign > 0) * (levels - strikes),
    )
    gammas = Gammas((contest.shape,), 1 / contest.shape) if contest.shape else NO_GAMMAS
    return Integrand(
        _conditioned.bind(terms),
        len(gammas.shapes) + size - 1,
        separate(len(strikes)),
        starts.size * (9 + 0.1 * size),
        scratch_rows=3 * size + 3,
        gammas=gammas,
        guard=_Positive(),
        smooth=True,
        averaged=True,
    )
