"""What an integrator is given: a function of independent variables, whose mean is wanted.

It says which laws the variables have, what a point costs, how smooth the function is, and through
its guard what must be added to any error. An integrator needs nothing else, so each serves every
model, payoff and user's function.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine.arrays import Bits, Floats, Integers
from engine.bounds.guard import Guard, cover_unseen, cover_vague
from engine.bounds.request import Request
from engine.integration.laws.law import Law, SymmetricLaw, quantile_tables
from engine.integration.laws.normal import NORMAL
from engine.integration.lognormal_terms import LognormalTerms
from engine.integration.program import Program, block_memory, evaluate_at
from engine.kernels.binding import Stage
from engine.kernels.quantile_table import Quantiles, variates_at
from engine.validation import numbers

# f(z, variates) gives a row for each output. All three have a column for each point. `variates` has
# a row for each of `laws`, and z one for every variable. The leading rows of z only stand for the
# variates, and must not be used: with one law, the first normal variable is z[1].
Function = Callable[[Floats, Floats], Floats]


NO_FLOORS = np.empty(0)


@dataclass(eq=False)
class Integrand:
    """Functions of independent variables, whose means are wanted.

    `code` is a bound `program` callback, or else a Python function that takes many points at once.
    """

    code: Stage | Function
    variables: int
    groups: Integers  # for each output; a tolerance is relative to the largest of a group
    cost: float  # the work of one point at the origin; a unit is about 1 ns
    variable_cost: float = 0.0  # and what each variable that is not 0 adds
    paths: float = 1.0  # how many a user's model simulates for one point
    least_block: int = 0  # points in a sampler's call, a power of two, if fewer would be slow
    scratch_rows: int = 0
    laws: tuple[Law, ...] = ()  # of the leading variables. All others are standard normal
    common_law: SymmetricLaw = NORMAL  # what it makes of those others, which decides their rules
    # For each of `laws`, or none: a shift and a scale of the normal behind it, as IS sets them
    measures: tuple[tuple[float, float], ...] = ()
    guard: Guard = field(default_factory=Guard)
    diagnostics: int = 0  # the last outputs, which serve only the guard
    smooth: bool = False  # it has no kink or jump
    averaged: bool = False  # each value is itself a mean, so that equal values are evidence
    prone_to_rare_events: bool = False  # it may change much on a set too small to be sampled
    residual: bool = False  # a control variate has been taken off
    light_tailed: bool = False  # it is known to have no thin layer and no heavy tail
    black_box: bool = False  # it is a user's function, of whose form nothing is known
    no_spike: bool = False  # though it is a Python function, it only combines compiled ones
    # If it is a smooth function of log-normal terms, this describes them, in one evaluation each.
    lognormal_terms: Callable[[], LognormalTerms] | None = None
    source: object = None  # what it was made from, whose numbers give `auto` its seed
    roughness: float = 0.0  # how far the variables move a smoothed kink, in widths of that kink
    # Each output may be off by this share of the first diagnostic, so that a 0 can converge.
    floors: Floats = field(default_factory=lambda: NO_FLOORS)
    # After all those come any control variates of a level, which have these means in the limit.
    control_means: Floats = field(default_factory=lambda: NO_FLOORS)
    probes: Floats | None = field(default=None, init=False, repr=False)  # see `probes.probe`
    _quantiles: Quantiles | None = field(default=None, init=False, repr=False)

    @property
    def program(self) -> Program:
        assert isinstance(self.code, Stage)
        sizes = self.variables, len(self.laws), len(self.groups), self.scratch_rows
        return Program(self.code.code, self.code.data, *sizes)

    @property
    def reported(self) -> int:
        """How many outputs are no diagnostics."""
        return len(self.groups) - self.diagnostics

    @property
    def declared_smooth(self) -> bool:
        """Whether a user has given their word that it has no kink, jump or spike."""
        return self.black_box and not self.prone_to_rare_events

    @property
    def every_variable(self) -> Bits:
        return np.arange(self.variables, dtype=np.uint64)

    @property
    def quantiles(self) -> Quantiles:
        if self._quantiles is None:
            self._quantiles = quantile_tables(self.laws, self.measures)
        return self._quantiles

    def work(self, active: int) -> float:
        """The cost of one point at which this many variables are not 0."""
        return self.cost + self.variable_cost * active

    def tolerances(self, request: Request, values: Floats) -> Floats:
        """The tolerances of the reported outputs, from the values of all outputs."""
        count = len(values) - self.diagnostics
        tolerances = request.tolerances(values[:count], self.groups[:count])
        if len(self.floors):
            return np.maximum(tolerances, self.floors * abs(values.item(count)))
        return tolerances

    def with_bounds(
        self,
        values: Floats,
        errors: Floats,
        points: int = 0,
        inconclusive: NDArray[np.bool_] | bool = False,
    ) -> tuple[Floats, Floats, bool]:
        """The reported outputs with their bounds, from an integrator's values and errors for all.

        A sampler also gives its `points`, and the outputs on which it is `inconclusive`. Last comes
        whether any output is vague, so that more points would lower its bound.
        """
        covered = None
        if self.variables:
            errors = cover_unseen(values, errors, self.groups, points > 0, self.averaged)
            covered = cover_vague(self.guard, values, errors, points, inconclusive)
        values, errors = self.guard.floor(values, errors if covered is None else covered)
        return values, errors, covered is not None

    def values(self, z: Floats, variates: Floats) -> Floats:
        """The integrand as a `Function`."""
        if not isinstance(self.code, Stage):
            return self.code(z, variates) if z.shape[1] else np.empty((len(self.groups), 0))
        out = np.empty((len(self.groups), z.shape[1]))
        program = self.program
        evaluate_at(program, block_memory(program), self.every_variable, z, variates, out)
        return out

    def at(self, z: Floats) -> Floats:
        """All outputs at the rows of `z`, a row each."""
        columns = np.array(z.T, order="C")
        return self.values(columns, variates_at(self.quantiles, columns)).T

    def __call__(self, z: ArrayLike) -> Floats:
        """The values at the rows of `z`, whose shape is (points, variables)."""
        points = numbers("z", z, 2)
        if points.ndim != 2 or points.shape[1] != self.variables:
            raise ValueError(f"z has shape {points.shape}: give (points, {self.variables})")
        return self.at(points)[:, 0]
