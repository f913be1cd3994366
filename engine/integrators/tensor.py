"""One tensor product of difference rules: evaluate its new nodes, and sum over all of them.

Each node belongs to the lowest index that holds it, and is evaluated once, when that index is
added. Mirror images of a node share their weight in every rule, so only their sum is kept.
"""

from typing import NamedTuple

from engine.arrays import Bits, Floats, Integers
from engine.integrators.index_set import FIRST_SUM, KEY, LEVEL_MASK, USED, IndexSet, find, moved
from engine.integrators.rules import FIRST_NODE, FIRST_WEIGHT, LOWEST, NEW_NODES, Differences
from engine.kernels.jit import inner
from engine.program import BLOCK, Program, Workspace, evaluate


class Odometer(NamedTuple):
    """Scratch with an entry for each slot of an index."""

    variables: Bits
    digits: Integers
    limits: Integers
    starts: Integers
    levels: Integers


@inner
def _turn(odometer: Odometer, slots: int) -> bool:
    """Count up by one, and say whether that did not wrap round to zero."""
    for slot in range(slots):
        odometer.digits[slot] += 1
        if odometer.digits[slot] < odometer.limits[slot]:
            return True
        odometer.digits[slot] = 0
    return False


@inner
def evaluate_new_nodes(
    program: Program,
    space: Workspace,
    rules: Differences,
    indices: IndexSet,
    number: int,
    centre: Floats,
    odometer: Odometer,
) -> tuple[int, int]:
    """Store the sums of an index's own nodes. Return how many sums and how many nodes it has."""
    clocks, slots, sums = len(program.steps), indices.facts[number, USED], 1
    for slot in range(slots):
        entry = indices.entries[number, slot]
        layout = rules.layout[1 if slot < clocks else 0, entry & LEVEL_MASK]
        odometer.variables[slot], odometer.digits[slot] = entry >> 16, 0
        odometer.starts[slot], odometer.limits[slot] = layout[FIRST_NODE], layout[NEW_NODES]
        sums *= layout[NEW_NODES]
    mirrors = slots - clocks
    nodes, images, first = sums << mirrors, 1 << mirrors, indices.facts[number, FIRST_SUM]
    for start in range(0, nodes, BLOCK):
        width = min(BLOCK, nodes - start)
        run = min(images, width)
        for p in range(0, width, run):
            for slot in range(slots):
                x = rules.nodes[odometer.starts[slot] + odometer.digits[slot]]
                for q in range(p, p + run):
                    if slot < clocks:
                        space.clock[0, q] = x * program.nu
                    else:
                        space.z[slot, q] = x * (1 - 2 * (((start + q) >> (slot - clocks)) & 1))
            if not (start + p + run) & (images - 1):
                _turn(odometer, slots)
        evaluate(program, space, odometer.variables, slots, width)
        for output in range(len(centre)):
            if number == 0:
                centre[output] = space.out[output, 0]
            for p in range(0, width, run):
                row = first + ((start + p) >> mirrors)
                total = indices.sums[row, output] if (start + p) & (images - 1) else 0.0
                for q in range(p, p + run):
                    total += space.out[output, q] - centre[output]
                indices.sums[row, output] = total
    return sums, nodes


@inner
def difference(
    rules: Differences, indices: IndexSet, number: int, clocks: int, odometer: Odometer
) -> int:
    """Store Delta_alpha f, from the sums of the indices below alpha. Return how many it read."""
    slots, key, read = indices.facts[number, USED], indices.facts[number, KEY], 0
    entries, result = indices.entries[number], indices.differences[number]
    for output in range(len(result)):
        result[output] = 0.0
    for slot in range(slots):
        odometer.levels[slot] = entries[slot] & LEVEL_MASK
    while True:
        for slot in range(slots):
            layout = rules.layout[1 if slot < clocks else 0]
            top, level = entries[slot] & LEVEL_MASK, odometer.levels[slot]
            skipped = layout[level, FIRST_NODE] - layout[layout[top, LOWEST], FIRST_NODE] + 1
            odometer.starts[slot] = layout[top, FIRST_WEIGHT] + (skipped if level else 0)
            odometer.limits[slot], odometer.digits[slot] = layout[level, NEW_NODES], 0
        row, more = indices.facts[find(indices, key), FIRST_SUM], True
        while more:
            weight = 1.0
            for slot in range(slots):
                weight *= rules.weights[odometer.starts[slot] + odometer.digits[slot]]
            for output in range(len(result)):
                result[output] += weight * indices.sums[row, output]
            row, read, more = row + 1, read + 1, _turn(odometer, slots)
        slot = 0
        while slot < slots:
            top, level = entries[slot] & LEVEL_MASK, odometer.levels[slot]
            lowest = rules.layout[1 if slot < clocks else 0, top, LOWEST]
            following = top if level == 0 else level - 1 if level > lowest else 0
            key = moved(key, entries[slot] >> 16, following - level)
            odometer.levels[slot] = following
            if level:
                break
            slot += 1
        if slot == slots:
            return read
