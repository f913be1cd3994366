"""The rough Bergomi model of Bayer, Friz and Gatheral (2016), by the hybrid scheme.

The variance is xi exp(eta sqrt(2H) Y - eta^2 t^2H / 2), with Y the integral of (t - s)^(H - 1/2)
against a Brownian motion. The scheme (Bennedsen, Lunde and Pakkanen 2017) gives the kernel its mean
on each step, and adds what that misses on the latest step, where the kernel is singular.

Factor 0 drives the variance, factor 1 is that missing part, and factor 2 is the price's own noise.
"""

import numpy as np
from scipy.linalg import toeplitz


def paths(
    spots: np.ndarray,
    times: np.ndarray,
    dw: np.ndarray,
    H: float,
    eta: float,
    rho: float,
    xi: float,
) -> np.ndarray:
    step, power = times[0], H + 0.5
    if not np.allclose(np.diff(times), step):
        raise ValueError("the hybrid scheme needs even steps, so the dates must be evenly spaced")
    means = np.diff(np.arange(len(times) + 1) ** power) / power
    y = dw[..., 0] @ np.triu(toeplitz(means)) + np.sqrt(1 / (2 * H) - power**-2) * dw[..., 1]
    logs = eta * np.sqrt(2 * H) * step ** (H - 0.5) * y - eta**2 / 2 * times ** (2 * H)
    variances = xi * np.exp(np.pad(logs[:, :-1], [(0, 0), (1, 0)]))  # at the start of each step
    noise = rho * dw[..., 0] + np.sqrt(1 - rho**2) * dw[..., 2]
    returns = (np.sqrt(variances) * noise - variances * step / 2).cumsum(axis=1)
    return np.asarray(spots * np.exp(returns)[..., None])
