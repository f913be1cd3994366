"""Gaussian paths that are read on a random clock, which has an increment for each date.

Over a step of length h the clock moves by y. Given y, the log prices move by theta y plus their
Brownian increments times sqrt(y / h). So the paths are those of Black-Scholes, followed by one
stage for that time change. Variance-Gamma is the case of a gamma law.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.integration.laws.law import Law
from engine.kernels.binding import Ref, Stage, read
from engine.kernels.simd import LANES, load, splat, sqrt, store
from engine.models.black_scholes import GaussianPaths
from engine.models.clock_direction import turning_stage
from engine.models.paths import PathConstruction
from engine.models.scores import scores
from engine.models.sensitivities import Sensitivities
from engine.models.workspace import Workspace, stage


class _TimeChange(NamedTuple):
    """The data of `_change_time`."""

    drifts: Floats  # theta, for each asset
    steps: Floats  # the time from each date back to the one before


@stage
def _change_time(own: Ref[_TimeChange], shared: Ref[Workspace], width: int) -> None:
    """Rescale each Brownian increment from calendar time to the clock's, and add the drift."""
    clock, space = read(own), read(shared)
    dates, assets = len(clock.steps), len(clock.drifts)
    for p in range(0, width, LANES):
        for date in range(dates):
            store(space.scratch, date, p, sqrt(load(space.variates, date, p) / clock.steps[date]))
        for asset in range(assets):
            exponent = loading = before = loading_before = splat(0.0)
            for date in range(dates):
                i, ratio = date * assets + asset, load(space.scratch, date, p)
                now, loading_now = load(space.terms, i, p), load(space.loadings, i, p)
                drift = load(space.variates, date, p) * clock.drifts[asset]
                exponent += ratio * (now - before) + drift
                loading += ratio * (loading_now - loading_before)
                before, loading_before = now, loading_now
                store(space.terms, i, p, exponent)
                store(space.loadings, i, p, loading)


@dataclass(eq=False, slots=True)
class TimeChangedPaths(GaussianPaths):
    """A model on a clock must have the three abstract methods, which depend on the clock's law.

    `covariance` is that of a clock which keeps calendar time, and `bases` carry the drift that
    makes the prices martingales.
    """

    drifts: Floats  # theta, for each asset
    steps: Floats  # the time from each date back to the one before

    @property
    @abstractmethod
    def laws(self) -> tuple[Law, ...]:
        """That of the clock's increment over each step."""

    @abstractmethod
    def tails(self, loadings: Floats) -> Floats:
        """As in `Paths`, from the clock's moment function."""

    @abstractmethod
    def sensitivities(self, which: tuple[str, ...], paid: float) -> Sensitivities:
        """The `calendar_sensitivities` with a `Clock`, and with no `decay`."""

    @property
    def gaussian(self) -> bool:
        return False

    @property
    def ordered(self) -> bool:
        return len(self.times) <= 1

    @property
    def frozen(self) -> bool:
        return not (self.date_covariances.any() or (len(self.times) and self.drifts.any()))

    def typical(self) -> Floats:
        return np.exp(self.times[:, None] * self.drifts).ravel()

    def outer_loadings(self) -> Floats:
        return np.tile(self.drifts, len(self.times))[:, None]

    def _on_clock(self, construction: PathConstruction) -> PathConstruction:
        """Follow a construction in calendar time with the time change."""
        return construction._replace(
            stages=(*construction.stages, _change_time.bind(_TimeChange(self.drifts, self.steps))),
            cost=construction.cost + len(self.forwards),
            scratch_rows=max(construction.scratch_rows, len(self.times)),
            laws=self.laws,
        )

    def factored(
        self, loadings: Floats, residual_loadings: Floats, triangular: bool = False
    ) -> PathConstruction:
        return self._on_clock(GaussianPaths.factored(self, loadings, residual_loadings, triangular))

    def steepened(self, construction: PathConstruction, loadings: Floats) -> PathConstruction:
        if len(self.times) < 2 or not (
            turn := turning_stage(self.step_covariances, loadings, self.steps)
        ):
            return construction
        *calendar, time_change = construction.stages
        cost = construction.cost + len(self.forwards)
        return construction._replace(stages=(*calendar, turn, time_change), cost=cost)

    def by_bridge(self, loadings: Floats) -> PathConstruction:
        return self._on_clock(GaussianPaths.by_bridge(self, loadings))

    def scores(self, weights: Floats) -> Stage:
        return scores(self.step_covariances, weights, self.drifts, self.times, clocked=True)
