"""A smoothed problem, ready to integrate: its compiled program, its cost and its error floor."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Bits, Floats, Integers
from engine.gaussian_sum import GaussianSum
from engine.kernels.gamma import quantile_table
from engine.kernels.jit import inner, kernel
from engine.program import Contract, Payoff, Program, evaluate_at, payoff_address
from engine.validation import numbers

ROUNDING = 16 * float(np.finfo(float).eps)
_HEAVY = 4.0  # log(E[t^2] / E[t]^2) from which a term t may hide mass where no point falls
_NONE, _NO_TABLE = np.empty(0), np.empty((0, 0))


@dataclass(eq=False, slots=True)
class Smoothed:
    """X = slopes * x + loadings @ z, and the payoff with the normal x integrated out."""

    slopes: Floats
    loadings: Floats
    payoff: Payoff
    cost: float  # work for each point and strike
    table: Floats = field(default_factory=lambda: _NO_TABLE)
    scratch_rows: int = 0
    triangular: bool = False


class Outputs(NamedTuple):
    """What an integrand returns at each point."""

    groups: Integers  # a tolerance is relative to the largest output of its group
    known: Floats  # added to each
    exposure: Floats  # how far an output can move with the gross forward
    extras: Floats = _NO_TABLE


@lru_cache
def _plain_outputs(count: int) -> Outputs:
    """Shared between calls, so never to be written to."""
    return Outputs(np.arange(count), np.zeros(count), np.ones(count))


def has_heavy_tail(problem: GaussianSum, smoothed: Smoothed) -> bool:
    """Whether the payoff grows with a term whose mean comes from very rare points."""
    if problem.digital or not len(problem.weights):
        return False
    if problem.clock is None and max(problem.covariance.diagonal().tolist()) < _HEAVY:
        return False
    spread = problem.covariance.diagonal() - smoothed.slopes**2
    if clock := problem.clock:
        times = problem.times.repeat(len(problem.assets))
        drifts = np.tile(clock.drifts, len(problem.times))
        mean = clock.nu * (drifts + problem.covariance.diagonal() / times / 2)
        square = 2 * mean + clock.nu * spread / times
        with np.errstate(all="ignore"):
            ratio = times / clock.nu * (2 * np.log1p(-mean) - np.log1p(-square))
        spread = np.where(square < 0.8, ratio, np.inf)
    return bool(spread[problem.weights > 0].max(initial=0) >= _HEAVY)


@dataclass(eq=False)
class Integrand:
    """A function of independent standard normal variables whose mean is the price."""

    problem: GaussianSum
    smoothed: Smoothed
    outputs: Outputs
    watch: bool = False  # also integrate the gross forward, to see how much mass is missed
    measure: Floats = field(default_factory=lambda: _NO_TABLE)  # as in `Program`
    variables: int = field(init=False)  # how many it takes; those of a gamma clock come first
    program: Program = field(init=False)

    def __post_init__(self) -> None:
        self.variables = self.problem.clocks + int(self.smoothed.loadings.shape[1])
        self.program = self._program()

    @classmethod
    def of_prices(cls, problem: GaussianSum, smoothed: Smoothed) -> "Integrand":
        return cls(problem, smoothed, _plain_outputs(len(problem.strikes)))

    def plus(self, known: Floats) -> "Integrand":
        """With a constant added to each output."""
        return replace(self, outputs=self.outputs._replace(known=known))

    def watched(self) -> "Integrand":
        """The form to use when the error has to be a bound."""
        return replace(self, watch=True) if has_heavy_tail(self.problem, self.smoothed) else self

    def __call__(self, z: ArrayLike) -> Floats:
        """The values at the rows of `z`, whose shape is (points, variables)."""
        points = numbers("z", z, 2)
        if points.ndim != 2 or points.shape[1] != self.variables:
            raise ValueError(f"z has shape {points.shape}: give (points, {self.variables})")
        return self.at(points.copy())[:, 0]

    def at(self, z: Floats) -> Floats:
        out = np.empty((len(z), len(self.program.known)))
        evaluate_at(self.program, self.clock_tables, self.every_variable, z, out)
        return out

    @property
    def every_variable(self) -> Bits:
        return np.arange(self.variables, dtype=np.uint64)

    @cached_property
    def clock_tables(self) -> Floats:
        clock = self.problem.clock
        if clock is None or not len(clock.steps):
            return np.empty((0, 0, 0))
        measures = self.measure.tolist() or [()] * len(clock.steps)
        # Even steps differ in their last bits; rounding lets them share a table.
        keys = [
            (float(f"{t / clock.nu:.12e}"), tuple(pair))
            for t, pair in zip(clock.steps, measures, strict=False)
        ]
        tables = {key: quantile_table(*key) for key in set(keys)}
        return np.ascontiguousarray([tables[key] for key in keys])

    def _program(self) -> Program:
        problem, smoothed, clock = self.problem, self.smoothed, self.problem.clock
        loadings = np.ascontiguousarray(smoothed.loadings)
        if clock:
            loadings = np.zeros((len(problem.weights), self.variables))
            loadings[:, problem.clocks :] = smoothed.loadings
        offsets = _NONE
        if len(self.measure):
            offsets, loadings = loadings @ self.measure[:, 0], loadings * self.measure[:, 1]
        return Program(
            problem.weights,
            smoothed.slopes,
            loadings,
            smoothed.triangular,
            clock.drifts if clock else _NONE,
            clock.steps if clock else _NONE,
            clock.nu if clock else 0.0,
            self.measure,
            offsets,
            payoff_address(smoothed.payoff),
            Contract(problem.strikes, problem.digital, smoothed.table, self.outputs.extras),
            smoothed.scratch_rows,
            problem.discount,
            np.append(self.outputs.known, 0.0) if self.watch else self.outputs.known,
            self.watch,
        )

    def cost(self, active: int) -> float:
        """The work of one point with this many non-zero variables. A unit is about 1 ns."""
        terms = len(self.problem.weights)
        product = 0.06 * active * (0.5 if self.smoothed.triangular else 1)
        each = 2.0 + product + (1.0 if self.problem.clock else 0) + (2.0 if self.watch else 0)
        return 2.0 + terms * each + self.smoothed.cost * len(self.problem.strikes)

    def with_floor(self, values: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """Add in place to an integrator's errors what it cannot see: rounding and missed mass."""
        problem, exposure = self.problem, self.outputs.exposure
        if self.watch:
            missed = abs(values[-1] - problem.discount * problem.gross)
            values, errors = values[:-1], errors[:-1] + missed * exposure
        kind = problem.discount, problem.digital, problem.best_of
        sums = problem.forwards, problem.covariance, problem.strikes
        _add_rounding(*sums, *kind, exposure, values, errors)
        return values, errors


@inner
def _conditioning(
    forwards: Floats, covariance: Floats, strikes: Floats, best_of: bool
) -> tuple[float, float, float]:
    """What sets the cancellation between terms and strike.

    These are their gross size, its ratio to the sum's deviation, and the number of such deviations
    from the mean to the farthest strike.
    """
    gross = mean = variance = farthest = highest = 0.0
    for i in range(len(forwards)):
        gross, mean = gross + abs(forwards[i]), mean + forwards[i]
    nearest = math.inf
    for strike in strikes:
        farthest, highest = max(farthest, abs(strike - mean)), max(highest, abs(strike))
        nearest = min(nearest, abs(strike - mean))
    gross += highest + 1e-300
    for i in range(len(forwards)):
        row = 0.0
        for j in range(len(forwards)):
            row += covariance[i, j] * forwards[j]
        variance += row / gross * (forwards[i] / gross)
    # However narrow the sum's law, rounding cannot carry it across a strike that is far away.
    leverage = 1 / max(math.sqrt(max(variance, 1e-32)), nearest / gross / 38.0)
    return gross, leverage, 38.0 if best_of else min(38.0, farthest / gross * leverage)


@kernel
def _add_rounding(
    forwards: Floats,
    covariance: Floats,
    strikes: Floats,
    discount: float,
    digital: bool,
    best_of: bool,
    exposure: Floats,
    values: Floats,
    errors: Floats,
) -> None:
    gross, leverage, distance = _conditioning(forwards, covariance, strikes, best_of)
    ceiling = discount * (1 + leverage if digital else gross)
    gain = (1 + distance) * (1 + distance + leverage)
    for k in range(len(values)):
        errors[k] += ROUNDING * (abs(values[k]) + min(abs(values[k]) * gain, ceiling * exposure[k]))
