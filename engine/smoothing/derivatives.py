"""Payoffs whose outputs are the derivatives of the smoothed integrand: delta, gamma and vega.

With terms t_i, let D_i = t_i dV/dt_i and G_ij = t_i t_j d2V/dt_i dt_j. D comes from the region of
exercise, and G from its edge. Spots scale the terms, which gives delta and gamma. At fixed
forwards dV/dSigma_ij = G_ij / 2, which gives vega; on a gamma clock the forwards move too.
"""

import numpy as np

from engine.arrays import Floats
from engine.gaussian_sum import GaussianSum
from engine.kernels.elementary import exp
from engine.kernels.jit import callback, inner
from engine.kernels.normal import density, mass
from engine.kernels.simd import LANES, Reals, accumulate, load, splat, store, where
from engine.models import Model, VarianceGamma
from engine.program import Contract, Workspace
from engine.smoothing.best_of import crossing, leading_stretch, paying_stretch, take_logs
from engine.smoothing.numerical import exercise_probability
from engine.smoothing.roots import FAR, find_roots

# The rows of the extras. From _MIXING on they hold rho_ab sigma_b.
_PER_SPOT, _TODAY, _VOLS, _DRIFT_SLOPE, _STEPS, _MIXING = range(6)


def constants(problem: GaussianSum, model: Model) -> Floats:
    live = problem.assets
    vols, assets = model.vols[live], len(live)
    extras = np.zeros((_MIXING + assets, max(assets, len(problem.times))))
    extras[_PER_SPOT, :assets] = 1 / model.spots[live]
    extras[_TODAY, :assets] = problem.today
    extras[_VOLS, :assets] = vols
    if isinstance(model, VarianceGamma):
        extras[_DRIFT_SLOPE, :assets] = -vols / np.exp(model.nu * model.martingale_drift[live])
    extras[_STEPS, : len(problem.times)] = np.diff(problem.times, prepend=0)
    extras[_MIXING:, :assets] = model.correlation[live][:, live] * vols
    return extras


@inner
def _elapsed(space: Workspace, extras: Floats, date: int, p: int) -> Reals:
    """The clock's increment up to a date."""
    return load(space.clock, date, p) if len(space.clock) else splat(extras[_STEPS, date])


@inner
def _add_gamma(space: Workspace, extras: Floats, a: int, b: int, g: Reals, p: int) -> None:
    """For b <= a. The outputs are the deltas, the vegas, and gamma's lower triangle."""
    row = 2 * (len(extras) - _MIXING) + a * (a + 1) // 2 + b
    accumulate(space.out, row, p, g * (extras[_PER_SPOT, a] * extras[_PER_SPOT, b]))


@inner
def _add_first_order(
    space: Workspace, extras: Floats, a: int, d: Reals, clock: Reals, time: float, p: int
) -> None:
    accumulate(space.out, a, p, d * extras[_PER_SPOT, a])
    if len(space.clock):
        growth = clock * extras[_VOLS, a] + time * extras[_DRIFT_SLOPE, a]
        accumulate(space.out, len(extras) - _MIXING + a, p, d * growth)


@inner
def _edge_terms(
    space: Workspace, contract: Contract, x: Reals, p: int
) -> tuple[Reals, Reals, Reals]:
    """At a root: the weight of U in D, and of U W and of U' W + U W' in G.

    U and W are sums of terms t exp(b x), and primes are derivatives in x.
    """
    slope = curvature = splat(0.0)
    for i in range(len(space.slopes)):
        b = load(space.slopes, i, p)
        change = load(space.terms, i, p) * exp(b * x) * b
        slope, curvature = slope + change, curvature + change * b
    exists = (abs(x) < FAR) & (abs(slope) > 0.0)
    flux = where(exists, density(x) / abs(slope), 0.0)
    if not contract.digital:
        return splat(0.0), flux, splat(0.0)
    inverse = where(exists, 1.0 / slope, 0.0)
    return flux, flux * inverse * (x + where(exists, curvature, 0.0) * inverse), -flux * inverse


@inner
def _add_edge(space: Workspace, contract: Contract, root: int, p: int) -> None:
    extras, scratch, x = contract.extras, space.scratch, load(space.scratch, root, p)
    assets = len(extras) - _MIXING
    sums, rates = scratch[len(contract.table) + 2 :], scratch[len(contract.table) + 2 + assets :]
    real = (load(scratch, root - 1, p) < x) & (x < load(scratch, root + 1, p))
    x = where(real, x, FAR)
    first, plain, mixed = _edge_terms(space, contract, x, p)
    x = where(real, x, 0.0)
    for a in range(assets):
        store(sums, a, p, 0.0)
        store(rates, a, p, 0.0)
    # An increment of the Brownian motions moves the terms of its date and of all later ones.
    for date in range(len(space.slopes) // assets - 1, -1, -1):
        elapsed = _elapsed(space, extras, date, p)
        for a in range(assets):
            b = load(space.slopes, date * assets + a, p)
            term = load(space.terms, date * assets + a, p) * exp(b * x)
            accumulate(sums, a, p, term)
            accumulate(rates, a, p, term * b)
        for a in range(assets):
            w = w_rate = splat(0.0)
            for c in range(assets):
                w += load(sums, c, p) * extras[_MIXING + a, c]
                w_rate += load(rates, c, p) * extras[_MIXING + a, c]
            u, u_rate = load(sums, a, p), load(rates, a, p)
            vega = elapsed * (plain * u * w + mixed * (u_rate * w + u * w_rate))
            if len(space.clock):
                growth = elapsed * extras[_VOLS, a] + extras[_STEPS, date] * extras[_DRIFT_SLOPE, a]
                vega += first * u * growth
            accumulate(space.out, assets + a, p, vega)
    for a in range(assets):
        u, u_rate = load(sums, a, p) + extras[_TODAY, a], load(rates, a, p)
        store(sums, a, p, u)
        accumulate(space.out, a, p, first * u * extras[_PER_SPOT, a])
        for c in range(a + 1):
            w, w_rate = load(sums, c, p), load(rates, c, p)
            _add_gamma(space, extras, a, c, plain * u * w + mixed * (u_rate * w + u * w_rate), p)


@callback
def sum_derivatives(space: Workspace, contract: Contract, width: int) -> None:
    extras, chain = contract.extras, contract.table
    assets = len(extras) - _MIXING
    for p in range(0, width, LANES):
        for row in range(len(space.out)):
            store(space.out, row, p, 0.0)
        find_roots(space, chain, contract.strikes[0], 1e-5, p)
        for root in range(len(chain)):
            _add_edge(space, contract, root + 1, p)
        if contract.digital:
            continue
        clock, time = splat(0.0), 0.0
        chance = exercise_probability(space, chain, splat(0.0), p)
        for a in range(assets):
            _add_first_order(space, extras, a, chance * extras[_TODAY, a], clock, time, p)
        for date in range(len(space.slopes) // assets):
            clock, time = clock + _elapsed(space, extras, date, p), time + extras[_STEPS, date]
            for a in range(assets):
                b = load(space.slopes, date * assets + a, p)
                forward = load(space.terms, date * assets + a, p) * exp(0.5 * b * b)
                d = forward * exercise_probability(space, chain, b, p)
                _add_first_order(space, extras, a, d, clock, time, p)


@callback
def best_of_derivatives(space: Workspace, contract: Contract, width: int) -> None:
    """The slopes must differ from each other and from zero, or G misses part of the edge."""
    extras, assets, strike = contract.extras, len(space.slopes), contract.strikes[0]
    for p in range(0, width, LANES):
        for row in range(len(space.out)):
            store(space.out, row, p, 0.0)
        take_logs(space, p)
        elapsed = _elapsed(space, extras, 0, p)
        for i in range(assets):
            start, end = leading_stretch(space, i, p)
            low, high = paying_stretch(space, i, strike, start, end, p)
            term, b = load(space.terms, i, p), load(space.slopes, i, p)
            forward = term * exp(0.5 * b * b)
            d = forward * mass(low - b, high - b)
            _add_first_order(space, extras, i, d, elapsed, extras[_STEPS, 0], p)
            at_strike = ((low > start) | (high < end)) & (low < high)
            flux = abs(strike) * density(where(low > start, low, high)) / abs(b)
            own = where(at_strike, flux, 0.0)
            for j in range(assets):
                if j != i:
                    x, gap = crossing(space, i, j, p)
                    on_edge = (x >= low) & (x <= high) & (low < high)
                    g = where(on_edge, forward * density(x - b) / abs(gap), 0.0)
                    own += g
                    accumulate(space.out, assets + i, p, -g * elapsed * extras[_MIXING + i, j])
                    if j < i:
                        _add_gamma(space, extras, i, j, -g, p)
            _add_gamma(space, extras, i, i, own, p)
            accumulate(space.out, assets + i, p, own * elapsed * extras[_VOLS, i])
