"""Values with their errors and tolerances, and the status that follows from them.

Every route and every integrator ends in an `Estimate`. It says why the run could go no further, and
that and the tolerance decide the status.
"""

import operator
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

import numpy as np

from engine.arrays import Floats, Integers
from engine.bounds.request import Request, separate


def within(errors: Floats, tolerances: Floats) -> bool:
    return all(map(operator.le, errors.tolist(), tolerances.tolist()))


class Stop(Enum):
    """What keeps a run from going on, should it miss its tolerance."""

    BUDGET = "the work or the points are spent"
    EXHAUSTED = "its rules or its memory are at an end"
    BIAS = "the limit on time steps leaves their bias too large, or with no bound at all"
    UNSETTLED = "the changes between levels of time steps do not settle, so their bias has no bound"
    ROUNDING = "rounding allows no less"
    REFUTED = "a check that any right value must pass has failed"
    FIXED = "its size was given"


@dataclass(frozen=True)
class Correction:
    """One level of a multilevel price: the payoff on its time steps, less that on half as many.

    On the first level it is the payoff itself.

    Attributes
    ----------
    steps : int
        The time steps of its fine paths.
    points : int
        How many it has sampled.
    work : int
        The time steps that it has simulated, over all paths, coarse ones included.
    mean, variance, kurtosis : float
        Of the correction at one point. A normal law has the kurtosis 3. `auto` gives only the mean,
        and NaN for the others.

    Examples
    --------
    >>> from engine import Basket, Heston, price
    >>> model = Heston(100, 0.04, 1, kappa=2, theta=0.04, xi=0.3, rho=-0.7)
    >>> levels = price(Basket(100, 1), model, "MLMC", rtol=1e-2, seed=1).levels
    >>> [level.steps for level in levels[:3]], levels[1].variance < levels[0].variance
    ([4, 8, 16], True)
    """

    steps: int
    points: int
    work: int
    mean: float
    variance: float
    kurtosis: float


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
    grid: Any = None  # the sparse grid, if it came from one
    bounded: bool = True  # whether `errors` are bounds, and not indicators or NaN
    smooth: bool = True  # whether the integrand was, as an indicator assumes
    levels: tuple[tuple[Correction, ...], ...] = ()  # for each output, if it came from levels
    remark: str = ""  # what else the caller is to be warned of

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


def closed_form(
    values: Floats,
    errors: Floats,
    request: Request,
    groups: Integers | None = None,
    method: str = "closed form",
) -> Estimate:
    """The estimate of a formula that no more work would improve, so that only rounding is left.

    Without `groups`, each output has a tolerance of its own.
    """
    tolerances = request.tolerances(values, separate(len(values)) if groups is None else groups)
    return Estimate(values, errors, tolerances, Stop.ROUNDING, method=method)


def no_estimate(outputs: int) -> Estimate:
    """That of a run which gave up before it had a value."""
    zeros = np.zeros(outputs)
    return Estimate(zeros, zeros + np.inf, zeros, Stop.EXHAUSTED)


def concatenated(parts: list[Estimate]) -> Estimate:
    """The outputs of several runs in a row. One that has not converged speaks for them all."""
    return replace(
        max(parts, key=lambda part: part.status != "converged"),
        values=np.concatenate([part.values for part in parts]),
        errors=np.concatenate([part.errors for part in parts]),
        points=sum(part.points for part in parts),
        evaluations=sum(part.evaluations for part in parts),
        levels=(),
    )


def from_output(estimate: Estimate, first: int) -> Estimate:
    """Without the outputs before this one."""
    fields = "values", "errors", "tolerances", "levels"
    return replace(estimate, **{name: getattr(estimate, name)[first:] for name in fields})
