"""How many points a change gets.

It must meet the price's tolerance. A small change meets that at once, and would then have hardly a
digit. So it goes on towards `rtol` of itself, for as long as that costs about what the price did.
"""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats
from engine.bounds.estimate import Estimate
from engine.bounds.request import Request
from engine.integration.integrand import NO_FLOORS, Integrand
from engine.integration.method import Method
from engine.integration.paired import Pair
from engine.integration.result import Result
from engine.integration.sampling.loop import SampledRun

_POINTS = 2  # times the price's. A sample doubles, so it ends with at least as many as that had


@dataclass(frozen=True)
class ChangeQuery:
    """What the caller wants, and the `price` that the same gave before the move."""

    method: Method
    request: Request
    price: Result

    @property
    def floors(self) -> Floats:
        """The first diagnostic of a difference is the price."""
        return np.array([self.request.rtol])

    def difference(self, pair: Pair, controls: int = 0) -> Integrand:
        return replace(pair.difference(controls), floors=self.floors)

    def refined(self, run: SampledRun, work: float, points: float) -> Estimate:
        """Of a run on a `difference`, within these totals."""
        run.integrand.floors = NO_FLOORS
        run.advance(work, min(points, max(_POINTS * self.price.points, run.points)))
        run.integrand.floors = self.floors
        return run.advance(work, points)
