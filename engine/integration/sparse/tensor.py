"""One tensor product of difference rules: evaluate its new nodes, and sum over all of them.

Each node belongs to the lowest index that holds it, and is evaluated once, when that index is
added. Mirror images of a node share their weight in every rule, so only their sum is kept.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Bits, Floats, Integers
from engine.integration.program import (
    BLOCK,
    Block,
    Program,
    block_memory,
    evaluate,
    lay_block,
)
from engine.integration.sparse.index_set import (
    FIRST_SUM,
    KEY,
    LEVEL_MASK,
    READ,
    SLOTS,
    USED,
    IndexSet,
    find,
    moved,
)
from engine.integration.sparse.rules import FIRST_NODE, FIRST_WEIGHT, LOWEST, NEW_NODES, Differences
from engine.kernels.jit import inner, lean


class Odometer(NamedTuple):
    """Scratch with an entry for each slot of an index."""

    digits: Integers
    limits: Integers
    starts: Integers
    levels: Integers


class Desk(NamedTuple):
    """The memory that one thread evaluates nodes in."""

    block: Floats
    variables: Bits
    dials: Integers  # the rows of an `Odometer`, and then one with an entry for each variable


def desk_for(program: Program) -> Desk:
    dials = np.empty((5, max(SLOTS, program.variables)), np.int64)
    return Desk(block_memory(program), np.empty(SLOTS, np.uint64), dials)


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
def _evaluate_new_nodes(
    program: Program,
    block: Block,
    rules: Differences,
    indices: IndexSet,
    number: int,
    centre: Floats,
    odometer: Odometer,
) -> None:
    """Store the sums of an index's own nodes."""
    gammas, slots, sums = program.gammas, indices.facts[number, USED], 1
    for slot in range(slots):
        entry = indices.entries[number, slot]
        layout = rules.layout[1 if slot < gammas else 0, entry & LEVEL_MASK]
        block.variables[slot], odometer.digits[slot] = entry >> 16, 0
        odometer.starts[slot], odometer.limits[slot] = layout[FIRST_NODE], layout[NEW_NODES]
        sums *= layout[NEW_NODES]
    mirrors = slots - gammas
    sparse = Block(block.z, block.variables, slots, block.gammas, block.scratch, block.out)
    nodes, images, first = sums << mirrors, 1 << mirrors, indices.facts[number, FIRST_SUM]
    for start in range(0, nodes, BLOCK):
        width = min(BLOCK, nodes - start)
        run = min(images, width)
        for p in range(0, width, run):
            for slot in range(slots):
                x = rules.nodes[odometer.starts[slot] + odometer.digits[slot]]
                for q in range(p, p + run):
                    if slot < gammas:
                        block.gammas[0, q] = x * rules.gamma_scale
                    else:
                        block.z[slot, q] = x * (1 - 2 * (((start + q) >> (slot - gammas)) & 1))
            if not (start + p + run) & (images - 1):
                _turn(odometer, slots)
        evaluate(program, sparse, width)
        for output in range(len(centre)):
            if number == 0:
                centre[output] = block.out[output, 0]
            for p in range(0, width, run):
                row = first + ((start + p) >> mirrors)
                total = indices.sums[row, output] if (start + p) & (images - 1) else 0.0
                for q in range(p, p + run):
                    total += block.out[output, q] - centre[output]
                indices.sums[row, output] = total


@inner
def _difference(
    rules: Differences, indices: IndexSet, number: int, gammas: int, odometer: Odometer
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
            layout = rules.layout[1 if slot < gammas else 0]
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
            lowest = rules.layout[1 if slot < gammas else 0, top, LOWEST]
            following = top if level == 0 else level - 1 if level > lowest else 0
            key = moved(key, entries[slot] >> 16, following - level)
            odometer.levels[slot] = following
            if level:
                break
            slot += 1
        if slot == slots:
            return read


@inner
def evaluate_indices(
    program: Program,
    block: Block,
    rules: Differences,
    indices: IndexSet,
    first: int,
    stop: int,
    centre: Floats,
    dials: Integers,
) -> None:
    """Store the sums and differences of new indices."""
    odometer = Odometer(dials[0], dials[1], dials[2], dials[3])
    for number in range(first, stop):
        _evaluate_new_nodes(program, block, rules, indices, number, centre, odometer)
        indices.facts[number, READ] = _difference(rules, indices, number, program.gammas, odometer)


@lean
def evaluate_share(
    program: Program,
    desk: Desk,
    rules: Differences,
    indices: IndexSet,
    first: int,
    stop: int,
    centre: Floats,
) -> None:
    """For Python to call. Several threads may each take a share of one round's indices."""
    block = lay_block(program, desk.block, desk.variables)
    evaluate_indices(program, block, rules, indices, first, stop, centre, desk.dials)
