"""Black-Scholes: the log prices are Gaussian, with no outer variable.

Their covariance integrates rho_ij vol_i vol_j up to the earlier of two dates. Any factor of it
gives the paths: a dense one from `factors`, or for many dates a Brownian bridge.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.inputs.curves import Curve
from engine.inputs.models import BlackScholes
from engine.kernels.binding import Ref, Stage, read
from engine.kernels.jit import formula
from engine.kernels.matmul import multiply
from engine.kernels.simd import LANES, store
from engine.models.bridge import bridge
from engine.models.dividends import dividend_drifts
from engine.models.forwards import forward_quotes, forwards_of, moments
from engine.models.paths import PathConstruction, Paths
from engine.models.scores import scores
from engine.models.sensitivities import Sensitivities, carry_sensitivities
from engine.models.workspace import Workspace, stage


class Factors(NamedTuple):
    """The data of `factored`: b and A in X = b x + A z."""

    loadings: Floats
    residual_loadings: Floats  # terms x variables; the outer variables' columns are not read
    triangular: bool


@stage
def factored(own: Ref[Factors], shared: Ref[Workspace], width: int) -> None:
    """Put A z in the terms, and b in the loadings. Variables that are 0 cost nothing."""
    factors, space = read(own), read(shared)
    multiply(
        factors.residual_loadings, space.variables, len(space.variates), space.listed,
        factors.triangular, space.z, space.terms, width,
    )  # fmt: skip
    for i in range(len(factors.loadings)):
        for p in range(0, width, LANES):
            store(space.loadings, i, p, factors.loadings[i])


@formula
def factor_cost(terms: int, triangular: bool) -> float:
    """The work that `factored` does at a point for each variable that is not 0."""
    return terms * (0.03 if triangular else 0.06)


def _vol_derivatives(vols: Any, ends: Floats, forward_vols: Floats) -> tuple[Floats, Floats]:
    """How each forward volatility, and half each forward variance, moves with all its quotes."""
    halves = forward_quotes(vols, ends)
    with np.errstate(divide="ignore", invalid="ignore"):
        dvols = np.where(halves == forward_vols, 1.0, halves / forward_vols)
    return dvols, halves


@dataclass(eq=False, slots=True)
class GaussianPaths(Paths):
    """Log-normal prices, for which `covariance` is exact."""

    factorisable: ClassVar[bool] = True

    @property
    def gaussian(self) -> bool:
        return not self.laws

    @property
    def ordered(self) -> bool:
        return True

    @property
    def frozen(self) -> bool:
        return not self.date_covariances.any()

    def typical(self) -> Floats | float:
        return 1.0

    def tails(self, loadings: Floats) -> Floats:
        return self.log_variances - loadings**2

    def log_moments(self, powers: Floats) -> Floats:
        if not self.gaussian:
            return Paths.log_moments(self, powers)
        return np.outer(powers * (powers - 1) / 2, self.log_variances)

    def outer_loadings(self) -> Floats:
        return np.empty((len(self.forwards), 0))

    def factored(
        self, loadings: Floats, residual_loadings: Floats, triangular: bool = False
    ) -> PathConstruction:
        """The outer variables of a subclass come first, and get columns of zeros."""
        outer, terms = len(self.laws), len(loadings)
        if outer:
            residual_loadings = np.hstack([np.zeros((terms, outer)), residual_loadings])
        bound = factored.bind(
            Factors(loadings, np.ascontiguousarray(residual_loadings), triangular)
        )
        return PathConstruction(
            (bound,), residual_loadings.shape[1], 0.0, factor_cost(terms, triangular)
        )

    def by_bridge(self, loadings: Floats) -> PathConstruction:
        bound, variables, cost, scratch_rows = bridge(self.step_covariances, loadings)
        return PathConstruction((bound,), len(self.laws) + variables, cost, 0.0, scratch_rows)

    def sensitivities(self, which: tuple[str, ...], paid: float) -> Sensitivities:
        if not self.gaussian:
            raise NotImplementedError("paths with outer variables need sensitivities of their own")
        return self.calendar_sensitivities(which, paid)

    def calendar_sensitivities(self, which: tuple[str, ...], paid: float) -> Sensitivities:
        """Each table integrates, over a step, how its Greek moves the forward covariance."""
        model: Any = self.model
        live, forwards = self.assets, forwards_of(model, model.vols)
        sensitivities = carry_sensitivities(model, forwards, live, self.times, which, paid)
        vols, correlation = forwards.vols[:, live], model.correlation[np.ix_(live, live)]
        # How long each step between dates overlaps each stretch of the curves
        reached = np.minimum(np.append(0.0, self.times)[:, None], np.append(0.0, forwards.ends))
        spans = np.diff(np.diff(reached, axis=0), axis=1)
        sensitivities = replace(
            sensitivities, decay=-0.5 * correlation * np.outer(vols[0], vols[0])
        )
        if "correlation" in which:
            sensitivities = replace(
                sensitivities, overlap=np.einsum("ks,sa,sb->kab", spans, vols, vols)
            )
        if "vega" not in which:
            return sensitivities
        dvols, halves = _vol_derivatives([model.vols[a] for a in live], forwards.ends, vols)
        dvols[~spans.any(axis=0)] = 0.0
        quanto = model.quanto
        linked = np.abs(correlation).sum(axis=1) > 1
        if quanto:
            linked |= (quanto.correlation * quanto.fx_vol)[live] != 0
        for a in np.flatnonzero(np.isinf(dvols).any(axis=0) & linked):
            assert isinstance(model.vols[live[a]], Curve)
            raise ValueError(
                f"vols[{live[a]}] has a stretch with no forward variance, where its vega is not "
                "defined: leave vega out of `which`"
            )
        dvols[np.isinf(dvols)] = 0.0
        mixing = correlation * np.einsum("ks,sa,sb->kab", spans, dvols, vols)
        np.einsum("kaa->ka", mixing)[:] = spans @ halves
        if quanto:
            changes = -(quanto.correlation * quanto.fx_vol)[live] * dvols
            drift = spans @ changes
            if model.pays_cash:
                market = model, forwards.ends, forwards.growth, live, self.times
                drift += dividend_drifts(*market, changes)
            sensitivities = replace(sensitivities, vega_drift=drift)
        return replace(sensitivities, mixing=mixing)

    def scores(self, weights: Floats) -> Stage:
        return scores(
            self.step_covariances, weights, np.zeros(len(self.assets)), self.times, clocked=False
        )


def black_scholes_paths(model: BlackScholes, assets: Integers, times: Floats) -> GaussianPaths:
    return GaussianPaths(model, assets, times, *moments(model, model.vols, assets, times))
