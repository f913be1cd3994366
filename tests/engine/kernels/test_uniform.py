import numba
import numpy as np

from engine.kernels.simd import LANES
from engine.kernels.uniform import fill_random, streams


@numba.njit
def draw(state, count):
    block = np.empty((count, LANES))
    fill_random(block, count, LANES, state)
    return block


def test_each_lane_is_numpys_sfc64():
    state = streams(np.random.SeedSequence(0))
    start = state.copy()
    drawn = np.vstack([draw(state, 300), draw(state, 700)])
    for lane in range(LANES):
        twin = np.random.SFC64()
        twin.state = twin.state | {"state": {"state": start[:, lane].copy()}}
        cells = twin.random_raw(1000) >> np.uint64(12)
        np.testing.assert_array_equal(drawn[:, lane], (cells + 0.5) * 2.0**-52)
    assert len(np.unique(drawn)) == drawn.size


def test_the_extreme_words_give_neither_zero_nor_one():
    state = np.zeros((4, LANES), np.uint64)
    state[0, 1] = 2**64 - 1
    assert draw(state, 1)[0, :2].tolist() == [2.0**-53, 1 - 2.0**-53]
