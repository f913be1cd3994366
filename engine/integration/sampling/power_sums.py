"""Sums of the first three powers of a sample's values, for each of its sequences of points.

They are taken about the sequence's first value, so that a large mean costs the variance no digits.
Sums about one origin are moved to another by the binomial theorem.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.kernels.jit import inner, kernel


@inner
def _moved(sums: Floats, output: int, count: int, origin: float) -> tuple[float, float, float]:
    """The three sums of one output about this origin."""
    d = sums[0, output] - origin
    first, second, third = sums[1, output], sums[2, output], sums[3, output]
    return (
        first + count * d,
        second + d * (2 * first + count * d),
        third + d * (3 * second + d * (3 * first + count * d)),
    )


@kernel
def merge(counts: Integers, sums: Floats, spans: Integers, parts: Floats) -> None:
    """As `PowerSums.add`."""
    for k, part in enumerate(parts):
        sequence, count = spans[k, 0], spans[k, 2] - spans[k, 1]
        own = sums[sequence]
        for output in range(own.shape[1]):
            if not counts[sequence]:
                own[0, output] = part[0, output]
            for power, total in enumerate(_moved(part, output, count, own[0, output])):
                own[1 + power, output] += total
        counts[sequence] += count


@kernel
def pooled(counts: Integers, sums: Floats) -> Floats:
    """As `PowerSums.pooled`."""
    found, distances = np.zeros((4, sums.shape[2])), np.empty(len(sums))
    for output in range(sums.shape[2]):
        mean = 0.0
        for k, own in enumerate(sums):
            mean += own[0, output] + own[1, output] / counts[k]
        found[0, output] = mean = mean / len(sums)
        for k, own in enumerate(sums):
            _, second, third = _moved(own, output, counts[k], mean)
            found[1, output], found[2, output] = found[1, output] + second, found[2, output] + third
            place, distance = k, abs(own[0, output] - mean)
            while place and distances[place - 1] > distance:  # an insertion sort
                distances[place], place = distances[place - 1], place - 1
            distances[place] = distance
        found[1, output], found[3, output] = max(found[1, output], 0.0), distances[len(sums) // 2]
    return found


class PowerSums(NamedTuple):
    """`sums` has a matrix for each sequence, with a column for each output.

    Its first row is the origin, and row k the sum of (f - origin)^k.
    """

    counts: Integers
    sums: Floats

    def add(self, spans: Integers, parts: Floats) -> None:
        """Merge the sums of segments in order. A span is a sequence, a start and a stop."""
        merge(self.counts, self.sums, spans, parts)

    def started(self, most: int) -> "PowerSums":
        """The leading sequences that have a point, up to this many."""
        used = min(most, int(np.count_nonzero(self.counts)))
        return PowerSums(self.counts[:used], self.sums[:used])

    @property
    def means(self) -> Floats:
        """By sequence and output."""
        return np.asarray(self.sums[:, 0] + self.sums[:, 1] / self.counts[:, None])

    def pooled(self) -> Floats:
        """The first four fields of a `Spread`, as rows."""
        return pooled(self.counts, self.sums)


def no_sums(sequences: int, outputs: int) -> PowerSums:
    return PowerSums(np.zeros(sequences, np.int64), np.zeros((sequences, 4, outputs)))


def power_sums(values: Floats, counts: Integers) -> Floats:
    """Those of segments with these many points. The values have a row for each output."""
    starts = counts.cumsum() - counts
    origins = values[:, starts]
    x = values - origins.repeat(counts, axis=1)
    squares = x * x
    sums = [np.add.reduceat(powers, starts, axis=1) for powers in (x, squares, squares * x)]
    return np.ascontiguousarray(np.transpose([origins, *sums], (2, 0, 1)))
