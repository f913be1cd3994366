"""What a model with time steps supplies, so that `auto` can give its price in continuous time.

Level l has 2^l times the steps of level 0. The multilevel route runs several levels on the same
points, and bounds the bias of the finest from the changes between them and from the weak order.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.integration.integrand import Integrand
from engine.models.paths import Paths


@dataclass(frozen=True)
class StepHierarchy(ABC):
    """A new one must have `paths`. Control variates are optional."""

    levels: int  # how many there are
    order: float  # each level has at most 2^-order of the bias of the one below
    resolved: bool  # whether level 0 is fine enough for that to hold. If not, there is no bound

    @abstractmethod
    def paths(self, level: int) -> Paths:
        """Their leading variables must be those of the level below, with the same meaning."""

    def with_controls(self, exposures: Floats, log_levels: Floats) -> "StepHierarchy":
        """The same with control variates that follow a contract's `geometric_proxy`, if any."""
        return self

    @property
    def control_means(self) -> Floats:
        """The means that the control variates have in continuous time."""
        return np.empty(0)

    def add_controls(self, integrand: Integrand) -> Integrand:
        """An integrand on some level's `paths`, with the control variates as further outputs."""
        return integrand
