"""The standard normal law, which every variable has unless its integrand says otherwise.

Its rules are symmetric, so here a node x > 0 stands for both x and -x, each with the weight given.
The paper's are the nested rules of Genz and Keister (1996), and then those of Gauss and Hermite.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from engine.arrays import Floats
from engine.integration.laws.law import Family, Rule, SymmetricLaw, gauss_rule
from engine.kernels.constants import GENZ_KEISTER_NODES, GENZ_KEISTER_WEIGHTS


@cache
def gauss_hermite(size: int) -> Rule:
    """For an odd number of nodes."""
    nodes, weights = gauss_rule(np.zeros(size), np.sqrt(np.arange(1.0, size)))
    nodes[np.abs(nodes) < 1e-9] = 0.0
    return {x: w for x, w in zip(nodes.tolist(), weights.tolist(), strict=True) if x >= 0}


def genz_keister(level: int) -> Rule:
    return dict(zip(GENZ_KEISTER_NODES, GENZ_KEISTER_WEIGHTS[level], strict=False))


def _paper_rule(level: int) -> Rule:
    """The nine Genz-Keister rules, then Gauss-Hermite with 37, 41, ... nodes."""
    return genz_keister(level) if level < 9 else gauss_hermite(4 * level + 1)


def _robust_rule(level: int) -> Rule:
    """Genz-Keister with 1, 3, 9 and 19 nodes, then trapezoid rules whose step halves.

    Each is far better than the one before, so a small difference means a small error. The
    trapezoid rules resolve a near-kink with fewer nodes than Gauss-Hermite does.
    """
    if level < 4:
        return genz_keister((0, 1, 3, 5)[level])
    step = 2.0 ** (3 - level)
    nodes = np.arange(0, min(4 + level * 1.5, 20), step)
    weights = np.exp(-0.5 * nodes**2)
    return dict(zip(nodes.tolist(), (weights / (2 * weights.sum() - 1)).tolist(), strict=True))


@dataclass(frozen=True)
class Normal(SymmetricLaw):
    """It is the default, and is never listed in `laws`, where rules are not mirrored."""

    def quantile(self, z: Floats) -> Floats:
        return z

    def rules(self, robust: bool) -> Family:
        return Family(_robust_rule, 15) if robust else Family(_paper_rule, 256)

    def mirrored_rules(self, robust: bool) -> Family:
        return self.rules(robust)


NORMAL = Normal()
