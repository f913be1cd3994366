"""A worst-of digital on assets with a skewed local volatility. One file holds model and payoff.

Each asset's volatility is vol (1 - skew tanh(log(S / initial))), so it rises as the price falls.
The logs take Euler steps. The option pays 1 if every asset ends above `level` times `initial`.
"""

import numpy as np


def paths(
    spots: np.ndarray,
    times: np.ndarray,
    dw: np.ndarray,
    rate: float,
    vol: float,
    skew: float,
    correlation: float,
    initial: float,
) -> np.ndarray:
    mix = np.linalg.cholesky(correlation + (1 - correlation) * np.eye(len(spots)))
    logs, out = np.log(spots / initial)[:, None], np.empty((len(times), len(spots), len(dw)))
    for k, step in enumerate(np.diff(times, prepend=0)):
        local = vol * (1 - skew * np.tanh(logs))
        out[k] = logs = logs + (rate - local**2 / 2) * step + local * (mix @ dw[:, k].T)
    return np.asarray(initial * np.exp(out).transpose(2, 0, 1))


def kink(prices: np.ndarray, level: float, initial: float) -> np.ndarray:
    return np.asarray(prices[:, -1].min(axis=1) - level * initial)


def payoff(prices: np.ndarray, level: float, initial: float) -> np.ndarray:
    return kink(prices, level, initial) > 0
