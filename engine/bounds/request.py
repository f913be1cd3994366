"""What a caller asks for: a tolerance, and a budget to reach it with.

An output has converged once error <= max(atol, rtol |value|). The default budget is counted in
work, a model of the time in nanoseconds, so that no result depends on the machine's speed.
"""

import os
from dataclasses import dataclass
from functools import lru_cache
from threading import Event

import numpy as np

from engine.arrays import Floats, Integers
from engine.kernels.jit import formula
from engine.validation import number, whole

DEFAULT_WORK = 1e10  # about ten seconds of one core

MAX_POINTS = 10**12  # the Sobol sequence ends just beyond


@formula
def tolerance_of(rtol: float, atol: float, value: float) -> float:
    return max(atol, rtol * abs(value))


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
        """Raise if the thread that started this run has been interrupted."""
        if self.halt and self.halt.is_set():
            raise InterruptedError

    @property
    def work(self) -> float:
        """The budget in work, which holds unless one in points is given."""
        return np.inf if self.points or self.max_points else DEFAULT_WORK - self.spent

    @property
    def most_points(self) -> float:
        return self.points or self.max_points or np.inf

    def tolerances(self, values: Floats, groups: Integers) -> Floats:
        """For each output. `rtol` is relative to the largest value in its group."""
        if len(values) == 1:  # the usual case, for which NumPy is slow
            return np.array([tolerance_of(self.rtol, self.atol, values.item())])
        size = np.abs(values)
        if len(groups) and groups[-1] + 1 < len(groups):
            size = np.maximum.reduceat(size, np.unique(groups, return_index=True)[1])[groups]
        return np.maximum(self.atol, self.rtol * size)


NINE_DIGITS = Request(1e-9)  # for an integrand that is made without a tolerance in view


@lru_cache
def separate(outputs: int) -> Integers:
    """A group for each output. It is shared between calls, so never to be written to."""
    return np.arange(outputs)
