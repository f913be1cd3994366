"""Sobol points in Gray-code order, with the direction numbers of Joe and Kuo (2008)."""

from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

import numpy as np

from engine.arrays import Bits, Floats, Integers
from engine.kernels.jit import inner, kernel
from engine.kernels.simd import LANES, Reals, Words, splat, store, traced
from engine.kernels.uniform import BITS, cell_centre

DEPTH = 40  # the sequence has 2^DEPTH points. It is a multiple of `LANES`


@cache
def _joe_kuo() -> tuple[Integers, Integers]:
    # Reading SciPy's table directly avoids importing scipy.stats, which takes most of a second.
    with (files("scipy") / "stats" / "_sobol_direction_numbers.npz").open("rb") as file:
        table = np.load(file)
        return table["poly"].astype(np.int64), table["vinit"].astype(np.int64, order="C")


@kernel
def _extend(polynomials: Integers, initial: Integers, numbers: Integers) -> None:
    """Each variable's direction numbers, by the recurrence of its primitive polynomial."""
    for row in range(len(numbers)):
        degree = 0
        while polynomials[row] >> (degree + 1):
            degree += 1
        for k in range(DEPTH):
            if row == 0 or k < degree:
                numbers[row, k] = (initial[row, k] if row else 1) << (BITS - 1 - k)
                continue
            number = numbers[row, k - degree] >> degree
            for back in range(1, degree + 1):
                if (polynomials[row] >> (degree - back)) & 1:
                    number ^= numbers[row, k - back]
            numbers[row, k] = number


@lru_cache(16)
def directions(variables: int) -> Bits:
    """A row for each variable: its direction numbers, and last its digital shift, which is 0.

    It is shared between calls, so never to be written to.
    """
    numbers = np.zeros((variables, DEPTH + 1), np.int64)
    _extend(*_joe_kuo(), numbers)
    return numbers.view(np.uint64)


@traced
def _add_column(total: Reals, masks: Any, digit: int, k: int, column: Words) -> Reals:
    """Addition of bits is XOR. The sums travel as reals, the only vectors that a kernel holds."""
    added: Words = total.as_words() ^ (masks[digit, k] & column)
    return added.as_reals()


@traced
def _store_bits(matrix: Any, row: int, k: int, total: Reals) -> None:
    matrix[row, k] = total.as_words()


@kernel
def _multiply(numbers: Integers, noise: Integers) -> None:
    """Overwrite `noise`, by scramble and variable, with the numbers times the unit lower-triangular
    matrix that it defines. The k-th number has no digit beyond the k-th."""
    masks, columns = np.empty((DEPTH, DEPTH), np.int64), np.empty(DEPTH, np.int64)
    for row in range(len(numbers)):
        for digit in range(DEPTH):
            for k in range(DEPTH):
                masks[digit, k] = -((numbers[row, k] >> (BITS - 1 - digit)) & 1)
        for own in noise:
            for digit in range(DEPTH):
                place = BITS - 1 - digit
                columns[digit] = (1 << place) | (own[row, digit] & ((1 << place) - 1))
            for k in range(0, DEPTH, LANES):
                total = splat(0.0)
                for digit in range(k + LANES):
                    total = _add_column(total, masks, digit, k, columns[digit])
                _store_bits(own, row, k, total)


def scrambled(numbers: Bits, random: np.random.Generator, count: int) -> Bits:
    """This many copies, each with Matousek's linear scramble and a digital shift on all 52 bits."""
    noise: Bits = random.bit_generator.random_raw((count, *numbers.shape))
    noise >>= np.uint64(64 - BITS)
    _multiply(numbers.view(np.int64), noise.view(np.int64))
    return noise


@inner
def _move(numbers: Bits, source: int, target: int, cells: Bits, column: int) -> None:
    """Turn a column of cells from those of point `source` into those of point `target`."""
    change = source ^ target
    change ^= change >> 1
    k = 0
    while change:
        if change & 1:
            for row in range(len(numbers)):
                cells[row, column] ^= numbers[row, k]
        change >>= 1
        k += 1


@inner
def start_sobol(numbers: Bits, cells: Bits) -> None:
    """Put the first points' cells in all columns but the last, which follows the current block.

    The Gray code is linear, so a block that starts at a multiple of its size is the first block
    XOR its own first point.
    """
    size = cells.shape[1] - 1
    for row in range(len(numbers)):
        cells[row, 0], cells[row, size] = numbers[row, DEPTH], 0
        k, half = 0, 1
        while half < size:
            for p in range(half):
                cells[row, 2 * half - 1 - p] = cells[row, p] ^ numbers[row, k]
            k, half = k + 1, 2 * half


@traced
def _point(cells: Any, row: int, p: int, first: Words) -> Reals:
    return cell_centre(cells[row, p] ^ first)


@inner
def fill_sobol(
    block: Floats, width: int, numbers: Bits, cells: Bits, previous: int, first: int
) -> None:
    """The block of points from `first` on, given that the last one began at `previous`."""
    size = cells.shape[1] - 1
    _move(numbers, previous, first, cells, size)
    for row in range(len(numbers)):
        for p in range(0, width, LANES):
            store(block, row, p, _point(cells, row, p, cells[row, size]))
