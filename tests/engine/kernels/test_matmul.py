import numba
import numpy as np
import pytest

from engine.kernels.matmul import PANEL, multiply


@numba.njit
def product(matrix, columns, first, triangular, block):
    out = np.empty((len(matrix) + PANEL, block.shape[1]))
    multiply(matrix, columns, first, len(columns), triangular, block, out, block.shape[1])
    return out[: len(matrix)]


@pytest.mark.parametrize("triangular", [False, True])
@pytest.mark.parametrize("first", [0, 2])
@pytest.mark.parametrize("rows", [1, 4, 7, 25])
def test_the_product_over_chosen_columns_matches_numpy(rows, first, triangular):
    random = np.random.default_rng(0)
    matrix = random.normal(size=(rows, rows + first))
    matrix = np.tril(matrix, first) if triangular else matrix
    columns = np.array([k for k in range(rows + first) if k % 5 != 3], np.uint64)
    block = random.normal(size=(len(columns), 64))
    expected = matrix[:, columns[first:]] @ block[first:]
    np.testing.assert_allclose(
        product(matrix, columns, first, triangular, block), expected, atol=1e-13
    )
