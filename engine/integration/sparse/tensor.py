"""Tensor products of difference rules: evaluate their new nodes, and sum over all of them.

Each node belongs to the lowest index that holds it, and is evaluated once, when that index is
added. Mirror images of a node share their weight in every rule, so only their sum is kept. Most
indices have only a few new nodes, so several share a block.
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
from engine.integration.sparse.differences import (
    FIRST_NODE,
    FIRST_WEIGHT,
    LOWEST,
    NEW_NODES,
    Differences,
)
from engine.integration.sparse.index_set import (
    FIRST_SUM,
    KEY,
    LEVEL_MASK,
    NODES,
    READ,
    SLOTS,
    USED,
    IndexSet,
    find,
    moved,
)
from engine.kernels.jit import inner, non_allocating
from engine.kernels.simd import LANES, store


class Odometer(NamedTuple):
    """Scratch with an entry for each slot of an index."""

    digits: Integers
    limits: Integers
    starts: Integers
    levels: Integers
    rows: Integers  # of the block
    sums: Integers  # for each point of the block: the row of `IndexSet.sums` that it adds to


class GridWorkspace(NamedTuple):
    """The memory that one thread evaluates nodes in."""

    block: Floats
    variables: Bits
    counters: Integers  # the rows of an `Odometer`, and then one with an entry for each variable


def grid_workspace(program: Program) -> GridWorkspace:
    counters = np.empty((7, max(BLOCK, program.variables)), np.int64)
    return GridWorkspace(block_memory(program), np.empty(SLOTS, np.uint64), counters)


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
def _list_variables(
    indices: IndexSet, first: int, stop: int, listing: Bits
) -> tuple[int, int, int]:
    """List the variables of the indices from `first` on that are to share their blocks.

    Return the end of those indices, and the numbers of their variables and nodes.
    """
    listed = nodes = 0
    for number in range(first, stop):
        entries, slots = indices.entries[number], indices.facts[number, USED]
        if listed + slots > SLOTS or nodes >= BLOCK:
            return number, listed, nodes
        nodes += indices.facts[number, NODES]
        place = 0
        for slot in range(slots):
            variable = np.uint64(entries[slot] >> 16)
            while place < listed and listing[place] < variable:
                place += 1
            if place == listed or listing[place] != variable:
                for k in range(listed, place, -1):
                    listing[k] = listing[k - 1]
                listing[place], listed = variable, listed + 1
    return stop, listed, nodes


@inner
def _set_odometer(
    block: Block, rules: Differences, indices: IndexSet, number: int, odometer: Odometer
) -> None:
    """For counting through an index's own nodes."""
    row = 0
    for slot in range(indices.facts[number, USED]):
        entry = indices.entries[number, slot]
        while block.variables[row] != entry >> 16:
            row += 1
        layout = rules.layout[1 if slot < len(block.variates) else 0, entry & LEVEL_MASK]
        odometer.rows[slot], odometer.digits[slot] = row, 0
        odometer.starts[slot], odometer.limits[slot] = layout[FIRST_NODE], layout[NEW_NODES]


@inner
def _evaluate_new_nodes(
    program: Program,
    block: Block,
    rules: Differences,
    indices: IndexSet,
    number: int,
    nodes: int,
    centre: Floats,
    odometer: Odometer,
) -> None:
    """Store the sums of this many nodes, which belong to the indices from `number` on."""
    other_laws, row, left = program.other_laws, indices.facts[number, FIRST_SUM], 0
    slots = image = images = 0
    for start in range(0, nodes, BLOCK):
        width, p = min(BLOCK, nodes - start), 0
        for k in range(block.listed):
            for q in range(0, width, LANES):
                store(block.z, k, q, 0.0)
        while p < width:
            if not left:
                _set_odometer(block, rules, indices, number, odometer)
                left, slots = indices.facts[number, NODES], indices.facts[number, USED]
                number, images = number + 1, 1 << (slots - other_laws)
            for output in range(0 if image else len(centre)):
                indices.sums[row, output] = 0.0
            run = min(images - image, width - p)
            for slot in range(slots):
                x = rules.nodes[odometer.starts[slot] + odometer.digits[slot]]
                k = odometer.rows[slot]
                for q in range(run):
                    if slot < other_laws:
                        block.variates[0, p + q] = x
                    else:
                        block.z[k, p + q] = -x if ((image + q) >> (slot - other_laws)) & 1 else x
            for q in range(run):
                odometer.sums[p + q] = row
            p, image, left = p + run, image + run, left - run
            if image == images:
                image, row = 0, row + 1
                _turn(odometer, slots)
        evaluate(program, block, width)
        for output in range(len(centre)):
            if number == 1:  # the origin is a round of its own
                centre[output] = block.out[output, 0]
            # One running sum for each row, so that its bits do not depend on where a block ends.
            total, middle, target = 0.0, centre[output], -1
            for p in range(width):
                if odometer.sums[p] != target:
                    target = odometer.sums[p]
                    total = indices.sums[target, output]
                total += block.out[output, p] - middle
                indices.sums[target, output] = total


@inner
def _difference(
    rules: Differences, indices: IndexSet, number: int, other_laws: int, odometer: Odometer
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
            layout = rules.layout[1 if slot < other_laws else 0]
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
            lowest = rules.layout[1 if slot < other_laws else 0, top, LOWEST]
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
    counters: Integers,
) -> None:
    """Store the sums and differences of new indices."""
    odometer = Odometer(
        counters[0], counters[1], counters[2], counters[3], counters[4], counters[5]
    )
    while first < stop:
        last, listed, nodes = _list_variables(indices, first, stop, block.variables)
        sparse = Block(block.z, block.variables, listed, block.variates, block.scratch, block.out)
        _evaluate_new_nodes(program, sparse, rules, indices, first, nodes, centre, odometer)
        for number in range(first, last):
            read = _difference(rules, indices, number, program.other_laws, odometer)
            indices.facts[number, READ] = read
        first = last


@non_allocating
def evaluate_share(
    program: Program,
    workspace: GridWorkspace,
    rules: Differences,
    indices: IndexSet,
    first: int,
    stop: int,
    centre: Floats,
) -> None:
    """For Python to call. Several threads may each take a share of one round's indices."""
    block = lay_block(program, workspace.block, workspace.variables)
    evaluate_indices(program, block, rules, indices, first, stop, centre, workspace.counters)
