import numba
import numpy as np
import pytest
from scipy.stats import qmc

from engine.kernels.sobol import directions, fill_sobol, scrambled, start_sobol


@numba.njit
def points(numbers, start, blocks):
    out = np.empty((blocks, len(numbers), 64))
    cells = np.empty((len(numbers), 65), np.uint64)
    start_sobol(numbers, cells)
    previous = 0
    for k in range(blocks):
        fill_sobol(out[k], 64, numbers, cells, previous, start + 64 * k)
        previous = start + 64 * k
    return out


def sequence(numbers, start, count):
    return np.hstack(list(points(numbers, start, count // 64))).T


@pytest.mark.parametrize(("variables", "start"), [(1, 0), (25, 0), (25, 64 * 1001), (2520, 0)])
def test_the_plain_sequence_is_scipys_moved_by_half_a_cell(variables, start):
    expected = qmc.Sobol(variables, scramble=False).fast_forward(start or 1).random(255)
    found = sequence(directions(variables), start, 256)
    np.testing.assert_array_equal(found[:255] if start else found[1:], expected + 2.0**-53)


def test_the_deepest_direction_numbers_are_scipys():
    expected = qmc.Sobol(200, scramble=False, bits=52)._sv[:, :40]
    np.testing.assert_array_equal(directions(200)[:, :40], expected)


def test_a_scramble_keeps_the_strata_and_fills_all_bits():
    u = sequence(scrambled(directions(25), np.random.default_rng(0), 1)[0], 0, 1024)
    assert (np.sort((u * 1024).astype(int), axis=0) == np.arange(1024)[:, None]).all()
    assert len({tuple(cell) for cell in (u[:, :2] * 32).astype(int)}) == 1024
    assert ((u * 2.0**52).astype(np.int64) & 1).mean() == pytest.approx(0.5, abs=0.1)


def test_a_scrambled_point_is_uniform():
    numbers, random = directions(3), np.random.default_rng(0)
    u = np.array([sequence(one, 0, 64)[5] for one in scrambled(numbers, random, 2000)])
    assert np.abs(np.sort(u, axis=0).T - np.linspace(0, 1, 2000)).max() < 2 / np.sqrt(2000)
