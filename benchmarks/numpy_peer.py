"""The paper's methods as one would write them with NumPy and SciPy."""

import heapq
import warnings
from collections.abc import Callable
from functools import cache, reduce

import numpy as np
from scipy.special import ndtr, ndtri, roots_hermitenorm
from scipy.stats import qmc

from benchmarks.baskets import Basket

_BLOCK = 2048  # points; the arrays then stay in cache


def _integrand(basket: Basket, smooth: bool) -> tuple[Callable[[np.ndarray], np.ndarray], int]:
    vols, strike, assets = np.array(basket.vols), basket.strike, len(basket.spots)
    covariance = np.outer(vols, vols) * basket.correlation
    weights = np.array(basket.spots) * np.exp(-(vols**2) / 2) / assets
    if not smooth:
        lower = np.linalg.cholesky(covariance).T
        return lambda z: np.maximum(np.exp(z @ lower) @ weights - strike, 0), assets
    variance = 1 / np.linalg.inv(covariance).sum()
    values, vectors = np.linalg.eigh(covariance - variance)
    factor = np.ascontiguousarray((vectors[:, :0:-1] * np.sqrt(values[:0:-1])).T)
    vol, weights = np.sqrt(variance), weights * np.exp(variance / 2)

    def black_scholes(z: np.ndarray) -> np.ndarray:
        forward = np.exp(z @ factor) @ weights
        d_1 = np.log(forward / strike) / vol + vol / 2
        return np.asarray(forward * ndtr(d_1) - strike * ndtr(d_1 - vol))

    return black_scholes, assets - 1


def sampling(basket: Basket, method: str, points: int) -> float:
    f, variables = _integrand(basket, method.endswith("CS"))
    sizes = np.diff([*range(0, points, _BLOCK), points])
    if method.startswith("MC"):
        random = np.random.Generator(np.random.SFC64(1))
        return float(sum(f(random.standard_normal((n, variables))).sum() for n in sizes) / points)
    sobol = qmc.Sobol(variables, scramble=False).fast_forward(1)
    with warnings.catch_warnings(action="ignore"):
        return float(sum(f(ndtri(sobol.random(n))).sum() for n in sizes) / points)


@cache
def _difference_rule(level: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Hermite with 2 level + 1 nodes, less the rule before it."""
    x, w = roots_hermitenorm(2 * level + 1)
    y, v = roots_hermitenorm(2 * level - 1)
    return np.append(x, y), np.append(w / w.sum(), -v / v.sum())


def adaptive(basket: Basket, tolerance: float) -> float:
    """aSG+CS. Each tensor rule is one vectorised call."""
    f, variables = _integrand(basket, smooth=True)

    def difference(index: tuple[int, ...]) -> float:
        moving = [k for k, level in enumerate(index) if level]
        nodes, weights = zip(*(_difference_rule(index[k]) for k in moving), strict=True)
        z = np.zeros((*map(len, nodes), variables))
        for k, axis in zip(moving, np.ix_(*nodes), strict=True):
            z[..., k] = axis
        return float(f(z.reshape(-1, variables)) @ reduce(np.multiply.outer, weights).ravel())

    def moved(index: tuple[int, ...], k: int, step: int) -> tuple[int, ...]:
        return (*index[:k], index[k] + step, *index[k + 1 :])

    value = indicator = float(f(np.zeros((1, variables)))[0])
    active, old = [(-value, (0,) * variables)], set()
    while indicator > tolerance:
        size, parent = heapq.heappop(active)
        indicator += size
        old.add(parent)
        used = [j for j, level in enumerate(parent) if level]
        for child in (moved(parent, k, 1) for k in range(variables)):
            if all(moved(child, j, -1) in old for j in used):
                change = difference(child)
                value, indicator = value + change, indicator + abs(change)
                heapq.heappush(active, (-abs(change), child))
    return value
