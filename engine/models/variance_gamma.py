"""Variance-Gamma: Gaussian paths, read on a gamma clock that has an increment for each date."""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.inputs.models import VarianceGamma
from engine.integration.integrand import Gammas
from engine.kernels.binding import Ref, Stage, read
from engine.kernels.simd import LANES, load, splat, sqrt, store
from engine.models.black_scholes import Gaussian
from engine.models.forwards import moments
from engine.models.paths import Motion
from engine.models.scores import scores
from engine.models.sensitivities import Clock, Shifts
from engine.models.workspace import Workspace, stage


class _TimeChange(NamedTuple):
    drifts: Floats  # theta, for each asset
    steps: Floats  # the time from each date back to the one before


@stage
def _change_time(own: Ref[_TimeChange], shared: Ref[Workspace], width: int) -> None:
    """Rescale each Brownian increment from calendar time to the clock's, and add the drift."""
    clock, space = read(own), read(shared)
    dates, assets = len(clock.steps), len(clock.drifts)
    for p in range(0, width, LANES):
        for date in range(dates):
            store(space.scratch, date, p, sqrt(load(space.gammas, date, p) / clock.steps[date]))
        for asset in range(assets):
            exponent = slope = before = slope_before = splat(0.0)
            for date in range(dates):
                i, ratio = date * assets + asset, load(space.scratch, date, p)
                now, slope_now = load(space.terms, i, p), load(space.slopes, i, p)
                drift = load(space.gammas, date, p) * clock.drifts[asset]
                exponent += ratio * (now - before) + drift
                slope += ratio * (slope_now - slope_before)
                before, slope_before = now, slope_now
                store(space.terms, i, p, exponent)
                store(space.slopes, i, p, slope)


@dataclass(eq=False, slots=True)
class GammaClock(Gaussian):
    """`covariance` is that of a clock which keeps calendar time."""

    model: VarianceGamma
    drifts: Floats
    steps: Floats

    gaussian: ClassVar[bool] = False

    @property
    def ordered(self) -> bool:
        return len(self.times) <= 1

    @property
    def gammas(self) -> Gammas:
        return Gammas(tuple((self.steps / self.model.nu).tolist()), self.model.nu)

    @property
    def frozen(self) -> bool:
        return not (self.covariance.any() or (len(self.times) and self.drifts.any()))

    def typical(self) -> Floats:
        return np.exp(self.times[:, None] * self.drifts).ravel()

    def outer_loadings(self) -> Floats:
        return np.tile(self.drifts, len(self.times))[:, None]

    def tails(self, slopes: Floats) -> Floats:
        nu, variances = self.model.nu, self.covariance.diagonal()
        times = self.times.repeat(len(self.assets))
        mean = nu * (np.tile(self.drifts, len(self.times)) + variances / times / 2)
        square = 2 * mean + nu * (variances - slopes**2) / times
        with np.errstate(all="ignore"):
            ratio = times / nu * (2 * np.log1p(-mean) - np.log1p(-square))
        return np.where(square < 0.8, ratio, np.inf)  # the square has no mean from 1 on

    def _on_clock(self, motion: Motion) -> Motion:
        return motion._replace(
            stages=(*motion.stages, _change_time.bind(_TimeChange(self.drifts, self.steps))),
            cost=motion.cost + len(self.forwards),
            scratch_rows=max(motion.scratch_rows, len(self.times)),
            gammas=self.gammas,
        )

    def factored(self, slopes: Floats, loadings: Floats, triangular: bool = False) -> Motion:
        return self._on_clock(Gaussian.factored(self, slopes, loadings, triangular))

    def stepped(self, slopes: Floats) -> Motion:
        return self._on_clock(Gaussian.stepped(self, slopes))

    def shifts(self, which: tuple[str, ...], paid: float) -> Shifts:
        """Given the clock the forwards move with the volatilities, though their means do not."""
        from scipy.special import digamma

        shifts, nu = Gaussian.shifts(self, which, paid), self.model.nu
        if not len(self.times):
            return shifts
        vols, omega = self.model.vols[self.assets], self.model.martingale_drift[self.assets]
        shape = self.steps[0] / nu
        clock = Clock(vols, -vols / np.exp(nu * omega), omega, nu, shape, float(digamma(shape)))
        return replace(shifts, decay=0 * shifts.decay, clock=clock)

    def scores(self, weights: Floats) -> Stage:
        return scores(self.step_covariances, weights, self.drifts, self.times)


def gamma_clock_paths(model: VarianceGamma, assets: Integers, times: Floats) -> GammaClock:
    forwards, _, covariance = moments(model, model.vols, assets, times)
    bases = forwards * np.exp(times[:, None] * model.martingale_drift[assets]).ravel()
    steps = np.diff(times, prepend=0)
    return GammaClock(model, assets, times, forwards, bases, covariance, model.theta[assets], steps)
