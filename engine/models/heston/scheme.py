"""The constants of the Heston scheme, and the means of the variances that it keeps exactly.

A variance's mean is theta + (v - theta) exp(-kappa t). Each step has that conditional mean and the
exact conditional variance, and its rule for the integral of v is exact on the mean path.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.inputs.heston import Heston
from engine.models.heston.stage import Scheme
from engine.models.heston.variance import floor_and_trim, shape_table

_ROUNDING = 1e-12  # a correlation or an eigenvalue below this is what cancellation left of zero


class Noises(NamedTuple):
    """W = rho Z + V + a rest, where V is linear in the other assets' Z."""

    rho: Floats  # 0 where xi is, since that Z moves nothing
    loadings: Floats  # of each Z and then each V, on independent factors, the strongest first
    rest: Floats  # R, its covariance
    areas: Floats
    together: Floats


def _cleaned(covariance: Floats) -> Floats:
    live = covariance.diagonal() > _ROUNDING
    return np.where(np.outer(live, live) & (np.abs(covariance) > _ROUNDING**1.25), covariance, 0.0)


def split_noises(model: Heston, assets: Integers) -> Noises:
    """Regress the assets' noises W on all the variances' noises Z. What is left is the rest."""
    noisy, correlation = model.xi[assets] > 0, model.correlation[np.ix_(assets, assets)]
    rho = model.rho[assets] * noisy
    shared = correlation * np.outer(rho, rho) + np.diag(1 - rho**2)  # of the Z
    values, vectors = np.linalg.eigh(shared * np.outer(noisy, noisy))
    strongest = np.argsort(-values, kind="stable")[: np.count_nonzero(values > _ROUNDING)]
    vectors, roots = vectors[:, strongest], np.sqrt(values[strongest])
    own, explained = vectors * roots, (correlation * rho) @ vectors / roots
    others = explained - rho[:, None] * own
    crossed = own @ others.T
    return Noises(
        rho,
        np.ascontiguousarray(np.vstack([own, others])),
        _cleaned(correlation - explained @ explained.T),
        _cleaned(shared * (others @ others.T) - crossed * crossed.T),
        shared**2,
    )


def feller_ratios(model: Heston, assets: Integers) -> Floats:
    """2 kappa theta / xi^2: below 1 a variance reaches zero, and the lower the longer it stays.

    That harms only the covariance with other assets, so an asset that has none gets infinity.
    """
    linked = np.count_nonzero(model.correlation[np.ix_(assets, assets)], axis=1) > 1
    inflows, noises = 2 * (model.kappa * model.theta)[assets], model.xi[assets] ** 2
    return np.where(linked & (noises > 0), inflows / np.maximum(noises, 1e-100), np.inf)


def _faded(kappa: Floats, times: Floats) -> Floats:
    """The integral of exp(-kappa t) up to each time, with a column for each asset."""
    x = np.maximum(np.outer(times, kappa), 1e-100)
    faded: Floats = times[:, None] * -np.expm1(-x) / x
    return faded


def mean_variances(model: Heston, assets: Integers, times: Floats) -> Floats:
    """By time and asset."""
    x = np.outer(times, model.kappa[assets])
    means: Floats = model.variances[assets] * np.exp(-x) - model.theta[assets] * np.expm1(-x)
    return means


def period_variances(model: Heston, assets: Integers, times: Floats) -> Floats:
    """The mean integral of each variance from the date before up to each date."""
    periods = np.diff(times, prepend=0)
    faded = _faded(model.kappa[assets], periods)
    rest = np.maximum(periods[:, None] - faded, 0) * model.theta[assets]
    means: Floats = mean_variances(model, assets, times - periods) * faded + rest
    return means


def scheme(
    model: Heston, assets: Integers, noises: Noises, periods: Floats, counts: Integers
) -> Scheme:
    """The constants for `counts` equal steps in each of the `periods` between dates."""
    kappa, theta, xi = model.kappa[assets], model.theta[assets], model.xi[assets]
    step, faded = (periods / counts)[:, None], _faded(kappa, periods / counts)
    decay, inflow = np.exp(-kappa * step), kappa * theta * faded
    # The trapezoidal rule, fitted so that it is exact for the variance's mean path
    end = faded / (1 + decay)
    middle, root_step = np.maximum(step - 2 * end, 0), np.sqrt(step)
    floor, trim = floor_and_trim(feller_ratios(model, assets))
    rates = [
        decay,
        inflow * (1 - floor),
        inflow * floor,
        trim * np.ones_like(step),
        xi**2 * faded * decay,
        xi**2 * faded * inflow / 2,
        end,
        middle * theta,
        end / root_step,
        middle * np.sqrt(theta) / root_step,
        np.sqrt(end),
        np.sqrt(middle * theta),
    ]
    return Scheme(
        counts=counts,
        rates=np.stack(rates, axis=2),
        variances=model.variances[assets],
        rho=noises.rho,
        loadings=noises.loadings,
        columns=np.arange(noises.loadings.shape[1], dtype=np.uint64),
        rest=noises.rest,
        areas=noises.areas,
        together=noises.together,
        table=shape_table(),
    )
