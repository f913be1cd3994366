"""An autocallable note of 100 on the worst performance of several assets.

On the first date that finds every asset at or above `trigger` times its spot, the note ends: it
repays 100, and `coupon` for each date so far. If it lives to the end, it repays 100, unless the
worst asset is below `protection` times its spot; then it repays that asset's performance.
"""

import numpy as np


def worst_performance(prices: np.ndarray, spots: np.ndarray) -> np.ndarray:
    return np.asarray((prices / spots).min(axis=2))


def payoff(
    prices: np.ndarray, spots: np.ndarray, trigger: float, protection: float, coupon: float
) -> np.ndarray:
    """What is paid on each path and date. `prices` has the shape (paths, dates, assets)."""
    worst = worst_performance(prices, spots)
    above = worst >= trigger
    called = above & (above.cumsum(axis=1) == 1)
    paid: np.ndarray = called * (100.0 + coupon * np.arange(1, worst.shape[1] + 1))
    last = worst[:, -1]
    paid[:, -1] += ~above.any(axis=1) * np.where(last < protection, 100 * last, 100)
    return paid


def kink(prices: np.ndarray, spots: np.ndarray, trigger: float, protection: float) -> np.ndarray:
    """A column for each jump of the payoff, which changes sign there."""
    worst = worst_performance(prices, spots)
    return np.column_stack([worst - trigger, worst[:, -1] - protection])
