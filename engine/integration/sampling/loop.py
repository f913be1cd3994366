"""The one loop of all sampled results: take more points until the bound meets the tolerance.

A sampler, plain or multilevel, says how its sample grows and reports what it saw. It forms no
bound. That is done here, so each gets the same guards under any tolerance: a least size, and the
allowances of `bounds.sampling` for skewness, rare events and heavy tails.
"""

from abc import ABC, abstractmethod

import numpy as np

from engine.arrays import Floats
from engine.bounds.estimate import Estimate, Stop
from engine.bounds.request import Request
from engine.bounds.sampling import SampleEvidence, is_inconclusive, widened
from engine.bounds.unseen_events import NO_EVENTS, distant_mass
from engine.integration.integrand import Integrand
from engine.integration.probes import rare_events, weighted_probes


class SampledRun(ABC):
    """A `Run` on the mean of `integrand`. Its methods keep these four figures up to date."""

    points: int = 0
    evaluations: int = 0
    work: float = 0.0
    stop: Stop = Stop.BUDGET  # why it would not go on

    def __init__(self, integrand: Integrand, request: Request) -> None:
        self.integrand, self.request = integrand, request
        self.sample: SampleEvidence | None = None
        self.events, self.probed = NO_EVENTS, integrand  # the latter may have further outputs
        self.far_probes: tuple[Floats, Floats] | None = None
        self.wanted = 0  # the points that a rival has called for

    @abstractmethod
    def start(self, work: float, points: float) -> SampleEvidence:
        """Take the first points, within these totals if that can be done."""

    @abstractmethod
    def extend(
        self, sample: SampleEvidence, estimate: Estimate, work: float, points: float
    ) -> SampleEvidence | None:
        """Take more points where they help the estimate most, unless no step fits the totals."""

    def _distant_mass(self, sample: SampleEvidence) -> Floats | float:
        """A sample can settle on one way to a rare gain, and miss another that is further out."""
        guard, points = self.integrand.guard, sample.fewest_points
        if (
            self.request.points
            or sample.cut_short
            or guard.aimed
            or guard.rarity(sample.means) <= 0
        ):
            return 0.0
        if not self.far_probes:
            self.far_probes = weighted_probes(self.probed)
            self.evaluations += len(self.far_probes[0])
        sizes, ratios = self.far_probes
        return distant_mass(sizes[:, : len(sample.means)], ratios, sample.means, points)

    def _estimate(self, sample: SampleEvidence) -> Estimate:
        """The sample's means with their bounds."""
        integrand, values, errors = self.integrand, sample.means, sample.errors
        tolerances, inconclusive = (
            integrand.tolerances(self.request, values),
            np.zeros(len(values), bool),
        )
        if integrand.variables:
            errors = widened(sample, integrand.guard, self.events) + self._distant_mass(sample)
            inconclusive = is_inconclusive(sample, integrand.guard)
        values, errors, _ = integrand.with_bounds(
            values, errors, sample.fewest_points, inconclusive
        )
        errors = errors + np.resize(sample.bias, len(errors))
        stop = Stop.FIXED if self.request.points else self.stop
        return Estimate(values, errors, tolerances, stop, self.points, self.evaluations, self.work)

    def _first_sample(self, work: float, points: float) -> SampleEvidence:
        probed = self.integrand.variables and not self.request.points  # a fixed size is all sample
        self.events, spent = rare_events(self.integrand, self.request.most_points if probed else 0)
        self.evaluations += spent
        return self.start(work, points)

    def _needs_more(self, sample: SampleEvidence, estimate: Estimate) -> bool:
        """With a fixed size it goes on for as long as `extend` does."""
        too_few = sample.cut_short or self.points < self.wanted
        return too_few or not estimate.met or self.request.points is not None

    def advance(self, work: float, points: float) -> Estimate:
        """As `Run.advance`."""
        self.sample = sample = self.sample or self._first_sample(work, points)
        while self._needs_more(sample, estimate := self._estimate(sample)):
            if not (larger := self.extend(sample, estimate, work, points)):
                return estimate if self.stop is Stop.BUDGET else self._estimate(sample)
            self.sample = sample = larger
        return estimate

    def force_doubling(self) -> None:
        """As `Racer.force_doubling`."""
        self.wanted = 2 * self.points
