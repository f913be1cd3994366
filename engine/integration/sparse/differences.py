"""The differences of successive quadrature rules, packed in flat arrays for the grid's kernel.

A sparse grid adds up tensor products of the differences Q_l - Q_(l-1), with a level l for each
variable. The rules come from the variables' laws: one family for the law that they have in common,
and a second if the first variable has another.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np

from engine.arrays import Floats, Integers
from engine.integration.laws.law import Law, Rule, SymmetricLaw
from engine.integration.laws.normal import NORMAL


class Differences(NamedTuple):
    """The difference rules Q_l - Q_(l-1). Nodes are numbered in the order that levels add them.

    Level l weighs the node of level 0, and then all nodes of the levels from `lowest` to l.
    """

    nodes: Floats
    weights: Floats
    layout: Integers  # [family, level] -> the columns below
    packed: Integers  # for each family, how many levels are here, and how many exist


FIRST_NODE, NEW_NODES, LOWEST, FIRST_WEIGHT, POINTS = range(5)


def _check(rule: Rule, new_nodes: int, level: int, law: Law) -> None:
    """A grid would converge on a faulty rule all the same, and to a wrong value."""
    if not level and len(rule) != 1:
        raise ValueError(f"the rule of level 0 of {law} has {len(rule)} nodes: give it one")
    if not new_nodes:  # the kernel would read a sum that it never wrote
        raise ValueError(f"the rule of level {level} of {law} has no node that is new")
    if not math.isclose(total := math.fsum(rule.values()), 1, rel_tol=1e-12):
        raise ValueError(f"the weights of level {level} of {law} add up to {total}, and not to 1")


@lru_cache(maxsize=64)
def differences(
    robust: bool, law: Law | None, levels: Sequence[int], common: SymmetricLaw = NORMAL
) -> Differences:
    """Pack this many levels of the `common` law's rules, and of the first variable's `law`."""
    laws = [common, law] if law else [common]
    chosen = [common.mirrored_rules(robust), *(one.rules(robust) for one in laws[1:])]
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
            if f:
                _check(rule, len(new), level, laws[f])
            born.update(dict.fromkeys(new, level))
            change = {x: rule.get(x, 0.0) - before.get(x, 0.0) for x in rule | before}
            lowest = min((born[x] for x in change if born[x]), default=1)
            points = sum(2 if f == 0 and x else 1 for x in change)
            layout[f, level] = len(nodes), len(new), lowest, len(weights), points
            nodes += [x * laws[f].scale for x in new]
            weights += [change.get(x, 0.0) for x, b in born.items() if b == 0 or b >= lowest]
            before = rule
    packed = [(count, family.levels) for count, family in zip(counts, chosen, strict=True)]
    return Differences(np.array(nodes), np.array(weights), layout, np.array(packed))


@lru_cache(maxsize=256)
def difference_rule(law: Law, level: int, robust: bool, mirrored: bool) -> tuple[Floats, Floats]:
    """The nodes and weights of Q_l - Q_(l-1), for a level above 0, unpacked."""
    family = cast(SymmetricLaw, law).mirrored_rules(robust) if mirrored else law.rules(robust)
    rule, before = family.rule(level), family.rule(level - 1)
    change = {x * law.scale: rule.get(x, 0.0) - before.get(x, 0.0) for x in rule | before}
    if mirrored:
        change |= {-x: weight for x, weight in change.items()}
    return np.array(list(change)), np.array(list(change.values()))
