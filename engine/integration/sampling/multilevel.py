"""The limit of ever finer integrands, with a bound that covers their bias as well as sampling.

Level l has 2^l times the time steps of level 0, and its leading variables are those of the level
below. All levels run on the same scrambled Sobol points, the finer ones on fewer. The value is the
mean of level 0 plus the mean change from each level to the next (Giles and Waterhouse 2009), and
the last changes bound what further levels would add.
"""

import math
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats
from engine.bounds.estimate import Estimate, Stop
from engine.bounds.multilevel import (
    FEWEST_LEVELS,
    FIRST_SIZE,
    can_bound_bias,
    multilevel_errors,
    remaining_bias,
)
from engine.bounds.request import Request
from engine.bounds.rounding import TINY
from engine.bounds.sampling import REPLICATES
from engine.integration.integrand import Integrand
from engine.integration.sampling.samplers import ScrambledSobol
from engine.kernels.sobol import DEPTH
from engine.kernels.uniform import BITS

_PILOT = 2048  # points that fit the controls' coefficients
_PILOT_NUMBERS = 2**20  # held at once
_EVIDENT = 1.5  # standard errors by which a change must stand out to call for a finer level
_USEFUL = 0.05  # points that take less than this share off the variance would only fill the budget
_ZERO_PAYOFF_CUT = 10  # divides the budget of a payoff that has been zero at every point
_BIAS_SHARE = 0.33  # of the error, from which a finer level is cheaper than more points


@dataclass(frozen=True)
class Hierarchy:
    """Ever finer integrands, whose means tend to the one that is wanted."""

    integrand: Callable[[int], Integrand]  # of each level; its last outputs are the controls
    levels: int  # how many there are
    order: float  # each level has at most 2^-order of the bias of the one below
    controls: Floats  # the means that the controls have in the limit
    resolved: bool = True  # whether level 0 is fine enough for `order` to hold


class _Level(ScrambledSobol):
    """`means[k]` has each scramble's mean over its first `first` x 2^k points, for each copy.

    Above level 0 a second copy has the new variables negated. What is odd in them, which is most
    of the change from the level below, cancels between the two (Giles and Szpruch 2014).
    """

    def __init__(self, integrand: Integrand, request: Request, below: "_Level | None") -> None:
        super().__init__(integrand, request)
        self.means: list[Floats] = []
        if below:
            old = below.integrand.variables
            for own, shared in zip(self.scrambles[:], below.scrambles, strict=False):
                own[:old] = shared
                self.scrambles.append(mirrored := own.copy())
                mirrored[old:, DEPTH] ^= np.uint64(2**BITS - 1)
            self.sequences += deepcopy(self.sequences)

    def reach(self, first: int, count: int) -> None:
        """Sample on until `means` has this many entries."""
        sequences = self.sequences
        while len(self.means) < count:
            span = sequences[0].count, first << len(self.means)
            segments = (
                (i, part) for i in range(len(sequences)) for part in self.segments(i, *span)
            )
            for sequence, points, moments in self._sums(segments):
                sequences[sequence].add(points, moments)
            means = np.array([one.mean for one in sequences])
            self.means.append(means.reshape(-1, REPLICATES, means.shape[1]))


def _coefficients(
    pair: list[Integrand], controls: int, points: int, random: np.random.Generator
) -> Floats:
    """Regress the outputs' change between two levels on that of the controls.

    That change is the rough part of an integrand, which Sobol points leave, and holds its bias.
    The points are used for nothing else, so the fit adds no bias of its own.
    """
    coarse, fine = pair
    size, parts = max(1, _PILOT_NUMBERS // fine.variables), []
    for start in range(0, points, size):
        z = random.standard_normal((min(size, points - start), fine.variables))
        change = fine.at(z) / 2 - coarse.at(z[:, : coarse.variables])
        z[:, coarse.variables :] *= -1
        parts.append(change + fine.at(z) / 2)
    changes = np.nan_to_num(np.vstack(parts), nan=0, posinf=0, neginf=0)
    changes -= changes.mean(axis=0)
    inputs = changes[:, -controls:]
    # A control that moves by less than this moves by rounding, or on too few points to be fitted.
    scales = np.maximum(inputs.std(axis=0), 1e-4 * inputs.std(axis=0).max() + 1e-12)
    fit = np.linalg.lstsq(inputs / scales, changes[:, :-controls], rcond=1e-3)[0]
    coefficients: Floats = fit / scales[:, None]
    return coefficients


class _Run:
    """One multilevel integration. A *plan* says how often each level's points have doubled."""

    def __init__(self, hierarchy: Hierarchy, request: Request) -> None:
        self.hierarchy, self.request = hierarchy, request
        self.most = request.points or request.max_points or math.inf
        self.random = np.random.default_rng(request.seed)
        self.levels: list[_Level] = []
        self.base = hierarchy.integrand(0)
        for _ in range(min(FEWEST_LEVELS, hierarchy.levels)):
            self.levels.append(self.next_level())
        affordable = min(
            self.most / (2 * len(self.levels) - 1), request.work / 8 / self.levels[-1].cost
        )
        self.first = 2 ** int(math.log2(min(max(affordable / REPLICATES, 1), FIRST_SIZE)))
        controls = len(hierarchy.controls)
        self.fit = np.zeros((controls, len(self.base.groups) - controls))
        self.pilot = _PILOT * self.first // FIRST_SIZE
        if len(self.levels) > 1 and 0 < 8 * controls <= self.pilot:  # else the fit is mostly noise
            pair = [level.integrand for level in self.levels[-2:]]
            self.fit = _coefficients(pair, controls, self.pilot, self.random)
        else:
            self.pilot = 0

    def next_level(self) -> _Level:
        integrand = self.hierarchy.integrand(len(self.levels)) if self.levels else self.base
        request = replace(self.request, seed=int(self.random.integers(2**63)))
        return _Level(integrand, request, self.levels[-1] if self.levels else None)

    def spent(self, counts: list[int]) -> tuple[int, float]:
        """The points and the work of a plan, which gives the length of each level's `means`."""
        sizes = [REPLICATES * self.first << (count - 1) for count in counts]
        sizes[1:] = [2 * size for size in sizes[1:]]
        costs = [level.cost for level in self.levels]
        costs.append(2 * costs[-1])
        return sum(sizes), float(np.dot(sizes, costs[: len(sizes)]))

    def terms(self) -> Floats:
        """Level 0 and the change to each further level, by scramble and output."""
        known, outputs = self.hierarchy.controls, self.fit.shape[1]
        terms = [self.levels[0].means[-1][0] - np.append(np.zeros(outputs), known)]
        for below, level in zip(self.levels, self.levels[1:], strict=False):
            terms.append(level.means[-1].mean(axis=0) - below.means[len(level.means) - 1][0])
        stacked = np.array(terms)
        controlled: Floats = stacked[..., :outputs] - stacked[..., outputs:] @ self.fit
        return controlled

    @property
    def bounded(self) -> bool:
        return can_bound_bias(len(self.levels), self.hierarchy.resolved)

    def estimate(self, terms: Floats, counts: list[int]) -> Estimate:
        """The value and its bound from the `terms`, at the cost of the plan `counts`."""
        total = terms.sum(axis=0)
        errors = multilevel_errors(terms, self.hierarchy.order, self.hierarchy.resolved)
        plain = replace(self.base, groups=self.base.groups[: len(errors)])
        tolerances = plain.tolerances(self.request, total.mean(axis=0))
        values, errors = plain.with_bounds(total.mean(axis=0), errors, not plain.averaged)
        stop = Stop.FIXED if self.request.points else Stop.BUDGET if self.bounded else Stop.BIAS
        points, work = self.spent(counts)
        return Estimate(values, errors, tolerances, stop, points, points + 3 * self.pilot, work)

    def plans(self, terms: Floats, counts: list[int], estimate: Estimate) -> list[list[int]]:
        """The next steps worth taking for the output that is furthest off, the best first."""
        worst = int(np.argmax(estimate.errors / (estimate.tolerances + TINY)))
        terms = terms[..., worst]
        variances = terms.var(axis=1) / (REPLICATES - 1)
        changes = np.abs(terms.mean(axis=1)) - _EVIDENT * np.sqrt(variances)
        variances[-1] *= (1 - 2**-self.hierarchy.order) ** -2
        variances[-2] *= 1 + (2**self.hierarchy.order * (2**self.hierarchy.order - 1)) ** -2
        # A level needs the one below on all its points.
        plans = [
            [max(own, counts[level] + 1) for own in counts[: level + 1]] + counts[level + 1 :]
            for level in range(len(counts))
        ]
        work = self.spent(counts)[1]
        gains = [variances @ np.greater(x, counts) / (self.spent(x)[1] - work) for x in plans]
        useful = [variances @ np.greater(x, counts) >= _USEFUL * variances.sum() for x in plans]
        plans = [plans[k] for k in np.argsort(gains)[::-1] if useful[k]]
        bias = remaining_bias(changes, self.hierarchy.order)
        if bias > _BIAS_SHARE * estimate.errors[worst]:
            if len(counts) < self.hierarchy.levels:
                # Half the points of the level below cost the same, and are about as accurate.
                plans.insert(0, [*counts, max(counts[-1] - 1, 1)])
            elif bias > (1 - _BIAS_SHARE) * estimate.errors[worst]:
                estimate.stop, plans = Stop.FIXED if self.request.points else Stop.BIAS, []
        return plans

    def finish(self) -> Estimate:
        """Take the best plan that fits the budget, until the tolerance is met or none does."""
        counts = [1] * len(self.levels)
        while True:
            if len(counts) > len(self.levels):
                self.levels.append(self.next_level())
            for level, count in zip(self.levels, counts, strict=True):
                level.reach(self.first, count)
            terms = self.terms()
            estimate = self.estimate(terms, counts)
            done = estimate.met and not self.request.points
            if done or not self.bounded or not np.isfinite(terms).all():
                return estimate
            work = self.request.work / (1 if terms.any() else _ZERO_PAYOFF_CUT)
            for plan in self.plans(terms, counts, estimate):
                if all(np.less_equal(self.spent(plan), (self.most, work))):
                    counts = plan
                    break
            else:
                return estimate


def limit(hierarchy: Hierarchy, request: Request) -> Estimate:
    """Add points and levels until the tolerance is met. `points` is a total not to exceed."""
    least = REPLICATES * (2 * FEWEST_LEVELS - 1)
    if (most := request.points or request.max_points or least) < least:
        raise ValueError(
            f"{most} points cannot bound the bias of time steps: give at least {least}"
        )
    return _Run(hierarchy, request).finish()
