"""Variance-Gamma: Gaussian paths, read on a gamma clock.

Over a step of length h the clock's increment is gamma with mean h and variance nu h. `time_change`
builds the paths, and this module has what follows from that law.
"""

from dataclasses import dataclass, replace
from typing import Any, final

import numpy as np

from engine.arrays import Floats, Integers
from engine.inputs.models import VarianceGamma
from engine.integration.laws.gamma import Gamma
from engine.integration.laws.law import Law
from engine.models.forwards import moments
from engine.models.sensitivities import Clock, Sensitivities
from engine.models.time_change import TimeChangedPaths

# Of nu times the growth of a term's square on the clock. From 1 on that square has no mean, and a
# sample does not show its mean well before.
_EXPLODING = 0.8


@final
@dataclass(eq=False, slots=True)
class VarianceGammaPaths(TimeChangedPaths):
    """Routes rely on its clock being gamma. For another law, start from `TimeChangedPaths`."""

    model: VarianceGamma

    @property
    def laws(self) -> tuple[Law, ...]:
        nu = self.model.nu
        return tuple(Gamma(shape, scale=nu) for shape in (self.steps / nu).tolist())

    def tails(self, loadings: Floats) -> Floats:
        """From the gamma law's moment function, E exp(a y) = (1 - nu a)^(-t / nu)."""
        nu, variances = self.model.nu, self.log_variances
        times = self.times.repeat(len(self.assets))
        mean = nu * (np.tile(self.drifts, len(self.times)) + variances / times / 2)
        square = 2 * mean + nu * (variances - loadings**2) / times
        with np.errstate(all="ignore"):
            ratio = times / nu * (2 * np.log1p(-mean) - np.log1p(-square))
        return np.where(square < _EXPLODING, ratio, np.inf)

    def log_moments(self, powers: Floats) -> Floats:
        nu, times, z = self.model.nu, self.times.repeat(len(self.assets)), powers[:, None]
        growths = z * (np.tile(self.drifts, len(self.times)) + z * self.log_variances / times / 2)
        with np.errstate(all="ignore"):
            moments = z * np.log(self.bases / self.forwards) - times / nu * np.log1p(-nu * growths)
        return np.where(nu * growths < 1, moments, np.inf)

    def _brownian_exponent(self, s: Any) -> Any:
        """Of the first asset, for each unit of the clock's time."""
        return s * (self.drifts[0] + s * self.model.vols[self.assets[0]] ** 2 / 2)

    def exponent(self, s: Any) -> Any:
        """log E[(price / forward)^s] for each year, of the first asset. s may be complex."""
        from scipy.special import log1p  # NumPy's loses the digits of a small complex number

        nu, omega = self.model.nu, self.model.martingale_drift[self.assets[0]]
        return s * omega - log1p(-nu * self._brownian_exponent(s)) / nu

    def exponent_vega(self, s: Any) -> Any:
        """Its derivative in the volatility."""
        own, at_one = (1 - self.model.nu * self._brownian_exponent(x) for x in (s, 1))
        return self.model.vols[self.assets[0]] * s * (s / own - 1 / at_one)

    @property
    def variance_rate(self) -> float:
        """Of the first asset's log price."""
        return float(self.model.vols[self.assets[0]] ** 2 + self.model.nu * self.drifts[0] ** 2)

    def sensitivities(self, which: tuple[str, ...], paid: float) -> Sensitivities:
        """Given the clock the forwards move with the volatilities, though their means do not."""
        from scipy.special import digamma

        sensitivities, nu = self.calendar_sensitivities(which, paid), self.model.nu
        if not len(self.times):
            return sensitivities
        vols, omega = self.model.vols[self.assets], self.model.martingale_drift[self.assets]
        shape = self.steps[0] / nu
        clock = Clock(vols, -vols / np.exp(nu * omega), omega, nu, shape, float(digamma(shape)))
        return replace(sensitivities, decay=0 * sensitivities.decay, clock=clock)


def variance_gamma_paths(
    model: VarianceGamma, assets: Integers, times: Floats
) -> VarianceGammaPaths:
    """The bases carry the martingale drift, the paper's omega."""
    forwards, _, covariances = moments(model, model.vols, assets, times)
    bases = forwards * np.exp(times[:, None] * model.martingale_drift[assets]).ravel()
    steps = np.diff(times, prepend=0)
    return VarianceGammaPaths(
        model, assets, times, forwards, bases, covariances, model.theta[assets], steps
    )
