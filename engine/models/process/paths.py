"""A user's model on a list of dates. Only its function knows the law, so it is simulated."""

from dataclasses import dataclass, replace
from typing import ClassVar, NoReturn

import numpy as np

from engine.arrays import Floats, Integers
from engine.inputs.process import Process
from engine.models.forwards import Forwards
from engine.models.hierarchy import StepHierarchy
from engine.models.paths import Paths
from engine.models.process.hierarchy import process_hierarchy
from engine.models.process.simulator import Simulator
from engine.models.sensitivities import Sensitivities, carry_sensitivities
from engine.models.time_steps import needs_steps, step_counts
from engine.validation import MAX_VARIABLES

_MOST_PRICES = 2**21  # of one path: steps x assets
_MOST_GAMMA_ASSETS = 12  # gamma takes 2 d^2 + 2 d + 1 prices of each path


@dataclass(eq=False, slots=True)
class ProcessPaths(Paths):
    """The spots stand in for `forwards` and `bases`, and there is no `covariance`."""

    model: Process
    steps: int = 0  # none yet: the model in continuous time
    doublings: int = 0  # each of those steps is halved this often

    takes_steps: ClassVar[bool] = True
    black_box: ClassVar[bool] = True
    usual_greeks: ClassVar[tuple[str, ...]] = ("delta", "gamma")

    def _not_gaussian(self, *_: object) -> NoReturn:
        raise NotImplementedError("a Process has no Gaussian factor")

    by_bridge = typical = tails = outer_loadings = scores = _not_gaussian  # type: ignore[assignment]

    @property
    def ordered(self) -> bool:
        return False

    @property
    def frozen(self) -> bool:
        return not len(self.times)

    @property
    def sensitive_assets(self) -> Integers:
        """The function may let any asset move the others."""
        return self.assets if self.frozen else np.arange(len(self.model.spots))

    def _counts(self, steps: int) -> Integers:
        return step_counts(np.diff(self.times, prepend=0), steps)

    def with_steps(self, steps: int) -> "ProcessPaths":
        if self.frozen:
            return self
        taken = max(steps, self._counts(min(steps, MAX_VARIABLES)).sum())
        for name, count, limit in (
            ("factors", self.model.factors, MAX_VARIABLES),
            ("assets", len(self.model.spots), _MOST_PRICES),
        ):
            if count * taken > limit:
                raise ValueError(
                    f"steps is {steps:,}, which makes {taken:,} with the dates, for {count:,} "
                    f"{name}: the limit on {name} x steps is {limit:,}"
                )
        return replace(self, steps=steps)

    @property
    def time_steps(self) -> int:
        return int(self._counts(self.steps).sum()) << self.doublings if self.steps else 0

    def hierarchy(self) -> StepHierarchy | None:
        return None if self.steps or self.frozen else process_hierarchy(self)

    def coarsest(self) -> "ProcessPaths":
        return replace(self, doublings=0)

    def simulator(self) -> Simulator:
        if not self.steps:
            raise needs_steps("a Process")
        return Simulator(self.model, self.times, self._counts(self.steps), self.doublings)

    def sensitivities(self, which: tuple[str, ...], paid: float) -> Sensitivities:
        """Only the spots can be moved, since all else is inside the function."""
        if refused := [name for name in which if name not in self.usual_greeks]:
            raise ValueError(
                f"which has {' and '.join(refused)}, but a Process gives only delta and gamma: "
                "choose among those, or take differences of prices with one seed and fixed steps"
            )
        assets = self.sensitive_assets
        if "gamma" in which and len(assets) > _MOST_GAMMA_ASSETS:
            raise ValueError(
                f"spots has {len(assets)} entries, and a Process gives the gamma of up to "
                f"{_MOST_GAMMA_ASSETS}: ask for which=['delta']"
            )
        still = np.zeros((1, len(self.model.spots)))
        forwards = Forwards(np.full(1, np.inf), np.zeros(1), still, still)
        return carry_sensitivities(self.model, forwards, assets, self.times, which, paid)


def process_paths(model: Process, assets: Integers, times: Floats) -> ProcessPaths:
    spots = np.tile(model.spots[assets], len(times))
    return ProcessPaths(model, assets, times, spots, spots, np.empty((0, 0, 0)))
