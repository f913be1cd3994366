"""A method of your own: a randomly shifted Kronecker lattice on the smoothed integrand."""

import numpy as np
from scipy.special import ndtri

import basketlab

PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53)


def price(option: basketlab.Basket, model: basketlab.BlackScholes, points: int, seed: int) -> float:
    f = basketlab.integrand(option, model)
    if f.variables > len(PRIMES):
        raise basketlab.Decline(f"it has generators for {len(PRIMES)} variables only")
    shift = np.random.default_rng(seed).random(f.variables)
    u = (np.arange(points)[:, None] * np.sqrt(PRIMES[: f.variables]) + shift) % 1
    folded = np.clip(abs(2 * u - 1), 1e-16, 1 - 1e-16)  # the tent map makes the integrand periodic
    return float(f(ndtri(folded)).mean())
