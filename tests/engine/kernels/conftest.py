import numba
import numpy as np
import pytest

from engine.kernels.simd import LANES, load, store


@pytest.fixture(scope="session")
def elementwise():
    """Turns a function of vectors into one of arrays."""

    def wrap(function):
        @numba.njit
        def loop(block):
            for p in range(0, block.shape[1], LANES):
                store(block, 0, p, function(load(block, 0, p)))

        def apply(x):
            block = np.concatenate([x, np.ones(-len(x) % LANES)])[None]
            loop(block)
            return block[0, : len(x)]

        apply.compiled = loop
        return apply

    return wrap
