"""Print the table `_NEAR_ZERO` of engine/paths/heston/variance.py.

Near zero the scheme depends only on Feller's ratio, so take xi and the step as 1, and let kappa be
small. The stepped variance is a Markov chain, whose stationary law comes from a linear solve on a
grid. Under that law two means must equal the true mean volatility: that of the covariance between
a step's own noise and its Z, which sets the floor, and that of the trimmed volatility.
"""

import math

import numpy as np
from scipy.optimize import brentq

from engine.arrays import Floats
from engine.models.heston.variance import shape

RATIOS = (0.01, 0.02, 0.03, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1.0)
_KAPPA = 0.005  # a quarter of this would move the floors by about 0.02
_HIGHEST = 0.95  # at 1 a step from zero would have to be all floor, with no room for its variance
_Z = np.linspace(-7, 7, 501)
_WEIGHTS = np.exp(-(_Z**2) / 2) / np.exp(-(_Z**2) / 2).sum()


def _stationary(nodes: Floats, targets: Floats) -> Floats:
    """The weights of the nodes, from each of which the chain moves to its row of targets."""
    targets, size = np.minimum(targets, nodes[-1]), len(nodes)
    first, moves = np.clip(np.searchsorted(nodes, targets) - 2, 0, size - 4), -np.eye(size)
    near = [nodes[first + k] for k in range(4)]
    for k in range(4):  # cubic interpolation, which adds no variance of its own
        share = np.prod([(targets - x) / (near[k] - x) for x in near[:k] + near[k + 1 :]], axis=0)
        np.add.at(moves, (first + k, np.arange(size)[:, None]), share * _WEIGHTS)
    moves[-1] = 1
    return np.asarray(np.linalg.solve(moves, np.eye(size)[-1]), np.float64)


def defects(ratio: float, share: float) -> tuple[float, float]:
    """With this floor: the relative excess of that covariance, and the trim that is needed."""
    theta, decay = ratio / (2 * _KAPPA), math.exp(-_KAPPA)
    inflow, faded = theta * (1 - decay), (1 - decay) / _KAPPA
    floor = share * inflow
    nodes = floor + (ratio + 18) / (2 * _KAPPA) * np.linspace(0, 1, 200) ** 3.4
    excess = nodes * decay + inflow - floor
    spread = np.sqrt(faded * (nodes * decay + inflow / 2)) / excess
    drop, gain = shape(spread)
    growth = np.maximum((1 - drop * spread**2)[:, None] + np.outer(gain * spread, _Z), 0) ** 2
    targets = floor + excess[:, None] * growth
    law, vols = _stationary(nodes, targets), np.sqrt(targets)
    true = math.exp(math.lgamma(ratio + 0.5) - math.lgamma(ratio)) / math.sqrt(2 * _KAPPA)
    deviations = np.sqrt(theta + (nodes - theta) * faded)
    covariance = law @ (deviations * (growth @ (_Z * _WEIGHTS)) / spread)
    trim = (law @ vols @ _WEIGHTS - true) / (law @ (vols * (floor / targets) ** 2) @ _WEIGHTS)
    return float(covariance / true - 1), float(trim)


def row(ratio: float) -> tuple[float, float, float]:
    share = _HIGHEST
    if defects(ratio, share)[0] < 0:
        share = brentq(lambda x: defects(ratio, x)[0], 0.01, share, xtol=1e-4)
    return ratio, round(share, 3), round(defects(ratio, share)[1], 3)


if __name__ == "__main__":
    print(*(f"    {row(ratio)}," for ratio in RATIOS), sep="\n")
