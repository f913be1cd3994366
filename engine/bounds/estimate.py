"""The state of an integration."""

import operator
from dataclasses import dataclass
from enum import Enum
from typing import Any

from engine.arrays import Floats


def within(errors: Floats, tolerances: Floats) -> bool:
    return all(map(operator.le, errors.tolist(), tolerances.tolist()))


class Stop(Enum):
    """What keeps a run from going on, should it miss its tolerance."""

    BUDGET = "the work or the points are spent"
    EXHAUSTED = "its rules or its memory are at an end"
    BIAS = "the limit on time steps leaves their bias too large, or with no bound at all"
    ROUNDING = "rounding allows no less"
    FIXED = "its size was given"


@dataclass(slots=True)
class Estimate:
    """The state of an integration, with a value and an error for each output."""

    values: Floats
    errors: Floats
    tolerances: Floats
    stop: Stop
    points: int = 0
    evaluations: int = 0
    work: float = 0.0
    method: str = ""
    grid: Any = None
    bounded: bool = True
    smooth: bool = True  # whether the integrand was, as an indicator assumes

    @property
    def met(self) -> bool:
        return within(self.errors, self.tolerances)

    def status_if(self, met: bool) -> str:
        """The one place that decides a status."""
        if self.stop is Stop.FIXED:
            return "fixed"
        return "converged" if met else "rounding" if self.stop is Stop.ROUNDING else "out_of_budget"

    @property
    def status(self) -> str:
        return self.status_if(self.met)
