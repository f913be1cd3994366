"""A model on a list of dates: given a few outer variables, its log prices are Gaussian.

Black-Scholes has no outer variable, Variance-Gamma has its clock, and Heston has the noises of its
variances. So under each of them one Gaussian factor x can be integrated exactly. The log prices are

    log(price / base) = b x + (a function of the integrator's variables),

where b are the *loadings*. A `Paths` builds the compiled stages that compute both parts at a block
of points. It knows nothing of the option.

A user's model has no such form. Its paths supply a `simulator` instead.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.inputs.models import Model
from engine.integration.laws.law import Law
from engine.kernels.binding import Stage
from engine.models.forwards import discount
from engine.models.sensitivities import Sensitivities
from engine.validation import MAX_TERMS

if TYPE_CHECKING:
    from engine.models.hierarchy import StepHierarchy
    from engine.models.process.simulator import Simulator


class PathConstruction(NamedTuple):
    """The compiled stages from an integrator's points to the log prices and their loadings.

    They fill `terms` and `loadings` of a `Workspace`, in turn.
    """

    stages: tuple[Stage, ...]
    variables: int
    cost: float  # this and the following are as in `Integrand`
    variable_cost: float = 0.0
    scratch_rows: int = 0
    laws: tuple[Law, ...] = ()


@dataclass(eq=False, slots=True)
class Paths(ABC):
    """Some of a model's assets on some future dates. Each vector has an entry for each term.

    A new model must have the abstract methods. One with time steps also sets `takes_steps`, and
    overrides `with_steps`, `time_steps` and `hierarchy`.
    """

    model: Model
    assets: Integers  # their positions in the model
    times: Floats
    forwards: Floats  # the prices' means
    bases: Floats  # a price is its base times the exponential of what the construction gives
    # Of the logs on each date, by date, asset and asset: exact, or else good enough to choose a
    # direction. Increments are independent, so this holds all of `covariance`, in linear space.
    date_covariances: Floats
    _covariance: Floats | None = field(default=None, init=False)

    factorisable: ClassVar[bool] = False  # any factor of `covariance` will do; see `factored`
    takes_steps: ClassVar[bool] = False  # the model has time steps, though it may not need them
    # Only a user's function gives the prices, which may be negative, and `forwards` are not known.
    black_box: ClassVar[bool] = False
    usual_greeks: ClassVar[tuple[str, ...]] = ("delta", "gamma", "vega")

    @abstractmethod
    def by_bridge(self, loadings: Floats) -> PathConstruction:
        """Logs = loadings * x + a rest that is built date by date, the coarse shape first.

        The loadings are those of some combination of the logs under `covariance`, or all 0.
        """

    @property
    @abstractmethod
    def ordered(self) -> bool:
        """Whether the loadings keep their order from point to point.

        They must always keep their signs, provided that each of their increments has that sign.
        """

    @property
    @abstractmethod
    def frozen(self) -> bool:
        """Whether the prices are certain."""

    @abstractmethod
    def typical(self) -> Floats | float:
        """Price over base at a point where nothing unusual happens."""

    @abstractmethod
    def tails(self, loadings: Floats) -> Floats:
        """log(E[t^2] / E[t]^2) for each term t, once x is integrated out. It may be infinite.

        The bound relies on this to learn of a heavy tail.
        """

    @abstractmethod
    def outer_loadings(self) -> Floats:
        """A column for each way in which the outer variables move the logs.

        Greeks are refused where these would carry the prices across a kink that x runs along.
        """

    @abstractmethod
    def sensitivities(self, which: tuple[str, ...], paid: float) -> Sensitivities:
        """How these Greeks of a payment at time `paid` follow from a payoff's derivatives.

        Raise a ValueError for those that the model cannot give.
        """

    @abstractmethod
    def scores(self, weights: Floats) -> Stage:
        """The stage that completes the `Partials` of a payoff that has first derivatives only.

        Raise a ValueError if the model has none.
        """

    def factored(
        self, loadings: Floats, residual_loadings: Floats, triangular: bool = False
    ) -> PathConstruction:
        """Logs = loadings * x + residual_loadings @ z. Only `factorisable` paths have it."""
        raise NotImplementedError

    def steepened(self, construction: PathConstruction, loadings: Floats) -> PathConstruction:
        """For a sum: `factored` paths whose direction follows the outer variables, if it can."""
        return construction

    def log_moments(self, powers: Floats) -> Floats:
        """log E[(price / forward)^z] by power z and by term. It may be infinite, or else unknown.

        With them, an option that hardly ever pays gets a bound where no point has paid.
        """
        return np.full((len(powers), len(self.forwards)), np.inf)

    def discount(self, time: float) -> float:
        return discount(self.model, time)

    @property
    def sensitive_assets(self) -> Integers:
        """Those whose spots can move these prices, and which `sensitivities` speak of."""
        return self.assets

    def coarsest(self) -> "Paths":
        """Level 0 of the hierarchy that these paths are a level of, or else themselves."""
        return self

    def simulator(self) -> "Simulator":
        """What gives the prices at an integrator's points. Only a `black_box` has it."""
        raise NotImplementedError

    @property
    def gaussian(self) -> bool:
        """Whether there is no outer variable, so that the formulas for log-normal prices hold."""
        return False

    @property
    def laws(self) -> tuple[Law, ...]:
        """Of the outer variables that are not normal. They lead the integrator's variables."""
        return ()

    @property
    def covariance(self) -> Floats:
        """Of the logs of all terms. Long paths have none, as its factors take cubic time."""
        if self._covariance is not None:
            return self._covariance
        (dates, count, _), totals = self.date_covariances.shape, self.date_covariances
        if dates * count > MAX_TERMS:
            raise ValueError(
                f"{count} assets x {dates} dates exceed {MAX_TERMS:,}, the limit for what needs "
                "their whole covariance: use auto, or a method with NS in its own direction"
            )
        if dates > 1:
            earlier = np.minimum.outer(np.arange(dates), np.arange(dates))
            totals = np.ascontiguousarray(totals[earlier].transpose(0, 2, 1, 3))
        self._covariance = totals.reshape(dates * count, dates * count)
        return self._covariance

    @property
    def log_variances(self) -> Floats:
        """The diagonal of `covariance`."""
        return self.date_covariances.diagonal(0, 1, 2).ravel()

    @property
    def step_covariances(self) -> Floats:
        """Of the logs' increments up to each date."""
        steps = self.date_covariances.copy()
        steps[1:] -= self.date_covariances[:-1]
        return steps

    def with_steps(self, steps: int) -> "Paths":
        """The same on this many time steps, for a model that has a time-step bias."""
        raise ValueError(
            f"steps is {steps}, but {type(self.model).__name__} is exact on any dates: remove it"
        )

    @property
    def time_steps(self) -> int:
        """How many there are. It is 0 for a model that needs none, or has not been given any."""
        return 0

    def hierarchy(self) -> "StepHierarchy | None":
        """The ever finer steps whose limit these paths are, if they cannot be built without."""
        return None
