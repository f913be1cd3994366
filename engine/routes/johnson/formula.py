"""Johnson's (1987) formula: an option on the extreme of d log-normal prices is d + 1 orthants.

The strike competes with the assets, as one more price that has no variance. Each asset has the
event that it is the extreme and is exercised, under the measure in which it is the numeraire.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from engine.arrays import Floats, Integers
from engine.bounds.orthants import covariance_rounding
from engine.bounds.rounding import EPSILON
from engine.factors.factorisation import principal_components
from engine.integration.orthants.exact import FLOOR, INFINITE_LIMIT, VALUE, Orthants

_TIE = 1e-12  # logs and deviations that are nearer than this may differ by rounding alone


@dataclass(frozen=True, eq=False)
class Rainbow:
    """A rainbow option: E[(sign (U - K))^+] for each strike K, with U the extreme of some prices.

    Given the time change p, they are log-normal with the means `bases` x exp(p `growths`), and
    their logs have p x `covariance`. Here p is gamma with mean 1 and this `shape`, or else 1.
    """

    bases: Floats
    growths: Floats
    covariance: Floats
    shape: float | None
    strikes: Floats
    best: float  # 1 for the largest price, -1 for the smallest
    sign: float  # 1 for a call, -1 for a put


class KinkError(Exception):
    """Prices are tied for certain, so the formula has no derivatives."""


@cache
def rivals(assets: int) -> Integers:
    """For each asset and for the strike, which is the last, the positions of all the others."""
    return np.nonzero(~np.eye(assets + 1, dtype=bool))[1].reshape(assets + 1, assets)


def _loadings(covariance: Floats) -> Floats:
    """A factor, with a row of zeros for the strike. Assets that move as one get equal rows."""
    variances = covariance.diagonal()
    scales = np.sqrt(variances)[:, None]
    divisors = np.where(scales > 0, scales, 1.0)
    factor = principal_components(covariance / divisors / divisors.T) * scales
    alike = np.abs(covariance - variances) <= 4 * EPSILON * variances
    loadings = np.zeros((len(factor) + 1, max(factor.shape[1], 1)))
    loadings[:-1, : factor.shape[1]] = factor[(alike & alike.T).argmax(axis=1)]
    return loadings


def is_worthless(rainbow: Rainbow) -> bool:
    """Whether all prices must pass each strike, and a singular covariance does not let them.

    The orthants would only cancel towards that 0. The distance to the exercise is about 1 over the
    residual of a non-negative least-squares problem.
    """
    if rainbow.shape or rainbow.best == rainbow.sign or rainbow.covariance.min() > 0:
        return False
    loadings = _loadings(rainbow.covariance)[:-1]
    easiest = rainbow.sign * (rainbow.sign * rainbow.strikes).min()
    if easiest <= 0 or loadings.shape[1] == len(loadings):
        return False
    from scipy.optimize import nnls

    gaps = np.log(easiest / rainbow.bases) + rainbow.covariance.diagonal() / 2
    system = np.vstack([loadings.T, rainbow.sign * gaps])
    return bool(nnls(system, np.eye(len(system))[-1])[1] < 1 / INFINITE_LIMIT)


def starts_on_kink(rainbow: Rainbow) -> bool:
    """Whether the leader starts tied with the strike, or in the money with a rival."""
    first, second = rainbow.best * np.sort(rainbow.best * rainbow.bases)[:-3:-1]
    gain = rainbow.sign * (first - rainbow.strikes[0])
    return bool(abs(gain) < _TIE * first or (gain > 0 and abs(first - second) < _TIE * first))


def _standardised(gaps: Floats, vectors: Floats) -> tuple[Floats, Floats, Floats]:
    """The conditions vector . Z < gap as limits and unit normals, and the vectors' lengths."""
    lengths = np.sqrt((vectors * vectors).sum(axis=-1))
    divisors = np.maximum(lengths, 1e-150)
    return (
        (gaps / divisors).clip(-INFINITE_LIMIT, INFINITE_LIMIT),
        vectors / divisors[..., None],
        lengths,
    )


class JohnsonFormula:
    """The prices at each time change, times its weight.

    With `derivatives`, the one strike's price is followed by D_i = F_i dV/dF_i, and for 2 also by
    the rows of G_ij = F_i F_j d2V/dF_i dF_j.
    """

    def __init__(
        self, rainbow: Rainbow, time_changes: Floats, log_weights: Floats, derivatives: int = 0
    ) -> None:
        self.rainbow, self.derivatives, count = rainbow, derivatives, len(rainbow.bases)
        others = rivals(count)
        sizes = np.empty((len(rainbow.strikes), count + 1))
        sizes[:, :-1], sizes[:, -1] = rainbow.bases, rainbow.strikes
        moves = time_changes[:, None, None] * np.append(rainbow.growths, 0.0)
        self.amounts = (sizes * np.exp(moves + log_weights[:, None, None])).reshape(-1, count + 1)
        logs = np.log(np.maximum(sizes / rainbow.bases[0], 1e-300))
        logs[sizes <= 0] = -100 * INFINITE_LIMIT
        logs = (logs + moves).reshape(-1, count + 1)
        self.sides = np.full(others.shape, rainbow.best)  # 1 where one must exceed its rival
        self.sides[:-1, -1] = rainbow.sign
        self.roots = np.sqrt(time_changes).repeat(len(sizes))[:, None, None]

        loadings = _loadings(rainbow.covariance)
        gaps = logs[:, :, None] - logs[:, others]
        # Of equal prices the first counts as the higher, and a tie with the strike is no exercise.
        ranks = np.append(np.arange(count), -rainbow.sign * count)
        ahead = np.where(gaps == 0, 1e-100 * (ranks[others] - ranks[:, None]), gaps)
        vectors = (loadings[:, None] - loadings[others]) * self.sides[..., None]
        limits, normals, self.spreads = _standardised(ahead * self.sides / self.roots, vectors)
        limits += 0.5 * self.sides * self.spreads * self.roots
        if derivatives and ((self.spreads < _TIE) & (np.abs(gaps) < _TIE)).all(axis=0).any():
            raise KinkError
        # A best-of call and a worst-of put are exercised unless the strike wins.
        self.orthants = [Orthants(limits, normals, negate=rainbow.best == rainbow.sign)]
        if derivatives > 1:
            self.orthants.append(self._ties(limits, normals))

        variances = np.append(rainbow.covariance.diagonal(), 0.0)
        spreads = np.where(self.spreads > _TIE, self.spreads, np.inf)
        self.blur = covariance_rounding(
            variances[:, None] + variances[others], spreads, derivatives > 0
        )

    def _ties(self, limits: Floats, normals: Floats) -> Orthants:
        """For each pair, the event of its first one's other conditions, given that the two tie."""
        count, growths = len(self.rainbow.bases), np.append(self.rainbow.growths, 0.0)
        if ((self.spreads < _TIE) & (growths[:, None] != growths[rivals(count)])).any():
            raise KinkError  # the clock alone takes one past the other
        self.pairs = i, k = np.triu_indices(count)  # rival k of asset i is at position k + 1
        rest = rivals(count - 1)[k]
        tied, others = limits[:, i, k], normals[i[:, None], rest]
        links = (others * normals[i, k, None]).sum(axis=2)
        gaps = limits[:, i[:, None], rest] - links * tied[..., None]
        given, units, lengths = _standardised(gaps, others - links[..., None] * normals[i, k, None])
        threefold = (
            (lengths < _TIE)
            & (np.abs(gaps) < _TIE)
            & (np.abs(tied) < INFINITE_LIMIT / 2)[..., None]
        )
        if threefold.all(axis=0).any():
            raise KinkError
        deviations = np.maximum(self.spreads[i, k] * self.roots[:, 0], 1e-300)
        densities = np.exp(-0.5 * tied * tied) / (np.sqrt(2 * np.pi) * deviations)
        self.densities = self.amounts[:, i] * densities
        return Orthants(given, units)

    def _seconds(self, chances: Floats) -> Floats:
        """A tie's density bends the price between its two sides, and V is homogeneous."""
        (i, k), count = self.pairs, len(self.rainbow.bases)
        bends = np.zeros((*chances.shape[:2], count + 1, count + 1))
        bends[..., i, k + 1] = chances * self.densities
        bends[VALUE][:, i, k + 1] *= self.rainbow.sign * self.sides[i, k]
        bends += bends.transpose(0, 1, 3, 2)
        totals = bends.sum(axis=3)
        bends[VALUE] *= -1
        bends[..., range(count + 1), range(count + 1)] = totals
        return bends[..., :-1, :-1].reshape(*chances.shape[:2], -1)

    def start(self, order: int) -> None:
        for orthants in self.orthants:
            orthants.apply(order)

    def refine(self, order: int) -> Floats:
        """The values, errors and floors by a finer rule, with a row for each time change."""
        chances = [orthants.refine(order) for orthants in self.orthants]
        for bounded in chances:
            bounded[FLOOR] += self.blur * np.abs(bounded[VALUE])
        terms = chances[0] * np.abs(self.amounts)
        terms[VALUE] = chances[0][VALUE] * self.amounts * self.rainbow.sign
        terms[VALUE, :, -1] *= -1
        prices: Floats = terms.sum(axis=2)
        if not self.derivatives:
            return prices.reshape(3, -1, len(self.rainbow.strikes))
        seconds = [self._seconds(bounded) for bounded in chances[1:]]
        return np.concatenate([prices[..., None], terms[..., :-1], *seconds], axis=2)
