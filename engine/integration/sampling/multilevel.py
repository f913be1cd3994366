"""The limit of ever finer integrands, with a bound that covers their bias as well as sampling.

Level l has 2^l times the time steps of level 0, and its leading variables are those of the level
below. All levels run on the same scrambled Sobol points, the finer ones on fewer. The value is the
mean of level 0 plus the mean change from each level to the next (Giles and Waterhouse 2009), and
the last changes bound what further levels would add.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats
from engine.bounds.estimate import Estimate, Stop
from engine.bounds.multilevel import (
    FEWEST_LEVELS,
    FIRST_SIZE,
    can_bound_bias,
    multilevel_evidence,
    remaining_bias,
)
from engine.bounds.request import Request
from engine.bounds.rivals import shortfalls
from engine.bounds.sampling import REPLICATES, SampleEvidence
from engine.integration.integrand import Integrand
from engine.integration.sampling.loop import SampledRun
from engine.integration.sampling.power_sums import no_sums
from engine.integration.sampling.samplers import ScrambledSobol
from engine.integration.seeds import seeded
from engine.kernels.sobol import DEPTH
from engine.kernels.uniform import BITS

_PILOT = 2048  # points that fit the controls' coefficients
_PILOT_NUMBERS = 2**20  # held at once
_EVIDENT = 1.5  # standard errors by which a change must stand out to call for a finer level
_USEFUL = 0.05  # points that take less than this share off the variance would only fill the budget
_ZERO_PAYOFF_CUT = 10  # divides the budget of a payoff that has been zero at every point
_UNEXPLAINED = 1.5  # an error this many times the levels' own comes from a floor like 1 / points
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
            self.scrambles[:, :old] = below.scrambles[:REPLICATES]
            self.scrambles = np.concatenate([self.scrambles] * 2)
            self.scrambles[REPLICATES:, old:, DEPTH] ^= np.uint64(2**BITS - 1)
            self.sequences = len(self.scrambles)
            self.sums = no_sums(self.sequences, len(integrand.groups))

    def reach(self, first: int, count: int) -> None:
        """Sample on until `means` has this many entries."""
        while len(self.means) < count:
            self.grow([first << len(self.means)] * self.sequences)
            means = self.sums.means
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


class _Multilevel(SampledRun):
    """A *plan* says how often each level's points have doubled: the length of its `means`."""

    def __init__(self, hierarchy: Hierarchy, request: Request) -> None:
        self.hierarchy, self.base = hierarchy, hierarchy.integrand(0)
        controls = len(hierarchy.controls)
        outputs = len(self.base.groups) - controls
        request, probes = seeded(request, self.base)
        super().__init__(replace(self.base, groups=self.base.groups[:outputs]), request)
        self.probed = self.base
        self.random = np.random.default_rng(request.seed)
        self.levels: list[_Level] = []
        for _ in range(min(FEWEST_LEVELS, hierarchy.levels)):
            self.levels.append(self.next_level())
        affordable = min(
            request.most_points / (2 * len(self.levels) - 1),
            request.work / 8 / self.levels[-1].cost,
        )
        self.first = 2 ** int(math.log2(min(max(affordable / REPLICATES, 1), FIRST_SIZE)))
        self.fit = np.zeros((controls, outputs))
        self.pilot = _PILOT * self.first // FIRST_SIZE
        if len(self.levels) > 1 and 0 < 8 * controls <= self.pilot:  # else the fit is mostly noise
            pair = [level.integrand for level in self.levels[-2:]]
            self.fit = _coefficients(pair, controls, self.pilot, self.random)
        else:
            self.pilot = 0
        self.evaluations = probes + 3 * self.pilot

    def next_level(self) -> _Level:
        integrand = self.hierarchy.integrand(len(self.levels)) if self.levels else self.base
        request = replace(self.request, seed=int(self.random.integers(2**63)))
        return _Level(integrand, request, self.levels[-1] if self.levels else None)

    def spent(self, counts: list[int]) -> tuple[int, float]:
        """The points and the work of a plan."""
        sizes = [REPLICATES * self.first << (count - 1) for count in counts]
        sizes[1:] = [2 * size for size in sizes[1:]]
        costs = [level.cost for level in self.levels]
        costs.append(2 * costs[-1])
        return sum(sizes), float(np.dot(sizes, costs[: len(sizes)]))

    def terms(self, halvings: int = 0) -> Floats:
        """Level 0 and the change to each further level, by scramble and output.

        With `halvings`, they are those of fewer points, on each level that has had fewer.
        """
        known, outputs = self.hierarchy.controls, self.fit.shape[1]
        places = [max(len(level.means) - 1 - halvings, 0) for level in self.levels]
        terms = [self.levels[0].means[places[0]][0] - np.append(np.zeros(outputs), known)]
        for below, level, k in zip(self.levels, self.levels[1:], places[1:], strict=False):
            terms.append(level.means[k].mean(axis=0) - below.means[k][0])
        stacked = np.array(terms)
        controlled: Floats = stacked[..., :outputs] - stacked[..., outputs:] @ self.fit
        return controlled

    def follow(self, counts: list[int]) -> SampleEvidence:
        """Sample on as this plan says."""
        if len(counts) > len(self.levels):
            self.levels.append(self.next_level())
        for level, count in zip(self.levels, counts, strict=True):
            level.reach(self.first, count)
        (points, self.work), hierarchy = self.spent(counts), self.hierarchy
        self.points, self.evaluations = points, self.evaluations + points - self.points
        if not can_bound_bias(len(counts), hierarchy.resolved):
            self.stop = Stop.BIAS
        spreads = [level.spread(self.fit.shape[1]) for level in self.levels]
        return multilevel_evidence(
            self.terms(), self.terms(1), spreads, hierarchy.order, hierarchy.resolved
        )

    def plans(self, sample: SampleEvidence, estimate: Estimate) -> list[list[int]]:
        """The next steps worth taking for the output that is furthest off, the best first."""
        counts, worst = [len(one.means) for one in self.levels], np.argmax(shortfalls(estimate))
        # A level needs the one below on all its points.
        plans = [
            [max(own, counts[level] + 1) for own in counts[: level + 1]] + counts[level + 1 :]
            for level in range(len(counts))
        ]
        short = [x for x, one in zip(plans, sample.spreads, strict=True) if one.points < one.least]
        shares, error = sample.widened_shares[:, worst], estimate.errors[worst]
        own = sample.errors[worst] * math.sqrt(shares.sum()) + np.resize(sample.bias, worst + 1)[-1]
        if short or error > _UNEXPLAINED * own:
            return short[::-1] or plans[-1:]
        gains = [shares @ np.greater(x, counts) / (self.spent(x)[1] - self.work) for x in plans]
        useful = [shares @ np.greater(x, counts) >= _USEFUL * shares.sum() for x in plans]
        plans = [plans[k] for k in np.argsort(gains)[::-1] if useful[k]]
        terms = self.terms()[..., worst]
        noises = terms.std(axis=1) / math.sqrt(REPLICATES - 1)
        changes = np.abs(terms.mean(axis=1)) - _EVIDENT * noises
        bias = remaining_bias(changes, self.hierarchy.order)
        if bias > _BIAS_SHARE * error:
            if len(counts) < self.hierarchy.levels:
                # Half the points of the level below cost the same, and are about as accurate.
                plans.insert(0, [*counts, max(counts[-1] - 1, 1)])
            elif bias > (1 - _BIAS_SHARE) * error:
                self.stop, plans = Stop.BIAS, []
        return plans

    def start(self, work: float, points: float) -> SampleEvidence:
        return self.follow([1] * len(self.levels))

    def extend(
        self, sample: SampleEvidence, estimate: Estimate, work: float, points: float
    ) -> SampleEvidence | None:
        """Take the best plan that fits the budget."""
        if self.stop is Stop.BIAS or not np.isfinite(sample.means).all():
            return None
        work /= 1 if estimate.values.any() else _ZERO_PAYOFF_CUT
        for plan in self.plans(sample, estimate):
            if all(np.less_equal(self.spent(plan), (points, work))):
                return self.follow(plan)
        return None


def limit(hierarchy: Hierarchy, request: Request) -> Estimate:
    """Add points and levels until the tolerance is met. `points` is a total not to exceed.

    Without a seed, it is repeatable.
    """
    least = REPLICATES * (2 * FEWEST_LEVELS - 1)
    if (most := request.most_points) < least:
        raise ValueError(
            f"{most} points cannot bound the bias of time steps: give at least {least}"
        )
    return _Multilevel(hierarchy, request).advance(request.work, request.most_points)
