"""MC, QMC and RQMC: equal-weight rules, with errors that fall like N^-1/2 and up to N^-1.

A run is cut into segments whose bounds depend on the problem alone, and their sums are merged in
order. So the number of threads changes no bit of the value, and Ctrl-C is noticed promptly.
"""

import math
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, islice

import numpy as np

from engine.arrays import Floats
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
from engine.integration.program import BLOCK, Program
from engine.integration.record_replay import Recorder
from engine.integration.sampling.loop import SampledRun
from engine.integration.sampling.moments import (
    SamplingWorkspace,
    Segment,
    sample,
    sampling_workspace,
)
from engine.kernels import sobol, uniform
from engine.kernels.binding import Stage

_SEGMENT_WORK = 8e6
_CALL_SIZE = 2**19  # numbers in one call of a Python function: more would leave the cache
NumberedSegment = tuple[int, Segment]  # with the number of its sequence


class _Moments:
    """Sums of powers of the values of one sequence, taken about its first value."""

    def __init__(self) -> None:
        self.count, self.sums = 0, np.empty(0)

    def add(self, count: int, sums: Floats) -> None:
        """Merge a segment's sums, which are about its own first value, by the binomial theorem."""
        if self.count:
            d, (_, first, second, third) = sums[0] - self.sums[0], sums
            self.sums[1] += first + count * d
            self.sums[2] += second + d * (2 * first + count * d)
            self.sums[3] += third + d * (3 * second + d * (3 * first + count * d))
        else:
            self.sums = sums
        self.count += count

    @property
    def mean(self) -> Floats:
        mean: Floats = self.sums[0] + self.sums[1] / self.count
        return mean


def _powers(values: Floats) -> Floats:
    """What `sample` puts in its moments."""
    x = values - values[:, :1]
    squares = x * x
    return np.array([values[:, 0], x.sum(1), squares.sum(1), np.einsum("ij,ij->i", squares, x)])


class _Sampling(SampledRun):
    """Equal weights on one integrand. A subclass supplies the points and Student's interval."""

    first_size: int

    def __init__(self, integrand: Integrand, request: Request) -> None:
        super().__init__(integrand, request)
        variables, self.compiled = integrand.variables, isinstance(integrand.code, Stage)
        self.least = 0  # a fixed size is the caller's choice
        if variables and not request.points:
            self.least = least_points(integrand.work(variables), self.compiled)
        self.cost = integrand.work(variables) + 5.0 * variables + 14 * len(integrand.laws)
        length = _SEGMENT_WORK / self.cost if self.compiled else _CALL_SIZE / (variables + 4)
        self.length = max(BLOCK, 2 ** int(math.log2(max(1, length))))
        self.seed = np.random.SeedSequence(request.seed)
        self.sequences = [_Moments()]

    def segments(self, sequence: int, start: int, stop: int) -> Iterator[Segment]:
        raise NotImplementedError

    def errors(self) -> Floats:
        raise NotImplementedError

    def next_size(self, estimate: Estimate, most: float) -> int:
        """The total to reach next. It is the present one if no step fits within `most`."""
        return 2 * estimate.points if 2 * estimate.points <= most else estimate.points

    def whole_size(self, most: int) -> int:
        """The largest size within this one that suits the points."""
        return 1 << max(most.bit_length() - 1, 0)

    def cut(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        for first in range(start - start % self.length, stop, self.length):
            yield max(first, start), min(first + self.length, stop)

    def _sample(self, program: Program, workspace: SamplingWorkspace, segment: Segment) -> Floats:
        moments = np.zeros((4, program.outputs))
        sample(program, workspace, self.integrand.quantiles, segment, moments)
        return moments

    def _sum(self, segments: list[NumberedSegment]) -> list[tuple[int, int, Floats]]:
        """For each segment: its sequence, its length, and the sums of powers of its values."""
        self.request.go_on()
        counts = [segment.stop - segment.start for _, segment in segments]
        if self.compiled:
            workspace = sampling_workspace(program := self.integrand.program)
            sums = [self._sample(program, workspace, segment) for _, segment in segments]
        else:
            recorder = Recorder(self.integrand, sum(counts), dense=True)
            workspace = sampling_workspace(program := recorder.program._replace(outputs=0))
            for _, segment in segments:
                recorder.skip(segment.start % BLOCK)
                self._sample(program, workspace, segment)
            sums = [
                _powers(part) for part in np.split(recorder.evaluate(), np.cumsum(counts)[:-1], 1)
            ]
        return list(zip((sequence for sequence, _ in segments), counts, sums, strict=True))

    def _gathered(self, segments: Iterator[NumberedSegment]) -> Iterator[list[NumberedSegment]]:
        """Short segments go together, since a call of a function or a thread has its own cost."""
        group: list[NumberedSegment] = []
        points = 0
        for segment in segments:
            group.append(segment)
            points += segment[1].stop - segment[1].start
            if 2 * points > self.length:
                yield group
                group, points = [], 0
        if group:
            yield group

    def _sums(self, segments: Iterator[NumberedSegment]) -> Iterable[tuple[int, int, Floats]]:
        """As `_sum`, in the segments' order, on however many threads."""
        groups = self._gathered(segments)
        if self.request.threads == 1:
            yield from chain.from_iterable(map(self._sum, groups))
            return
        pool = ThreadPoolExecutor(self.request.threads)
        try:
            while wave := list(islice(groups, 128 * self.request.threads)):
                yield from chain.from_iterable(pool.map(self._sum, wave))
        finally:
            pool.shutdown(cancel_futures=True)

    def spread(self, outputs: int | None = None) -> Spread:
        """Of the leading outputs. Each sequence's sums move from its first value to the mean."""
        sequences = [one for one in self.sequences[:REPLICATES] if one.count]
        counts, sums = np.array([one.count for one in sequences]), [one.sums for one in sequences]
        origins, first, second, third = np.array(sums)[..., :outputs].transpose(1, 0, 2)
        count = counts[:, None]
        means = (origins + first / count).mean(axis=0)
        d = origins - means
        squares = np.maximum((second + d * (2 * first + count * d)).sum(axis=0), 0)
        cubes = (third + d * (3 * second + d * (3 * first + count * d))).sum(axis=0)
        usual = np.sort(np.abs(d), axis=0)[len(d) // 2]
        return Spread(
            means, squares, cubes, usual, int(counts.sum()), self.least, self.integrand.residual
        )

    def _sample_up_to(self, total: int) -> SampleEvidence:
        share, extra = divmod(total, len(self.sequences))
        spans = [(one.count, share + (i < extra)) for i, one in enumerate(self.sequences)]
        segments = (
            (i, segment)
            for i, (start, stop) in enumerate(spans)
            if stop > start
            for segment in self.segments(i, start, stop)
        )
        for sequence, count, moments in self._sums(segments):
            self.sequences[sequence].add(count, moments)
        self.points, self.evaluations = total, self.evaluations + total - self.points
        self.work, spread = total * self.cost, self.spread()
        return SampleEvidence(spread.means, self.errors(), [spread])

    def start(self, work: float, points: float) -> SampleEvidence:
        """The first step may exceed `work`, but not a quarter of the whole budget."""
        if self.request.points:
            return self._sample_up_to(self.request.points)
        first = min(self.first_size, max(self.request.work / 4 / self.cost, 2 * REPLICATES), points)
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


class MonteCarlo(_Sampling):
    """Independent random points. Each segment has a stream of its own."""

    first_size = 4096

    def segments(self, sequence: int, start: int, stop: int) -> Iterator[Segment]:
        for first, last in self.cut(start, stop):
            yield Segment(uniform.streams(self.seed.spawn(1)[0]), False, 0, last - first)

    def whole_size(self, most: int) -> int:
        return most

    def errors(self) -> Floats:
        return monte_carlo_errors(self.sequences[0].count, self.sequences[0].sums[1:])

    def next_size(self, estimate: Estimate, most: float) -> int:
        """What an error like N^-1/2 asks for and a tenth more, up to eight times the points."""
        tolerances = estimate.tolerances + 1e-300
        shortfall = (np.minimum(estimate.errors, 8 * tolerances) / tolerances).max()
        growth = min(8.0, 1.1 * shortfall**2)
        return int(min(max(estimate.points * growth, self.least), most))


class Sobol(_Sampling):
    """The plain sequence without its first point, the origin. It has no error estimate."""

    def segments(self, sequence: int, start: int, stop: int) -> Iterator[Segment]:
        numbers = sobol.directions(self.integrand.variables)
        return (Segment(numbers, True, *span) for span in self.cut(start + 1, stop + 1))

    def errors(self) -> Floats:
        return np.full(len(self.sequences[0].mean), np.nan)


class ScrambledSobol(_Sampling):
    """Independent scrambles of the sequence, which share the points between them."""

    first_size = REPLICATES * 128

    def __init__(self, integrand: Integrand, request: Request) -> None:
        super().__init__(integrand, request)
        numbers, random = sobol.directions(integrand.variables), np.random.default_rng(self.seed)
        self.scrambles = [sobol.scrambled(numbers, random) for _ in range(REPLICATES)]
        self.sequences = [_Moments() for _ in range(REPLICATES)]
        self.earlier_width: Floats | float = 0.0

    def segments(self, sequence: int, start: int, stop: int) -> Iterator[Segment]:
        return (Segment(self.scrambles[sequence], True, *span) for span in self.cut(start, stop))

    def errors(self) -> Floats:
        means = np.array([one.mean for one in self.sequences if one.count])
        errors, self.earlier_width = scrambled_errors(means, self.earlier_width)
        return errors
