"""Search a user's function for interactions that its sparse grid cannot see.

The grid takes each difference with all other variables at 0, and so misses what vanishes there, as
the product of all z^2 does. Here each active difference is taken again, with the other variables
at a random *anchor*. Half of the anchors are shifted to a few places far out, and weighted by
their likelihood ratio, so that a steep but smooth change far from the origin shows too.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.bounds.black_box import FARTHEST, beyond_rounding
from engine.integration.integrand import Integrand
from engine.integration.sparse.differences import difference_rule
from engine.integration.sparse.grid import Grid, active_by_levels
from engine.integration.user_function import CALL_NUMBERS
from engine.kernels.quantile_table import variates_at

_ANCHORS = 256  # a grid with fewer active indices takes each at several
_LOWEST_SHARE = 0.6  # of the evaluations, at most, for the indices with no level above 1


class _Tensors(NamedTuple):
    """Active indices that differ only in which variables they move."""

    variables: Integers  # a row for each index
    rules: list[tuple[Floats, Floats]]  # the nodes and weights of each column's difference
    size: int  # the nodes of one index


def _anchors(count: int, shifts: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
    """The anchors, and the weights that give their mean the normal law."""
    z = random.standard_normal((count, shifts.shape[1]))
    z += shifts[random.integers(len(shifts), size=count)] * random.integers(2, size=(count, 1))
    ratios = np.exp(z @ shifts.T - (shifts**2).sum(axis=1) / 2).mean(axis=1)
    return z.clip(-FARTHEST, FARTHEST), 2 / (1 + ratios)


def _differences(
    integrand: Integrand, variables: Integers, rules: list[tuple[Floats, Floats]], anchors: Floats
) -> Floats:
    """The size of the tensor product of these rules, in each row's variables at its anchor."""
    nodes = np.reshape(np.meshgrid(*(x for x, _ in rules), indexing="ij"), (len(rules), -1))
    weights = np.prod(np.meshgrid(*(w for _, w in rules), indexing="ij"), axis=0).ravel()
    z = np.ascontiguousarray(anchors.T).repeat(len(weights), axis=1)
    variates, columns = variates_at(integrand.quantiles, z), np.arange(z.shape[1])
    for moved, x in zip(variables.T, nodes, strict=True):
        other_law = moved[0] < len(integrand.laws)
        (variates if other_law else z)[moved.repeat(len(x)), columns] = np.tile(x, len(moved))
    return beyond_rounding(integrand.values(z, variates)[0].reshape(len(anchors), -1) * weights)


def _summed(
    integrand: Integrand,
    tensors: list[_Tensors],
    shifts: Floats,
    most: float,
    random: np.random.Generator,
) -> tuple[float, int]:
    """As `anchored_indicator`, for some of the indices."""
    if not tensors:
        return 0.0, 0
    waiting = sum(len(one.variables) for one in tensors)
    wanted, total, spent = max(_ANCHORS / waiting, 1), 0.0, 0
    for variables, rules, size in sorted(tensors, key=lambda one: one.size):
        # Each index has an equal share of what is left, so the small ones are all taken.
        repeats, waiting = min(wanted, (most - spent) / waiting / size), waiting - len(variables)
        draws = int(min(len(variables) * repeats + random.random(), (most - spent) / size))
        rows = variables[np.resize(random.permutation(len(variables)), draws)]
        calls = min(1 + draws * size * integrand.variables // CALL_NUMBERS, draws)
        for part in np.array_split(rows, calls) if draws else ():
            anchors, weights = _anchors(len(part), shifts, random)
            total += float(weights @ _differences(integrand, part, rules, anchors)) / repeats
        spent += draws * size
    return total, spent


def anchored_indicator(
    integrand: Integrand, grid: Grid, shifts: Floats, most: float, random: np.random.Generator
) -> tuple[float, int]:
    """The sum of the active differences' mean sizes, and the evaluations that it took.

    If they have more than `most` nodes, a random share of the large ones stands for all. Those with
    no level above 1 go first, since a higher level cancels an interaction of low degree.
    """
    lowest: list[_Tensors] = []
    others: list[_Tensors] = []
    robust, laws = grid.rules_for(integrand), dict(enumerate(integrand.laws))
    for variables, levels in active_by_levels(grid):
        rules = [
            difference_rule(laws.get(k, integrand.common_law), level, robust, k not in laws)
            for k, level in zip(variables[0].tolist(), levels, strict=True)
        ]
        if 0 < len(levels) < integrand.variables:  # or else there is nothing to anchor
            tensors = _Tensors(variables, rules, math.prod(len(x) for x, _ in rules))
            (lowest if max(levels) == 1 else others).append(tensors)
    first, spent = _summed(integrand, lowest, shifts, _LOWEST_SHARE * most, random)
    second, more = _summed(integrand, others, shifts, most - spent, random)
    return first + second, spent + more
