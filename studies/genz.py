"""Four of Genz's test families on the unit cube, which the normal distribution function maps to.

The variables matter less and less, as 1 / j, and their scales add up to `difficulty`.
"""

import numpy as np
from scipy.special import ndtr

CENTRE = 0.4  # off the middle, where every grid has a node


def scales(dimension: int, difficulty: float) -> np.ndarray:
    shares = 1 / np.arange(1, dimension + 1)
    return np.asarray(difficulty * shares / shares.sum())


def integrand(z: np.ndarray, family: str, difficulty: float) -> np.ndarray:
    u, a = ndtr(z), scales(z.shape[1], difficulty)
    families = {
        "oscillatory": lambda: np.cos(2 * np.pi * CENTRE + u @ a),
        "product peak": lambda: (1 / (1 + (a * (u - CENTRE)) ** 2)).prod(axis=1),
        "continuous": lambda: np.exp(-abs(u - CENTRE) @ a),
        "discontinuous": lambda: np.exp(u @ a) * (u[:, :2] < CENTRE).all(axis=1),
    }
    return np.asarray(families[family]())


def exact(dimension: int, family: str, difficulty: float) -> float:
    """Each family is a product, or the real part of one, of functions of one variable."""
    a = scales(dimension, difficulty)
    below, above = a * CENTRE, a * (1 - CENTRE)
    factors = {
        "oscillatory": (np.exp(1j * a) - 1) / 1j,
        "product peak": np.arctan(below) + np.arctan(above),
        "continuous": -np.expm1(-below) - np.expm1(-above),
        "discontinuous": np.expm1(np.where(np.arange(dimension) < 2, below, a)),
    }
    phase = np.exp(2j * np.pi * CENTRE) if family == "oscillatory" else 1
    return float(np.real(phase * (factors[family] / a).prod()))
