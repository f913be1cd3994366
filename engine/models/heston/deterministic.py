"""The covariance of the log prices if no variance is random, and how today's variances move it."""

import numpy as np

from engine.arrays import Floats, Integers
from engine.inputs.heston import Heston
from engine.models.heston.scheme import mean_variances


def _nodes(model: Heston, assets: Integers, times: Floats) -> tuple[Floats, Floats, Floats]:
    """By period and node: the times, their weights, and each asset's volatility there.

    The tanh-sinh rule copes with a variance that starts at 0 or moves fast.
    """
    nodes, periods = np.arange(-112, 113) / 32, np.diff(times, prepend=0)
    inside = np.pi / 2 * np.sinh(nodes)
    shares, weights = 1 / (1 + np.exp(-2 * inside)), np.cosh(nodes) / np.cosh(inside) ** 2
    at = (times - periods)[:, None] + np.outer(periods, shares)
    vols = np.sqrt(mean_variances(model, assets, at.ravel())).reshape(*at.shape, len(assets))
    return at[..., None], np.outer(periods, weights / weights.sum())[..., None], vols


def period_covariances(model: Heston, assets: Integers, times: Floats) -> Floats:
    """By period, asset and asset."""
    _, weights, vols = _nodes(model, assets, times)
    products: Floats = vols.transpose(0, 2, 1) @ (vols * weights)
    return products * model.correlation[np.ix_(assets, assets)]


def vega_mixing(model: Heston, assets: Integers, times: Floats) -> Floats:
    """As `Sensitivities.mixing`. Today's volatility s moves a later one, u, by s e^-kt / u."""
    at, weights, vols = _nodes(model, assets, times)
    fading, today = np.exp(-model.kappa[assets] * at), np.sqrt(model.variances[assets])
    slopes = np.divide(today * fading, vols, out=np.sqrt(fading), where=vols > 0)
    products: Floats = slopes.transpose(0, 2, 1) @ (vols * weights)
    return products * model.correlation[np.ix_(assets, assets)]
