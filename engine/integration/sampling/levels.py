"""The limit of ever finer integrands, with a bound that covers their bias as well as sampling.

Level l has 2^l times the time steps of level 0, and its leading variables are those of the level
below. The value is the mean of level 0 plus the mean *correction* from each level to the next
(Giles 2008), and the last corrections bound what further levels would add. This module decides
where the next points go. `shared_points` and `corrections` are two ways to take them.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from engine.arrays import Floats
from engine.bounds.estimate import Correction, Estimate, Stop
from engine.bounds.multilevel import FIRST_SIZE, WeakOrder, multilevel_evidence, standard_errors
from engine.bounds.request import Request
from engine.bounds.rivals import shortfalls
from engine.bounds.sampling import REPLICATES, SampleEvidence, Spread, least_points
from engine.integration.integrand import Integrand
from engine.integration.sampling.loop import SampledRun
from engine.integration.sampling.samplers import Sampler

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
    steps: int  # of level 0
    order: WeakOrder


@dataclass
class Level:
    """`means[k]` has each sequence's mean over its first `first` x 2^k points.

    The sequences come in copies of `REPLICATES`, along the first axis of each entry.
    """

    integrand: Integrand  # the hierarchy's
    sampler: Sampler
    steps: float  # that are simulated for each of the sampler's points
    means: list[Floats] = field(default_factory=list)

    def reach(self, first: int, count: int) -> None:
        """Sample on until `means` has this many entries."""
        while len(self.means) < count:
            self.sampler.grow([first << len(self.means)] * self.sampler.sequences)
            means = self.sampler.sums.means
            self.means.append(means.reshape(-1, REPLICATES, means.shape[1]))

    def earlier(self, halvings: int) -> int:
        """The place in `means` of so many times half the points, as far as it has had fewer."""
        return max(len(self.means) - 1 - halvings, 0)


class MultilevelRun(SampledRun):
    """A *plan* says how often each level's points have doubled: the length of its `means`."""

    def __init__(self, hierarchy: Hierarchy, base: Integrand, request: Request) -> None:
        """`base` is the integrand of level 0."""
        self.hierarchy, self.outputs = hierarchy, len(base.groups) - len(base.control_means)
        super().__init__(replace(base, groups=base.groups[: self.outputs]), request)
        self.probed, self.random = base, np.random.default_rng(request.seed)
        self.levels: list[Level] = []
        for _ in range(min(hierarchy.order.fewest_levels, hierarchy.levels)):
            self._add_level()
        sequences = sum(level.sampler.sequences for level in self.levels)
        if (most := request.most_points) < sequences:
            raise ValueError(
                f"{most} points cannot bound the bias of time steps: give at least {sequences}"
            )
        affordable = min(
            most / sequences, request.work / 8 / self.levels[-1].sampler.cost / REPLICATES
        )
        self.first = 2 ** int(math.log2(min(max(affordable, 1), FIRST_SIZE)))

    @abstractmethod
    def level_of(self, integrand: Integrand, steps: int, request: Request) -> Level:
        """The one that follows `levels`, with this integrand on so many time steps."""

    @abstractmethod
    def terms(self, halvings: int = 0) -> Floats:
        """Level 0 and the correction of each further level, by replicate and output.

        With `halvings`, they are those of fewer points, on each level that has had fewer.
        """

    def spread(self, level: Level) -> Spread:
        return level.sampler.spread(self.outputs)

    def moments(self, level: Level) -> Floats:
        """The variance and the kurtosis of its correction at one point, by output, if known."""
        return np.full((2, self.outputs), np.nan)

    def _add_level(self) -> None:
        number = len(self.levels)
        integrand = self.hierarchy.integrand(number) if number else self.probed
        request = replace(self.request, seed=int(self.random.integers(2**63)))
        self.levels.append(self.level_of(integrand, self.hierarchy.steps << number, request))
        if number or not integrand.black_box:  # level 0 alone looks for a user's spike
            sampler = self.levels[-1].sampler
            least = least_points(integrand.work(integrand.variables), no_spike=True)
            sampler.least = min(sampler.least, least)
        if integrand.black_box:  # the corrections leave the inner error of the finest level
            self.integrand.guard = integrand.guard

    def spent(self, counts: list[int]) -> tuple[int, float]:
        """The points and the work of a plan, which may have one more level than there is."""
        shapes = [(level.sampler.sequences, level.sampler.cost) for level in self.levels]
        shapes.append((shapes[-1][0], 2 * shapes[-1][1]))
        sequences, costs = np.transpose(shapes[: len(counts)])
        sizes = sequences * [self.first << (count - 1) for count in counts]
        return int(sizes.sum()), float(sizes @ costs)

    def follow(self, counts: list[int]) -> SampleEvidence:
        """Sample on as this plan says."""
        if len(counts) > len(self.levels):
            self._add_level()
        for level, count in zip(self.levels, counts, strict=True):
            before = level.sampler.sums.counts.sum()
            level.reach(self.first, count)
            taken = level.sampler.sums.counts.sum() - before
            self.evaluations += round(taken * level.integrand.paths)
        (self.points, self.work), order = self.spent(counts), self.hierarchy.order
        spreads = list(map(self.spread, self.levels))
        sample = multilevel_evidence(self.terms(), self.terms(1), spreads, order)
        unsettled = np.isinf(np.resize(sample.bias, self.integrand.reported)).any()
        self.stop = Stop.UNSETTLED if unsettled else Stop.BUDGET
        if not order.can_bound_bias(len(counts)):
            self.stop = Stop.BIAS
        return sample

    def plans(self, sample: SampleEvidence, estimate: Estimate) -> list[list[int]]:
        """The next steps worth taking for the output that is furthest off, the best first."""
        counts, worst = [len(one.means) for one in self.levels], np.argmax(shortfalls(estimate))
        # No level has more points than the one below, which shared points need.
        plans = [
            [max(own, counts[level] + 1) for own in counts[: level + 1]] + counts[level + 1 :]
            for level in range(len(counts))
        ]
        # Half the points of the level below cost the same, and are about as accurate.
        finer = [[*counts, max(counts[-1] - 1, 1)]] * (len(counts) < self.hierarchy.levels)
        short = [x for x, one in zip(plans, sample.spreads, strict=True) if one.points < one.least]
        if self.stop is Stop.UNSETTLED:
            return short[::-1] + finer
        shares, error = sample.widened_shares[:, worst], estimate.errors[worst]
        own = sample.errors[worst] * math.sqrt(shares.sum()) + np.resize(sample.bias, worst + 1)[-1]
        if short or error > _UNEXPLAINED * own:
            return short[::-1] or plans[-1:]
        gains = [shares @ np.greater(x, counts) / (self.spent(x)[1] - self.work) for x in plans]
        useful = [shares @ np.greater(x, counts) >= _USEFUL * shares.sum() for x in plans]
        plans = [plans[k] for k in np.argsort(gains)[::-1] if useful[k]]
        terms = self.terms()[..., worst, None]
        bias = self.hierarchy.order.remaining_bias(terms, _EVIDENT * standard_errors(terms)).item()
        if bias > (1 - _BIAS_SHARE) * error and not finer:
            self.stop, plans = Stop.BIAS, []
        return finer + plans if bias > _BIAS_SHARE * error else plans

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

    def _corrections(self, output: int, means: Floats, moments: Floats) -> tuple[Correction, ...]:
        found = []
        for number, level in enumerate(self.levels):
            points, steps = int(level.sampler.sums.counts.sum()), self.hierarchy.steps << number
            figures = means.item(number, output), *moments[number, :, output].tolist()
            found.append(Correction(steps, points, round(points * level.steps), *figures))
        return tuple(found)

    def limit(self) -> Estimate:
        """Add points and levels until the tolerance is met. `points` is a total not to exceed."""
        estimate = self.advance(self.request.work, self.request.most_points)
        found = self.terms().mean(axis=1), np.array(list(map(self.moments, self.levels)))
        levels = tuple(self._corrections(k, *found) for k in range(len(estimate.values)))
        return replace(estimate, levels=levels)
