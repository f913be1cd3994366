"""The gamma law, with density y^(shape - 1) exp(-y) / Gamma(shape): that of a gamma clock.

The paper integrates over it by generalised Gauss-Laguerre rules. A price depends on the root of the
clock, which slows those when the shape is small, so `auto` takes double-exponential rules.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from engine.arrays import Floats
from engine.bounds.rounding import EPSILON
from engine.integration.laws.law import Family, Law, Rule, gauss_rule
from engine.kernels.quantile_table import SHORTEST


def _laguerre_rule(shape: float, level: int) -> Rule:
    """Generalised Gauss-Laguerre with 2^(level + 1) - 1 nodes."""
    if 1 + shape == 1:  # the recurrence would lose it, and this moves the mean by a rounding
        shape = EPSILON
    k = np.arange(2.0 ** (level + 1) - 1)
    nodes, weights = gauss_rule(2 * k + shape, np.sqrt(k[1:] * (k[1:] + shape - 1)))
    return dict(zip(np.maximum(nodes, SHORTEST).tolist(), weights.tolist(), strict=True))


def _double_exponential_rule(shape: float, level: int) -> Rule:
    """Trapezoid rules in t, where log(y / centre) = width * (t + (1 - exp(-t)) * bend).

    The density falls doubly exponentially in t both ways, so a root singularity at y = 0 does no
    harm. For a large shape the map is nearly linear, as the density is nearly normal.
    """
    centre = max(shape, 1.0)
    if level == 0:
        return {centre: 1.0}
    width, bend = 1 / math.sqrt(centre), 0.5 / centre
    step = 2.0 ** (1 - level) * (1.5 if shape > 1 else 1.0)
    t = np.arange(-int(30 / step), int(12 / step) + 1) * step
    x = width * (t - np.expm1(-t) * bend)
    logs = shape * x - centre * np.expm1(x) + np.log1p(np.exp(-t) * bend)
    kept = logs - logs.max() > -np.where(x > 0, 12.0 * level**2, 10.0 + 7 * level).clip(max=340)
    weights = np.exp(logs[kept] - logs.max())
    nodes = np.maximum(centre * np.exp(x[kept]), SHORTEST)
    rule: Rule = {}
    for node, weight in zip(nodes.tolist(), (weights / weights.sum()).tolist(), strict=True):
        rule[node] = rule.get(node, 0.0) + weight
    return rule


@dataclass(frozen=True)
class Gamma(Law):
    """Its mean is `shape` x `scale`."""

    shape: float
    logarithmic: ClassVar[bool] = True

    def quantile(self, z: Floats) -> Floats:
        """The logarithm, from the nearer tail."""
        from scipy import special

        upper, quantile = z > 0, np.empty_like(z)
        quantile[upper] = special.gammainccinv(self.shape, special.ndtr(-z[upper]))
        quantile[~upper] = special.gammaincinv(self.shape, special.ndtr(z[~upper]))
        # Where it is tiny or underflows, P(Y < y) = y^shape / Gamma(shape + 1) to rounding.
        limit = (special.log_ndtr(z) + math.lgamma(self.shape + 1)) / self.shape
        return np.where(limit < -40, limit, np.log(np.maximum(quantile, SHORTEST)))

    def rules(self, robust: bool) -> Family:
        if robust:
            return Family(partial(_double_exponential_rule, self.shape), 11)
        return Family(partial(_laguerre_rule, self.shape), 10)

    def tabulated_as(self) -> Law:
        """The shapes of even time steps differ in their last bits. Rounded, they share a table."""
        return Gamma(float(f"{self.shape:.12e}"))
