"""Keister's integral of cos|x| exp(-|x|^2) over all of space, as a mean over standard normals."""

import numpy as np
from scipy.special import hyp1f1


def integrand(z: np.ndarray) -> np.ndarray:
    radius: np.ndarray = np.sqrt((z * z).sum(axis=1) / 2)
    return np.asarray(np.pi ** (z.shape[1] / 2) * np.cos(radius))


def exact(dimension: int) -> float:
    return float(np.pi ** (dimension / 2) * hyp1f1(dimension / 2, 0.5, -0.25))
