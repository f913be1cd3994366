"""MC, QMC and RQMC: equal-weight rules, with errors that fall like N^-1/2 and up to N^-1.

A run is cut into segments whose bounds depend on the problem alone, and their sums are merged in
order. So the number of threads changes no bit of the value, and Ctrl-C is noticed promptly.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import NamedTuple

import numpy as np

from engine.arrays import Bits, Floats, Integers
from engine.bounds.estimate import Estimate
from engine.bounds.request import Request
from engine.bounds.sampling import (
    REPLICATES,
    SampleEvidence,
    Spread,
    least_points,
    monte_carlo_errors,
    scrambled_errors,
)
from engine.integration.integrand import Integrand
from engine.integration.program import BLOCK
from engine.integration.record_replay import Recorder
from engine.integration.sampling.loop import SampledRun
from engine.integration.sampling.moments import (
    sample,
    sampling_workspace,
)
from engine.integration.sampling.power_sums import no_sums, power_sums
from engine.kernels import sobol, uniform
from engine.kernels.binding import Stage

DRAW_COST = 5.0  # the work of one normal variate
_SEGMENT_WORK = 8e6
_CALL_SIZE = 2**19  # numbers in one call of a Python function: more would leave the cache


class _Group(NamedTuple):
    """Segments that are sampled in one call, as `moments.sample` takes them."""

    sources: Bits
    spans: Integers


class Sampler(SampledRun):
    """Equal weights on one integrand. A subclass supplies the points and Student's interval."""

    first_size: int
    sequences = 1
    skipped = 0  # points at the start of a sequence
    sobol = True

    def __init__(self, integrand: Integrand, request: Request) -> None:
        super().__init__(integrand, request)
        variables, self.compiled = integrand.variables, isinstance(integrand.code, Stage)
        self.least = 0  # a fixed size is the caller's choice
        if variables and not request.points:
            no_spike = self.compiled or integrand.no_spike or integrand.declared_smooth
            self.least = least_points(integrand.work(variables), no_spike, integrand.light_tailed)
        self.cost = integrand.work(variables) + DRAW_COST * variables + 14 * len(integrand.laws)
        numbers = variables + integrand.reported + 3
        length = _SEGMENT_WORK / self.cost if self.compiled else _CALL_SIZE / numbers
        self.length = max(BLOCK, integrand.least_block, 2 ** int(math.log2(max(1, length))))
        self.seed = np.random.SeedSequence(request.seed)
        self.sums = no_sums(self.sequences, len(integrand.groups))

    def sources(self, segments: int) -> Bits:
        """As `moments.sample` takes them, for the next so many segments."""
        raise NotImplementedError

    def errors(self) -> Floats:
        raise NotImplementedError

    def next_size(self, estimate: Estimate, most: float) -> int:
        """The total to reach next. It is the present one if no step fits within `most`."""
        return 2 * estimate.points if 2 * estimate.points <= most else estimate.points

    def whole_size(self, most: int) -> int:
        """The largest size within this one that suits the points."""
        return 1 << max(most.bit_length() - 1, 0)

    def _sum(self, group: _Group) -> tuple[Integers, Floats]:
        """The group's spans, and the sums of powers of the values in each."""
        self.request.go_on()
        (sources, spans), quantiles = group, self.integrand.quantiles
        if self.compiled:
            workspace = sampling_workspace(program := self.integrand.program)
            sums = np.zeros((len(spans), 4, program.outputs))
            sample(program, workspace, quantiles, sources, self.sobol, spans, sums)
            return spans, sums
        counts = spans[:, 2] - spans[:, 1]
        recorder = Recorder(self.integrand, int(counts.sum()), dense=True)
        workspace = sampling_workspace(program := recorder.program._replace(outputs=0))
        for k, span in enumerate(spans):
            recorder.skip(int(span[1]) % BLOCK)
            own = sources if self.sobol else sources[k:]
            sample(program, workspace, quantiles, own, self.sobol, span[None], np.zeros((1, 4, 0)))
        return spans, power_sums(recorder.evaluate(), counts)

    def _groups(self, sizes: list[int]) -> Iterator[_Group]:
        """The segments that bring each sequence to its size.

        Short ones go together, since a call of a function or a thread has its own cost.
        """
        spans, points, length = [], 0, self.length
        for sequence, (count, size) in enumerate(
            zip(self.sums.counts.tolist(), sizes, strict=True)
        ):
            start, stop = count + self.skipped, size + self.skipped
            while start < stop:
                end = min(start - start % length + length, stop)
                spans.append((sequence, start, end) if self.sobol else (sequence, 0, end - start))
                points, start = points + end - start, end
                if 2 * points > length:
                    yield _Group(self.sources(len(spans)), np.array(spans))
                    spans, points = [], 0
        if spans:
            yield _Group(self.sources(len(spans)), np.array(spans))

    def grow(self, sizes: list[int]) -> None:
        """Sample until each sequence has its size. Sums are merged in order, on any threads."""
        groups = self._groups(sizes)
        if self.request.threads == 1:
            for group in groups:
                self.sums.add(*self._sum(group))
            return
        pool = ThreadPoolExecutor(self.request.threads)
        try:
            while wave := list(islice(groups, 128 * self.request.threads)):
                for found in pool.map(self._sum, wave):
                    self.sums.add(*found)
        finally:
            pool.shutdown(cancel_futures=True)

    def spread(self, outputs: int | None = None) -> Spread:
        """Of the leading outputs."""
        sums = self.sums.started(REPLICATES)
        means, squares, cubes, usual = sums.pooled()[:, :outputs]
        points = sum(sums.counts.tolist())
        return Spread(means, squares, cubes, usual, points, self.least, self.integrand.residual)

    def _sample_up_to(self, total: int) -> SampleEvidence:
        share, extra = divmod(total, self.sequences)
        self.grow([share + (i < extra) for i in range(self.sequences)])
        self.points, self.evaluations = total, self.evaluations + total - self.points
        self.work, spread = total * self.cost, self.spread()
        return SampleEvidence(spread.means, self.errors(), [spread])

    def start(self, work: float, points: float) -> SampleEvidence:
        """The first step may exceed `work`, but not a quarter of the whole budget."""
        if self.request.points:
            return self._sample_up_to(self.request.points)
        size = min(self.first_size, self.least) if self.integrand.light_tailed else self.first_size
        size = max(size, self.least) if self.integrand.declared_smooth else size
        first = min(size, max(self.request.work / 4 / self.cost, 2 * REPLICATES), points)
        return self._sample_up_to(self.whole_size(int(first)))

    def extend(
        self, sample: SampleEvidence, estimate: Estimate, work: float, points: float
    ) -> SampleEvidence | None:
        """So may the steps up to the least size."""
        if self.request.points:
            return None
        most = max(work / self.cost, self.whole_size(2 * self.least - 1))
        size = self.next_size(estimate, min(points, most))
        return self._sample_up_to(size) if size > self.points else None


class MonteCarlo(Sampler):
    """Independent random points. Each segment has a stream of its own."""

    first_size = 4096
    sobol = False

    def sources(self, segments: int) -> Bits:
        return np.array([uniform.streams(seed) for seed in self.seed.spawn(segments)])

    def whole_size(self, most: int) -> int:
        return most

    def errors(self) -> Floats:
        return monte_carlo_errors(self.sums.counts.item(), self.sums.sums[0, 1:])

    def next_size(self, estimate: Estimate, most: float) -> int:
        """What an error like N^-1/2 asks for and a tenth more, up to eight times the points."""
        tolerances = estimate.tolerances + 1e-300
        shortfall = (np.minimum(estimate.errors, 8 * tolerances) / tolerances).max()
        growth = min(8.0, 1.1 * shortfall**2)
        return int(min(max(estimate.points * growth, self.least), most))


class Sobol(Sampler):
    """The plain sequence without its first point, the origin. It has no error estimate."""

    skipped = 1

    def sources(self, segments: int) -> Bits:
        return sobol.directions(self.integrand.variables)[None]

    def errors(self) -> Floats:
        return np.full(len(self.integrand.groups), np.nan)


class ScrambledSobol(Sampler):
    """Independent scrambles of the sequence, which share the points between them."""

    first_size = REPLICATES * 128
    sequences = REPLICATES

    def __init__(self, integrand: Integrand, request: Request) -> None:
        super().__init__(integrand, request)
        numbers, random = sobol.directions(integrand.variables), np.random.default_rng(self.seed)
        self.scrambles = sobol.scrambled(numbers, random, REPLICATES)
        self.earlier_width: Floats | float = 0.0

    def sources(self, segments: int) -> Bits:
        return self.scrambles

    def errors(self) -> Floats:
        means = self.sums.started(REPLICATES).means
        errors, self.earlier_width = scrambled_errors(means, self.earlier_width)
        return errors
