"""Genz's six test families on the unit cube.

The variables matter less and less, as 1 / j, and their scales add up to `difficulty`.
"""

import math

import numpy as np
from scipy.integrate import quad
from scipy.special import erf

CENTRE = 0.4  # off the middle, where every grid has a node


def scales(dimension: int, difficulty: float) -> np.ndarray:
    shares = 1 / np.arange(1, dimension + 1)
    return np.asarray(difficulty * shares / shares.sum())


def integrand(u: np.ndarray, family: str, difficulty: float) -> np.ndarray:
    a = scales(u.shape[1], difficulty)
    families = {
        "oscillatory": lambda: np.cos(2 * np.pi * CENTRE + u @ a),
        "product peak": lambda: (1 / (1 + (a * (u - CENTRE)) ** 2)).prod(axis=1),
        "corner peak": lambda: (1 + u @ a) ** -(len(a) + 1),
        "Gaussian": lambda: np.exp(-((u - CENTRE) ** 2) @ a**2),
        "continuous": lambda: np.exp(-abs(u - CENTRE) @ a),
        "discontinuous": lambda: np.exp(u @ a) * (u[:, :2] < CENTRE).all(axis=1),
    }
    return np.asarray(families[family]())


def _corner_peak(a: np.ndarray) -> float:
    """y^-(d + 1) is the integral of t^d exp(-t y) / d! over t > 0, and exp(-t y) is a product."""

    def product(t: float) -> float:
        return float(np.exp(-t) * (-np.expm1(-t * a) / a).prod())

    return float(quad(product, 0, np.inf, epsabs=0, epsrel=1e-13)[0]) / math.factorial(len(a))


def exact(dimension: int, family: str, difficulty: float) -> float:
    """The other families are products of functions of one variable, or the real part of one."""
    a = scales(dimension, difficulty)
    if family == "corner peak":
        return _corner_peak(a)
    below, above = a * CENTRE, a * (1 - CENTRE)
    factors = {
        "oscillatory": (np.exp(1j * a) - 1) / 1j,
        "product peak": np.arctan(below) + np.arctan(above),
        "Gaussian": (erf(below) + erf(above)) * np.sqrt(np.pi) / 2,
        "continuous": -np.expm1(-below) - np.expm1(-above),
        "discontinuous": np.expm1(np.where(np.arange(dimension) < 2, below, a)),
    }
    phase = np.exp(2j * np.pi * CENTRE) if family == "oscillatory" else 1
    return float(np.real(phase * (factors[family] / a).prod()))
