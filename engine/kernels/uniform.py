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


# The four words of the state travel in the bits of `Reals`, so that they can stay in registers.
@traced
def _word(a: Reals, b: Reals, counter: Reals) -> Reals:
    return (a.as_words() + b.as_words() + counter.as_words()).as_reals()


@traced
def _folded(b: Reals) -> Reals:
    return (b.as_words() ^ (b.as_words() >> 11)).as_reals()


@traced
def _ninefold(c: Reals) -> Reals:
    return (c.as_words() + (c.as_words() << 3)).as_reals()


@traced
def _turned(c: Reals, word: Reals) -> Reals:
    return (((c.as_words() << 24) | (c.as_words() >> 40)) + word.as_words()).as_reals()


@traced
def _counted(counter: Reals) -> Reals:
    return (counter.as_words() + 1).as_reals()


@traced
def _uniform(word: Reals) -> Reals:
    return cell_centre(word.as_words() >> (64 - BITS))


@traced
def _get(state: Any, row: int) -> Reals:
    bits: Reals = state[row, 0].as_reals()
    return bits


@traced
def _set(state: Any, row: int, bits: Reals) -> None:
    state[row, 0] = bits.as_words()


def streams(seed: np.random.SeedSequence) -> Bits:
    """A state for each lane: three hashed words and the counter."""
    state = np.ones((4, LANES), np.uint64)
    state[:3] = seed.generate_state(3 * LANES, np.uint64).reshape(3, LANES)
    return state


@inner
def fill_random(block: Floats, rows: int, width: int, state: Bits) -> None:
    """Fill the leading rows and columns with uniform numbers, and advance the state."""
    a, b, c, counter = _get(state, 0), _get(state, 1), _get(state, 2), _get(state, 3)
    for row in range(rows):
        for p in range(0, width, LANES):
            word = _word(a, b, counter)
            a, b, c, counter = _folded(b), _ninefold(c), _turned(c, word), _counted(counter)
            store(block, row, p, _uniform(word))
    for row, bits in enumerate((a, b, c, counter)):
        _set(state, row, bits)
