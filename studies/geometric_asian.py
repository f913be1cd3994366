"""A call on the geometric mean of one price, with a fixing for each variable, as a random walk."""

import numpy as np
from scipy.special import ndtr

SPOT, RATE, VOL, MATURITY = 100.0, 0.05, 0.25, 1.0


def log_mean(fixings: int) -> tuple[float, np.ndarray]:
    """The mean of the log prices is this number plus these loadings times the walk's steps."""
    times = MATURITY * np.arange(1, fixings + 1) / fixings
    later = np.arange(fixings, 0, -1) / fixings  # the share of the fixings that a step moves
    return np.log(SPOT) + (RATE - VOL**2 / 2) * times.mean(), VOL * np.sqrt(times[0]) * later


def integrand(z: np.ndarray, strike: float = 100.0) -> np.ndarray:
    centre, loadings = log_mean(z.shape[1])
    return np.asarray(np.exp(-RATE * MATURITY) * (np.exp(centre + z @ loadings) - strike).clip(0))


def exact(dimension: int, strike: float = 100.0) -> float:
    centre, loadings = log_mean(dimension)
    spread = np.linalg.norm(loadings)
    distance = (centre - np.log(strike)) / spread
    forward = np.exp(centre + spread**2 / 2)
    call = forward * ndtr(distance + spread) - strike * ndtr(distance)
    return float(np.exp(-RATE * MATURITY) * call)
