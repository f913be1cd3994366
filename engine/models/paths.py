"""The first seam: given a few outer variables, a model's log prices are Gaussian."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.inputs.models import Model
from engine.integration.laws.law import Law
from engine.kernels.binding import Stage
from engine.models.forwards import discount
from engine.models.sensitivities import Sensitivities


class PathConstruction(NamedTuple):
    """The compiled stages from an integrator's points to the terms' logs and their loadings."""

    stages: tuple[Stage, ...]
    variables: int
    cost: float  # as in `Integrand`
    variable_cost: float = 0.0
    scratch_rows: int = 0
    laws: tuple[Law, ...] = ()


@dataclass(eq=False, slots=True)
class Paths:
    """Some of a model's assets on some future dates. Each vector has an entry for each term."""

    model: Model
    assets: Integers  # their positions in the model
    times: Floats
    forwards: Floats  # the prices' means
    bases: Floats  # a price is its base times the exponential of what the motion gives
    covariance: Floats  # of the logs: exact, or else good enough to choose a direction

    gaussian: ClassVar[bool] = False  # there is no outer variable
    exact: ClassVar[bool] = False  # any factorisation of `covariance` gives the model's paths
    usual_greeks: ClassVar[tuple[str, ...]] = ("delta", "gamma", "vega")

    def discount(self, time: float) -> float:
        return discount(self.model, time)

    @property
    def ordered(self) -> bool:
        """Whether the loadings keep their order from point to point. They always keep their signs,
        provided that each of their increments over a step has that sign."""
        return False

    @property
    def laws(self) -> tuple[Law, ...]:
        return ()

    @property
    def frozen(self) -> bool:
        """Whether the prices are certain."""
        return not self.covariance.any()

    @property
    def step_covariances(self) -> Floats:
        """Of the logs' increments up to each date."""
        dates, count = len(self.times), len(self.assets)
        totals = np.einsum("kakb->kab", self.covariance.reshape(dates, count, dates, count))
        steps: Floats = np.diff(totals, axis=0, prepend=0)
        return steps

    def typical(self) -> Floats | float:
        """What the motion gives, exponentiated, at a point where nothing unusual happens."""
        return 1.0

    def outer_loadings(self) -> Floats:
        """A column for each way in which the outer variables move the logs of certain prices."""
        return np.empty((len(self.forwards), 0))

    def tails(self, loadings: Floats) -> Floats:
        """log(E[t^2] / E[t]^2) for each term t, once the smoothed normal is integrated out."""
        return self.covariance.diagonal() - loadings**2

    def factored(
        self, loadings: Floats, residual_loadings: Floats, triangular: bool = False
    ) -> PathConstruction:
        """Logs = loadings * x + loadings @ z. Only for paths that are `exact`."""
        raise NotImplementedError

    def by_bridge(self, loadings: Floats) -> PathConstruction:
        """Logs = loadings * x + a rest that is built date by date, the coarse shape first.

        The loadings are those of some combination of the logs under `covariance`, or all 0.
        """
        raise NotImplementedError

    def with_steps(self, steps: int) -> "Paths":
        """The same on this many time steps, for a model that has a time-step bias."""
        raise ValueError(
            f"steps is {steps}, but {type(self.model).__name__} is exact on any dates: remove it"
        )

    def sensitivities(self, which: tuple[str, ...], paid: float) -> Sensitivities:
        """How these Greeks of a payment at time `paid` follow from a payoff's derivatives."""
        raise NotImplementedError

    def scores(self, weights: Floats) -> Stage:
        """The stage that completes the `Partials` of a payoff that has first derivatives only."""
        raise NotImplementedError
