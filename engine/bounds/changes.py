"""The error of a change in price, when both prices are sampled on the same points.

The sampler bounds the mean of the difference as it bounds any mean. But a difference hides what the
prices' own guards look for, so both prices are integrated beside it. Where either has no digit, the
change has the sum of their bounds. And a small move makes a small difference at most points, while
at a rare one it may still carry a path across a jump.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats
from engine.bounds.guard import Guard

# A move of one deviation changes a rare event's chance by a factor of about e^this, as in
# `rare_events`. So it changes what a sample has missed by this share of that for each deviation.
_TAIL_SLOPE = 2.0
_LEAST_DEVIATION = 1e-12  # a price with less is certain, and any move of it is a large one


def unseen_share(moves: Floats, deviations: Floats) -> float:
    """How much of an unseen event a move may change, if the integrand has no jump.

    Both have an entry for each term: how far it is moved, and how far it spreads.
    """
    return min(_TAIL_SLOPE * float((moves / deviations.clip(_LEAST_DEVIATION)).max()), 1.0)


@dataclass
class ChangeGuard(Guard):
    """The outputs are the change, then all those of the price before, and then of that after."""

    guards: tuple[Guard, Guard]
    parts: tuple[slice, slice]  # of the outputs, for each price
    share: float  # of a price's size, by which an unseen event may move the change

    def __post_init__(self) -> None:
        self.aimed = all(guard.aimed for guard in self.guards)

    @property
    def _prices(self) -> list[int]:
        return [part.start for part in self.parts]

    def _each(self, *outputs: Floats) -> list[tuple[Guard, list[Floats]]]:
        """Copies, as a guard may write to them."""
        pairs = zip(self.guards, self.parts, strict=True)
        return [(guard, [x[part].copy() for x in outputs]) for guard, part in pairs]

    def _sum_of_bounds(self, values: Floats, errors: Floats) -> Floats:
        before, after = (guard.floor(*own)[1] for guard, own in self._each(values, errors))
        return before + after

    def floor(self, values: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """Rounding, and the errors of inner quadratures, need not cancel."""
        shared = errors[:1] + self._sum_of_bounds(values, np.zeros(len(errors)))
        return values[:1], np.minimum(shared, self._sum_of_bounds(values, errors))

    def rarity(self, values: Floats) -> int:
        found = [guard.rarity(*own) for guard, own in self._each(values)]
        return 1 if 1 in found else min(found)

    def rare_parts(self, values: Floats) -> Floats:
        """A change is not vague for being small."""
        return np.hstack([np.inf, *(guard.rare_parts(*own) for guard, own in self._each(values))])

    def event_sizes(self, sizes: Floats) -> Floats:
        found = np.hstack([0.0, *(guard.event_sizes(*own) for guard, own in self._each(sizes))])
        found[0] = max(sizes[0], self.share * found[self._prices].max())
        return found

    def cover(
        self, values: Floats, errors: Floats, vague: NDArray[np.bool_], points: int
    ) -> Floats:
        """An infinite error leaves the change the sum of the prices' bounds, in `floor`."""
        covered = errors.copy()
        for guard, part in zip(self.guards, self.parts, strict=True):
            if vague[part].any():
                covered[part] = guard.cover(values[part], errors[part], vague[part], points)
        if vague[[0, *self._prices]].any():
            covered[0] = np.inf
        return covered
