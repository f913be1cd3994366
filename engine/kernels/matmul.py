"""A small matrix times a block of points, with the sums held in registers."""

from engine.arrays import Bits, Floats
from engine.kernels.jit import inner
from engine.kernels.simd import LANES, load, splat, store

PANEL = 4  # rows computed at once


@inner
def multiply(
    matrix: Floats,
    columns: Bits,
    first: int,
    count: int,
    triangular: bool,
    block: Floats,
    product: Floats,
    width: int,
) -> None:
    """product[i] = sum of matrix[i, columns[k]] * block[k] over first <= k < count.

    `columns` ascends. A `triangular` matrix is zero beyond column first + i in row i. `product`
    has whole panels of rows.
    """
    last = len(matrix) - 1
    for i in range(0, last + 1, PANEL):
        stop = min(count, first + i + PANEL) if triangular else count
        row0, row1 = matrix[i], matrix[min(i + 1, last)]
        row2, row3 = matrix[min(i + 2, last)], matrix[min(i + 3, last)]
        for p in range(0, width, LANES):
            a = b = c = d = splat(0.0)
            for k in range(first, stop):
                x, column = load(block, k, p), columns[k]
                a += x * row0[column]
                b += x * row1[column]
                c += x * row2[column]
                d += x * row3[column]
            store(product, i, p, a)
            store(product, i + 1, p, b)
            store(product, i + 2, p, c)
            store(product, i + 3, p, d)
