"""Uniform numbers from the SFC64 generator, eight independent streams at a time."""

from typing import Any

import numpy as np

from engine.arrays import Bits, Floats
from engine.kernels.jit import inner
from engine.kernels.simd import LANES, Reals, Words, store, traced

BITS = 52


def cell_centre(cell: Words) -> Reals:
    """The midpoint of one of 2^52 cells of [0, 1], which is never 0 or 1."""
    return (cell | (0x3FF << BITS)).as_reals() - (1.0 - 2.0 ** -(BITS + 1))


@traced
def _draw(state: Any) -> Reals:
    a, b, c, counter = (state[row, 0] for row in range(4))
    word = a + b + counter
    state[0, 0] = b ^ (b >> 11)
    state[1, 0] = c + (c << 3)
    state[2, 0] = ((c << 24) | (c >> 40)) + word
    state[3, 0] = counter + 1
    return cell_centre(word >> (64 - BITS))


def streams(seed: np.random.SeedSequence) -> Bits:
    """A state for each lane: three hashed words and the counter."""
    state = np.ones((4, LANES), np.uint64)
    state[:3] = seed.generate_state(3 * LANES, np.uint64).reshape(3, LANES)
    return state


@inner
def fill_random(block: Floats, rows: int, width: int, state: Bits) -> None:
    for row in range(rows):
        for p in range(0, width, LANES):
            store(block, row, p, _draw(state))
