"""The sampling loop: draw a block of points, evaluate it, and add up powers of the values."""

from typing import NamedTuple

import numpy as np

from engine.accelerators.control_variate import Interpolant, subtract_interpolant
from engine.arrays import Bits, Floats
from engine.kernels.box_muller import PAIR, box_muller
from engine.kernels.jit import inner, kernel
from engine.kernels.matmul import PANEL
from engine.kernels.normal import to_normal
from engine.kernels.simd import LANES, accumulate, load, splat
from engine.kernels.sobol import fill_sobol, start_sobol
from engine.kernels.uniform import fill_random
from engine.program import BLOCK, Program, evaluate, set_clock, workspace


class Segment(NamedTuple):
    """The points from `start` up to `stop` of one sequence."""

    source: Bits  # Sobol direction numbers, or the state of the random streams
    sobol: bool
    start: int
    stop: int


@inner
def _add_powers(out: Floats, skip: int, width: int, moments: Floats, sums: Floats) -> None:
    for output in range(len(out)):
        centre = moments[0, output]
        for p in range(skip):
            out[output, p] = centre
        for p in range(width, width + LANES):
            out[output, p] = centre
        first = second = third = splat(0.0)
        for p in range(0, width, LANES):
            x = load(out, output, p) - centre
            first, second, third = first + x, second + x * x, third + x * x * x
        accumulate(sums, output, 0, first)
        accumulate(sums, output, LANES, second)
        accumulate(sums, output, 2 * LANES, third)


@kernel
def sample(
    program: Program,
    tables: Floats,
    every: Bits,
    control: Interpolant,
    segment: Segment,
    moments: Floats,
) -> None:
    """Put the first point's outputs in moments[0], and in row k the sum of (f - that)^k."""
    space, variables = workspace(program), len(every)
    sums = np.empty((len(space.out), 3 * LANES))
    for output in range(len(sums)):
        for p in range(3 * LANES):
            sums[output, p] = 0.0
    powers = np.empty((2 * len(control.cross) + PANEL, space.z.shape[1]))
    cells = np.empty((variables, BLOCK + 1), np.uint64)
    tails = np.empty((1, variables * BLOCK + LANES))
    places = np.empty((2, variables * BLOCK), np.uint64)
    if segment.sobol:
        start_sobol(segment.source, cells)
    previous = 0
    for first in range(segment.start // BLOCK * BLOCK, segment.stop, BLOCK):
        skip, width = max(segment.start - first, 0), min(BLOCK, segment.stop - first)
        if segment.sobol:
            fill_sobol(space.z, width, segment.source, cells, previous, first)
            to_normal(space.z, variables, width, tails, places)
        else:
            fill_random(space.z, variables, width + -width % PAIR, segment.source)
            box_muller(space.z, variables, width + -width % PAIR)
        previous = first
        set_clock(program, space, tables, width)
        evaluate(program, space, every, variables, width)
        if len(control.cross):
            subtract_interpolant(control, space, powers, width)
        if first <= segment.start:
            for output in range(len(sums)):
                moments[0, output] = space.out[output, skip]
        _add_powers(space.out, skip, width, moments, sums)
    for output in range(len(sums)):
        for p in range(3 * LANES):
            moments[1 + p // LANES, output] += sums[output, p]
