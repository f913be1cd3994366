"""A block program: the compiled form of an integrand, which works on up to 64 points at a time.

Each array of a block has a row for each variable or output, and a column for each point. So a loop
along a row fills the processor's vectors, and a whole block stays in its cache.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Bits, Floats
from engine.kernels.binding import call, callback_on, refer, rows
from engine.kernels.jit import formula, inner, non_allocating
from engine.kernels.simd import LANES, load, store

BLOCK = 64  # points in a block, along the fast axis
STRIDE = BLOCK + LANES  # with rows a power of two apart, they would evict each other from cache


class Program(NamedTuple):
    """A `program` callback with its data, and the rows that it needs."""

    code: int
    data: int
    variables: int
    other_laws: int  # this many leading variables are not normal
    outputs: int
    scratch_rows: int


class Block(NamedTuple):
    """One column for each point. Lanes past the last point hold harmless numbers."""

    z: Floats  # row k holds variable `variables[k]`, for k < listed; all other variables are 0
    variables: Bits  # ascending, and with every variable that is not normal
    listed: int
    variates: Floats  # the values of those, for which the leading rows of z only stand
    scratch: Floats
    out: Floats


_MATRIX = np.empty((2, 2))
program = callback_on(Block(_MATRIX, np.empty(2, np.uint64), 0, _MATRIX, _MATRIX, _MATRIX))


@formula
def block_memory(code: Program) -> Floats:
    return np.empty((code.variables + code.other_laws + code.scratch_rows + code.outputs, STRIDE))


@inner
def lay_block(code: Program, memory: Floats, variables: Bits) -> Block:
    """A block with every variable, in its `block_memory`."""
    inputs = code.variables + code.other_laws
    for row in range(inputs):
        for p in range(0, STRIDE, LANES):
            store(memory, row, p, 1.0)
    return Block(
        rows(memory, 0, code.variables),
        variables,
        code.variables,
        rows(memory, code.variables, code.other_laws),
        rows(memory, inputs, code.scratch_rows),
        rows(memory, inputs + code.scratch_rows, code.outputs),
    )


@inner
def evaluate(code: Program, block: Block, width: int) -> None:
    """Fill `block.out`."""
    call(code.code, code.data, refer(block), width)


@inner
def copy_columns(source: Floats, first: int, target: Floats, start: int, width: int) -> None:
    """target[:, start : start + width] = source[:, first : first + width]."""
    whole = width - width % LANES
    for row in range(len(target)):
        for p in range(0, whole, LANES):
            store(target, row, start + p, load(source, row, first + p))
        for p in range(whole, width):
            target[row, start + p] = source[row, first + p]


@non_allocating
def evaluate_at(
    code: Program, memory: Floats, every: Bits, z: Floats, variates: Floats, out: Floats
) -> None:
    """All three matrices have a column for each point."""
    block = lay_block(code, memory, every)
    for start in range(0, out.shape[1], BLOCK):
        width = min(BLOCK, out.shape[1] - start)
        copy_columns(z, start, block.z, 0, width)
        copy_columns(variates, start, block.variates, 0, width)
        evaluate(code, block, width)
        copy_columns(block.out, 0, out, start, width)
