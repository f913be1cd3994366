"""Heston: given the paths of the variances' noises, the log prices are Gaussian.

Each asset's noise is a part that the variances' noises explain, plus an independent Gaussian
*rest*. Only the variances take time steps, and the factor x that is integrated exactly lies within
the rest. This follows the outlook of Bayer, Siebenmorgen and Tempone on models with time steps.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import ClassVar

import numpy as np

from engine.arrays import Floats, Integers
from engine.inputs.heston import Heston
from engine.kernels.binding import Stage
from engine.models.black_scholes import GaussianPaths
from engine.models.forwards import MAX_VARIANCE, forwards_of, moments
from engine.models.heston.construction import Direction, construction
from engine.models.heston.controls import Controls, moved_controls, with_controls
from engine.models.heston.deterministic import period_covariances, vega_mixing
from engine.models.heston.hierarchy import MAX_SIZE, heston_hierarchy
from engine.models.heston.moments import Returns, log_moments
from engine.models.heston.scheme import (
    Noises,
    period_variances,
    scheme,
    split_noises,
)
from engine.models.hierarchy import StepHierarchy
from engine.models.paths import PathConstruction, Paths
from engine.models.sensitivities import Controlling, MovedVols, Sensitivities, carry_sensitivities
from engine.models.time_steps import needs_steps, step_counts

GREEKS = ("delta", "gamma", "vega", "rho")


def _no_vols(model: Heston) -> Floats:
    vols = np.zeros(len(model.spots))
    vols.setflags(write=False)
    return vols


def _sensitivities(
    paths: Paths, model: Heston, which: tuple[str, ...], paid: float
) -> Sensitivities:
    """The tables of the Greeks that move the forwards and nothing else."""
    if refused := [name for name in which if name not in GREEKS]:
        raise ValueError(
            f"which has {' and '.join(refused)}, but Heston gives only {', '.join(GREEKS)}: "
            "choose among those, or take differences of prices with one seed and fixed steps"
        )
    forwards = forwards_of(model, _no_vols(model))
    return carry_sensitivities(model, forwards, paths.assets, paths.times, which, paid)


@dataclass(eq=False, slots=True)
class HestonPaths(Paths):
    """`covariance` is that of the Gaussian rest, with each period's variances at their means."""

    model: Heston
    noises: Noises
    variances: Floats  # those means, integrated, by date and asset
    steps: int = 0  # none yet: the model in continuous time
    doublings: int = 0  # each of those steps is halved this often
    is_level: bool = False  # of a hierarchy, and so it stands for the model in continuous time
    controls: Controls | None = None  # whose moments the construction is to give too

    takes_steps: ClassVar[bool] = True
    usual_greeks: ClassVar[tuple[str, ...]] = ("delta",)

    @property
    def periods(self) -> Floats:
        return np.diff(self.times, prepend=0)

    @property
    def counts(self) -> Integers:
        return step_counts(self.periods, self.steps) << self.doublings

    @property
    def ordered(self) -> bool:
        return len(self.forwards) <= 1

    @property
    def frozen(self) -> bool:
        return not self.variances.any()

    def typical(self) -> Floats:
        medians: Floats = np.exp(-0.5 * self.variances.cumsum(axis=0))
        return medians.ravel()

    def outer_loadings(self) -> Floats:
        """A column for each factor of the variances' noises, and one for each random variance."""
        own, others = np.split(self.noises.loadings, 2)
        explained = np.tile(self.noises.rho[:, None] * own + others, (len(self.times), 1))
        deviations = np.sqrt(self.variances.cumsum(axis=0)).ravel()
        # A variance also moves its own asset's drift and loading, and no other's.
        alone = np.tile(np.diag(self.model.xi[self.assets] > 0), (len(self.times), 1))
        loadings: Floats = np.hstack([explained, alone]) * deviations[:, None]
        return loadings

    def returns(self, asset: int, periods: Floats, exposures: Floats) -> Returns:
        """The law, in continuous time, of the asset at this place in `assets`."""
        model, a = self.model, self.assets[asset]
        values = (
            x.item(a) for x in (model.variances, model.kappa, model.theta, model.xi, model.rho)
        )
        variance, kappa, theta, xi, rho = values
        return Returns(variance, kappa, theta, xi, rho, np.array(periods), np.array(exposures))

    def tails(self, loadings: Floats) -> Floats:
        """Each asset's last date stands for all. An infinite third moment is a heavy tail."""
        laws = (self.returns(a, self.times[-1:], np.ones(1)) for a in range(len(self.assets)))
        second, third = np.array([log_moments(x, np.array([2, 3], complex)).real for x in laws]).T
        tails: Floats = (
            np.tile(np.where(third < np.inf, second, np.inf), len(self.times)) - loadings**2
        )
        return tails

    def log_moments(self, powers: Floats) -> Floats:
        """Those of continuous time. A model on given steps has others, which are not known."""
        if self.steps and not self.is_level:
            return Paths.log_moments(self, powers)
        terms = product(self.times[:, None], range(len(self.assets)))
        laws, z = (self.returns(a, time, np.ones(1)) for time, a in terms), powers.astype(complex)
        moments = np.array([log_moments(law, z).real for law in laws]).T
        return np.where(np.isnan(moments), np.inf, moments)

    def with_steps(self, steps: int) -> "HestonPaths":
        taken = max(steps, step_counts(self.periods, min(steps, MAX_SIZE)).sum())
        if len(self.assets) * taken > MAX_SIZE:
            raise ValueError(
                f"steps is {steps:,}, which makes {taken:,} with the dates, for {len(self.assets)} "
                f"assets: the limit on assets x steps is {MAX_SIZE:,}"
            )
        return replace(self, steps=steps)

    @property
    def time_steps(self) -> int:
        return int(self.counts.sum()) if self.steps else 0

    def hierarchy(self) -> StepHierarchy | None:
        return None if self.steps else heston_hierarchy(self)

    def _direction(self, loadings: Floats) -> Direction:
        """The combination of the Gaussian rest that has these loadings at the mean variances.

        With R the rest's correlation, a date's loadings rise by (R o G) g, where G holds the
        integrals of the volatilities' products and differs from point to point. A root search needs
        each to keep its sign. That is certain if every R_ij g_j has the sign of asset i's
        increment. On a date where it has not, R is replaced by its part of rank one along the
        wanted increments, which has.
        """
        rest, deviations = self.noises.rest, np.sqrt(self.variances)
        increments = np.diff(loadings.reshape(deviations.shape), axis=0, prepend=0)
        # An increment that is rounding beside its loading may have either sign.
        increments[np.abs(increments) <= 1e-12 * np.abs(loadings).reshape(increments.shape)] = 0.0
        inverse = np.divide(1, deviations, out=np.zeros_like(increments), where=deviations > 0)
        scaled = increments * inverse
        portfolios = scaled @ np.linalg.pinv(rest, 1e-12, hermitian=True)
        variances = np.maximum((portfolios * scaled).sum(axis=1), 1e-280)
        weights = np.sign(increments) * np.abs(portfolios) * inverse
        weighted_rest = rest * weights[:, None, :]
        keeps_signs = (
            (np.sign(weighted_rest) == np.sign(increments)[:, :, None]) | (weighted_rest == 0)
        ).all((1, 2))
        narrow = scaled[:, :, None] * (scaled * weights / variances[:, None])[:, None, :]
        return Direction(weights, np.where(keeps_signs[:, None, None], weighted_rest, narrow))

    def by_bridge(self, loadings: Floats) -> PathConstruction:
        if not self.steps:
            raise needs_steps("Heston")
        constants = scheme(self.model, self.assets, self.noises, self.periods, self.counts)
        direction = self._direction(loadings)
        exposures = self.controls.exposures if self.controls else np.zeros((0, 0))
        return construction(constants, self.periods, self.doublings, direction, exposures)

    def sensitivities(self, which: tuple[str, ...], paid: float) -> Sensitivities:
        found = _sensitivities(self, self.model, which, paid)
        if "vega" not in which:
            return found
        return replace(found, moved_vols=MovedVols(self._vols_today(), HestonPaths.with_vol))

    def _vols_today(self) -> Floats:
        """A price is even in each, so its slope at 0 is 0, unless that asset is then certain."""
        still = ~self.variances.any(axis=0) & (self.model.xi[self.assets] == 0)
        for a in self.assets[still]:
            raise ValueError(
                f"variances[{a}] is 0 and stays so, and beside random variances its vega is not "
                "known: give it a small variance, or leave vega out of `which`"
            )
        return np.sqrt(self.model.variances[self.assets])

    def with_vol(self, asset: int, vol: float) -> tuple["HestonPaths", Controlling]:
        """As `MovedVols.paths`. The direction and the steps stay as they were chosen."""
        model, variances = copy(self.model), self.model.variances.copy()
        variances[self.assets[asset]] = vol**2
        vars(model)["variances"] = variances
        moved = replace(self, model=model)
        if not self.controls:
            return moved, lambda integrand: integrand
        law = moved.returns(asset, self.periods, self.controls.exposures[:, asset])
        means = period_variances(model, self.assets, self.times)[:, asset]
        own = moved_controls(self.controls, asset, law, means)
        return moved, partial(with_controls, controls=own)

    def coarsest(self) -> "HestonPaths":
        return replace(self, doublings=0, controls=None)

    def scores(self, weights: Floats) -> Stage:
        raise ValueError(
            "this payoff keeps kinks, so Heston cannot give its gamma: ask for "
            "which=['delta', 'vega', 'rho']"
        )


@dataclass(eq=False, slots=True)
class DeterministicVariancePaths(GaussianPaths):
    """With every xi at 0 the variances are known, and no steps are needed."""

    model: Heston
    twin: HestonPaths

    takes_steps: ClassVar[bool] = True
    usual_greeks: ClassVar[tuple[str, ...]] = HestonPaths.usual_greeks

    def with_steps(self, steps: int) -> Paths:
        return self.twin.with_steps(steps) if len(self.times) else self

    def sensitivities(self, which: tuple[str, ...], paid: float) -> Sensitivities:
        found = _sensitivities(self, self.model, which, paid)
        if "vega" not in which:
            return found
        return replace(found, mixing=vega_mixing(self.model, self.assets, self.times))


def heston_paths(
    model: Heston, assets: Integers, times: Floats
) -> HestonPaths | DeterministicVariancePaths:
    """Paths that need time steps, unless no variance is random."""
    forwards = moments(model, _no_vols(model), assets, times)[0]
    variances, noises = period_variances(model, assets, times), split_noises(model, assets)
    if (largest := variances.sum(axis=0).max(initial=0)) > MAX_VARIANCE:
        raise ValueError(
            f"variances and theta give a log price the variance {largest:g}, and the limit is "
            f"{MAX_VARIANCE:g}: write a volatility of 20% as the variance 0.04, and times in years"
        )
    deviations = np.sqrt(variances)
    totals = (noises.rest * deviations[:, :, None] * deviations[:, None, :]).cumsum(axis=0)
    paths = HestonPaths(model, assets, times, forwards, forwards, totals, noises, variances)
    if (model.xi[assets] * variances).any():
        return paths
    totals = period_covariances(model, assets, times).cumsum(axis=0)
    medians = forwards * np.exp(-0.5 * totals.diagonal(0, 1, 2).ravel())
    return DeterministicVariancePaths(model, assets, times, forwards, medians, totals, paths)
