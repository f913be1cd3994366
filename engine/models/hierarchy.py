"""What a model with time steps supplies, so that `auto` can give its price in continuous time.

Level l has 2^l times the steps of level 0. The multilevel route runs several levels on the same
points, and bounds the bias of the finest from the changes between them and from the weak order.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from engine.arrays import Floats
from engine.bounds.multilevel import WeakOrder
from engine.integration.integrand import Integrand
from engine.integration.sampling.levels import Hierarchy
from engine.models.paths import Paths


@dataclass(frozen=True)
class StepHierarchy(ABC):
    """A new one must have `paths`. Control variates are optional."""

    levels: int  # how many there are
    order: WeakOrder

    @abstractmethod
    def paths(self, level: int) -> Paths:
        """Their leading variables must be those of the level below, with the same meaning."""

    def with_controls(self, exposures: Floats, log_levels: Floats) -> "StepHierarchy":
        """The same with control variates that follow a contract's `geometric_proxy`, if any."""
        return self

    def add_controls(self, integrand: Integrand) -> Integrand:
        """An integrand on some level's `paths`, with the control variates as further outputs."""
        return integrand

    def of(self, integrand: Callable[[int], Integrand]) -> Hierarchy:
        """What a multilevel sampler is given, from the integrand on each level's `paths`."""
        steps = self.paths(0).time_steps
        return Hierarchy(integrand, self.levels, steps, self.order)
