"""The uniform law on (0, 1), which every variable of a function on the unit cube has.

Its rules are the nested ones of Gauss and Patterson, with 1, 3, 7, ... 255 nodes. Each about
doubles the degree of the one before, so they also serve `auto`.
"""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.integration.laws.law import Family, Rule, SymmetricLaw
from engine.integration.laws.patterson import NODES, WEIGHTS
from engine.kernels.jit import kernel
from engine.kernels.normal import cdf
from engine.kernels.simd import LANES, at_least, at_most, load, store, where

_LOWEST, _HIGHEST = 2.0**-1000, 1 - 2.0**-53  # a function may have a pole on the cube's faces


@kernel
def _to_uniform(row: Floats) -> None:
    for p in range(0, row.shape[1], LANES):
        z = load(row, 0, p)
        u = at_most(at_least(cdf(z), _LOWEST), _HIGHEST)
        store(row, 0, p, where(abs(z) > 0.0, u, 0.5))  # a grid's centre, to the last bit


def _patterson_rule(level: int) -> Rule:
    lower = dict(zip(NODES, WEIGHTS[level], strict=False))
    return lower | {1 - u: weight for u, weight in lower.items()}


def _mirrored_rule(level: int) -> Rule:
    from scipy.special import ndtri

    return dict(zip(np.abs(ndtri(NODES)).tolist(), WEIGHTS[level], strict=False))


@dataclass(frozen=True)
class Uniform(SymmetricLaw):
    def quantile(self, z: Floats) -> Floats:
        """Phi(z), strictly between 0 and 1."""
        row = np.empty((1, z.size + -z.size % LANES))
        row[0, : z.size], row[0, z.size :] = z.ravel(), 0.0
        _to_uniform(row)
        return row[0, : z.size].reshape(z.shape)

    def rules(self, robust: bool) -> Family:
        return Family(_patterson_rule, len(WEIGHTS))

    def mirrored_rules(self, robust: bool) -> Family:
        return Family(_mirrored_rule, len(WEIGHTS))


UNIFORM = Uniform()
