"""Variance-Gamma: Gaussian paths, read on a gamma clock that has an increment for each date.

Over a step of length h the clock moves by y, which is gamma with mean h and variance nu h. Given y,
the log prices move by theta y plus their Brownian increments times sqrt(y / h). So the paths are
those of Black-Scholes, followed by one stage for that time change.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.inputs.models import VarianceGamma
from engine.integration.laws.gamma import Gamma
from engine.integration.laws.law import Law
from engine.kernels.binding import Ref, Stage, read
from engine.kernels.simd import LANES, load, splat, sqrt, store
from engine.models.black_scholes import GaussianPaths
from engine.models.forwards import moments
from engine.models.paths import PathConstruction
from engine.models.scores import scores
from engine.models.sensitivities import Clock, Sensitivities
from engine.models.workspace import Workspace, stage

# Of nu times the growth of a term's square on the clock. From 1 on that square has no mean, and a
# sample does not show its mean well before.
_EXPLODING = 0.8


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
class VarianceGammaPaths(GaussianPaths):
    """`covariance` is that of a clock which keeps calendar time."""

    model: VarianceGamma
    drifts: Floats
    steps: Floats

    gaussian: ClassVar[bool] = False

    @property
    def ordered(self) -> bool:
        return len(self.times) <= 1

    @property
    def laws(self) -> tuple[Law, ...]:
        nu = self.model.nu
        return tuple(Gamma(shape, scale=nu) for shape in (self.steps / nu).tolist())

    @property
    def frozen(self) -> bool:
        return not (self.covariance.any() or (len(self.times) and self.drifts.any()))

    def typical(self) -> Floats:
        return np.exp(self.times[:, None] * self.drifts).ravel()

    def outer_loadings(self) -> Floats:
        return np.tile(self.drifts, len(self.times))[:, None]

    def tails(self, loadings: Floats) -> Floats:
        """From the gamma law's moment function, E exp(a y) = (1 - nu a)^(-t / nu)."""
        nu, variances = self.model.nu, self.covariance.diagonal()
        times = self.times.repeat(len(self.assets))
        mean = nu * (np.tile(self.drifts, len(self.times)) + variances / times / 2)
        square = 2 * mean + nu * (variances - loadings**2) / times
        with np.errstate(all="ignore"):
            ratio = times / nu * (2 * np.log1p(-mean) - np.log1p(-square))
        return np.where(square < _EXPLODING, ratio, np.inf)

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

    def by_bridge(self, loadings: Floats) -> PathConstruction:
        return self._on_clock(GaussianPaths.by_bridge(self, loadings))

    def sensitivities(self, which: tuple[str, ...], paid: float) -> Sensitivities:
        """Given the clock the forwards move with the volatilities, though their means do not."""
        from scipy.special import digamma

        sensitivities, nu = GaussianPaths.sensitivities(self, which, paid), self.model.nu
        if not len(self.times):
            return sensitivities
        vols, omega = self.model.vols[self.assets], self.model.martingale_drift[self.assets]
        shape = self.steps[0] / nu
        clock = Clock(vols, -vols / np.exp(nu * omega), omega, nu, shape, float(digamma(shape)))
        return replace(sensitivities, decay=0 * sensitivities.decay, clock=clock)

    def scores(self, weights: Floats) -> Stage:
        return scores(self.step_covariances, weights, self.drifts, self.times, clocked=True)


def variance_gamma_paths(
    model: VarianceGamma, assets: Integers, times: Floats
) -> VarianceGammaPaths:
    """The bases carry the martingale drift, the paper's omega."""
    forwards, _, covariance = moments(model, model.vols, assets, times)
    bases = forwards * np.exp(times[:, None] * model.martingale_drift[assets]).ravel()
    steps = np.diff(times, prepend=0)
    return VarianceGammaPaths(
        model, assets, times, forwards, bases, covariance, model.theta[assets], steps
    )
