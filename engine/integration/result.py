"""What a caller asks for, and what comes back."""

import operator
import os
from dataclasses import dataclass, field
from enum import Enum
from threading import Event
from typing import TYPE_CHECKING

import numpy as np

from engine.arrays import Floats, Integers
from engine.validation import number, whole

if TYPE_CHECKING:
    from engine.integration.sparse.grid import Grid

DEFAULT_WORK = 1e10  # about ten seconds of one core
MAX_POINTS = 10**12  # the Sobol sequence ends just beyond


def within(errors: Floats, tolerances: Floats) -> bool:
    return all(map(operator.le, errors.tolist(), tolerances.tolist()))


class Stop(Enum):
    """What keeps a run from going on, should it miss its tolerance."""

    BUDGET = "the work or the points are spent"
    EXHAUSTED = "its rules or its memory are at an end"
    BIAS = "the limit on time steps leaves their bias too large, or with no bound at all"
    ROUNDING = "rounding allows no less"
    FIXED = "its size was given"


@dataclass(frozen=True)
class Result:
    value: float
    error: float  # absolute; a bound for auto, MC and RQMC, an indicator for aSG and SG
    converged: bool
    method: str
    points: int  # as the paper counts: a node once for each tensor rule that holds it
    evaluations: int  # integrand calls really made
    seconds: float
    status: str  # "converged", "out_of_budget", "rounding", or "fixed" when the size was given
    grid: "Grid | None" = field(default=None, repr=False, compare=False)
    bounded: bool = True  # whether `error` is a bound, and not an indicator or NaN


@dataclass(slots=True)
class Request:
    """The checked settings of one call."""

    rtol: float
    atol: float = 0.0
    points: int | None = None
    max_points: int | None = None
    seed: int | None = None
    threads: int = 1
    halt: Event | None = None  # for a run in a thread, which Ctrl-C does not reach
    spent: float = 0.0  # work that an earlier attempt took from the budget

    def __post_init__(self) -> None:
        self.rtol, self.atol = number("rtol", self.rtol, 0), number("atol", self.atol, 0)
        self.threads = whole("threads", self.threads, 1)
        if self.threads > 1:
            self.threads = min(self.threads, os.cpu_count() or 1)
        if self.points is not None:
            self.points = whole("points", self.points, 1)
        if self.max_points is not None:
            self.max_points = whole("max_points", self.max_points, 1)
        if self.seed is not None:
            self.seed = whole("seed", self.seed, 0)
        if self.points and self.points > MAX_POINTS:
            raise ValueError(f"points is {self.points}: give at most {MAX_POINTS:.0e}")
        if self.points and self.max_points and self.points > self.max_points:
            raise ValueError(f"points is {self.points}: it exceeds max_points, {self.max_points}")

    def go_on(self) -> None:
        if self.halt and self.halt.is_set():
            raise InterruptedError

    @property
    def work(self) -> float:
        """The budget in work, which holds unless one in points is given."""
        return np.inf if self.points or self.max_points else DEFAULT_WORK - self.spent

    def tolerances(self, values: Floats, groups: Integers) -> Floats:
        if len(values) == 1:  # the usual case, for which NumPy is slow
            return np.array([max(self.atol, self.rtol * abs(values.item()))])
        size = np.abs(values)
        if len(groups) and groups[-1] + 1 < len(groups):
            size = np.maximum.reduceat(size, np.unique(groups, return_index=True)[1])[groups]
        return np.maximum(self.atol, self.rtol * size)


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
    grid: "Grid | None" = None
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

    def result(self, output: int, seconds: float) -> Result:
        error = self.errors.item(output)
        met = error <= self.tolerances.item(output)
        sizes = self.points, self.evaluations, seconds
        value = self.values.item(output) + 0.0
        return Result(
            value, error, met, self.method, *sizes, self.status_if(met), self.grid, self.bounded
        )
