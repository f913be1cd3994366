"""Sequences of one-dimensional quadrature rules, and their differences packed for the kernel."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.kernels.constants import GENZ_KEISTER_NODES, GENZ_KEISTER_WEIGHTS
from engine.kernels.gamma import SHORTEST

# A rule maps each node to its weight. For a normal variable a node x > 0 stands for both x and -x.
Rule = dict[float, float]
_NEGLIGIBLE = 1e-150  # nodes with less weight are left out, as the integrand may overflow there


@dataclass(frozen=True)
class Family:
    rule: Callable[[int], Rule]
    levels: int


def _gauss(diagonal: Floats, beside: Floats) -> tuple[Floats, Floats]:
    """The Gauss rule of a Jacobi matrix, for a probability measure.

    The weights come from the recurrence, which keeps even the smallest right to many digits.
    """
    from scipy.linalg import eigvalsh_tridiagonal

    nodes = np.asarray(eigvalsh_tridiagonal(diagonal, beside), np.float64)
    before, value, total = np.zeros_like(nodes), np.ones_like(nodes), np.ones_like(nodes)
    with np.errstate(over="ignore", invalid="ignore"):
        for k, link in enumerate(beside):
            before, value = value, ((nodes - diagonal[k]) * value - beside[k - 1] * before) / link
            total += value * value
    kept = total < 1 / _NEGLIGIBLE
    return nodes[kept], 1 / total[kept] / (1 / total[kept]).sum()


@cache
def gauss_hermite(size: int) -> Rule:
    """For an odd number of nodes."""
    nodes, weights = _gauss(np.zeros(size), np.sqrt(np.arange(1.0, size)))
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


def _laguerre_rule(shape: float, level: int) -> Rule:
    """Generalised Gauss-Laguerre with 2^(level + 1) - 1 nodes."""
    k = np.arange(2.0 ** (level + 1) - 1)
    nodes, weights = _gauss(2 * k + shape, np.sqrt(k[1:] * (k[1:] + shape - 1)))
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


def families(robust: bool, shape: float | None) -> list[Family]:
    """The family of the normal variables, then that of a gamma variable with unit scale."""
    normal = Family(_robust_rule, 15) if robust else Family(_paper_rule, 256)
    if shape is None:
        return [normal]
    gamma = _double_exponential_rule if robust else _laguerre_rule
    return [normal, Family(partial(gamma, shape), 11 if robust else 10)]


class Differences(NamedTuple):
    """The difference rules Q_l - Q_(l-1). Nodes are numbered in the order that levels add them.

    Level l weighs the node of level 0, and then all nodes of the levels from `lowest` to l.
    """

    nodes: Floats
    weights: Floats
    layout: Integers  # [family, level] -> the columns below
    packed: Integers  # for each family, how many levels are here, and how many exist
    gamma_scale: float = 1.0  # multiplies the nodes of the second family


FIRST_NODE, NEW_NODES, LOWEST, FIRST_WEIGHT, POINTS = range(5)


@lru_cache(maxsize=64)
def differences(robust: bool, shape: float | None, levels: Sequence[int]) -> Differences:
    """Pack this many levels of each family."""
    chosen = families(robust, shape)
    counts = [min(count, family.levels) for count, family in zip(levels, chosen, strict=False)]
    layout = np.zeros((len(chosen), max(counts), 5), np.int64)
    nodes: list[float] = []
    weights: list[float] = []
    for f, family in enumerate(chosen):
        born: dict[float, int] = {}
        before: Rule = {}
        for level in range(counts[f]):
            rule = family.rule(level)
            new = [x for x in rule if x not in born]
            born.update(dict.fromkeys(new, level))
            change = {x: rule.get(x, 0.0) - before.get(x, 0.0) for x in rule | before}
            lowest = min((born[x] for x in change if born[x]), default=1)
            points = sum(2 if f == 0 and x else 1 for x in change)
            layout[f, level] = len(nodes), len(new), lowest, len(weights), points
            nodes += new
            weights += [change.get(x, 0.0) for x, b in born.items() if b == 0 or b >= lowest]
            before = rule
    packed = [(count, family.levels) for count, family in zip(counts, chosen, strict=True)]
    return Differences(np.array(nodes), np.array(weights), layout, np.array(packed))
