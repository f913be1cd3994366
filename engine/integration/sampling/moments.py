"""The compiled sampling loop: draw a block of points, evaluate it, and add up powers of the values.

The first three powers give the mean, the variance and the skewness; see `power_sums`.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Bits, Floats, Integers
from engine.integration.program import BLOCK, Program, block_memory, evaluate, lay_block
from engine.kernels.box_muller import PAIR, box_muller
from engine.kernels.jit import formula, inner, non_allocating
from engine.kernels.normal import to_normal
from engine.kernels.quantile_table import Quantiles, to_variates
from engine.kernels.simd import LANES, accumulate, load, splat
from engine.kernels.sobol import fill_sobol, start_sobol
from engine.kernels.uniform import fill_random


class Segment(NamedTuple):
    """The points from `start` up to `stop` of one sequence."""

    source: Bits  # Sobol direction numbers, or the state of the random streams
    sobol: bool
    start: int
    stop: int


@inner
def _add_powers(out: Floats, skip: int, width: int, moments: Floats, sums: Floats) -> None:
    """Add the columns from `skip` up to `width` to `sums`, lane by lane. The others are made 0."""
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


class SamplingWorkspace(NamedTuple):
    """The memory that one thread samples in."""

    block: Floats
    every: Bits
    sums: Floats
    cells: Bits
    tails: Floats
    places: Bits


@formula
def sampling_workspace(program: Program) -> SamplingWorkspace:
    numbers = program.variables * BLOCK
    return SamplingWorkspace(
        block_memory(program),
        np.arange(program.variables).view(np.uint64),
        np.empty((program.outputs, 3 * LANES)),
        np.empty((program.variables, BLOCK + 1), np.uint64),
        np.empty((1, numbers + LANES)),
        np.empty((2, numbers), np.uint64),
    )


@inner
def _sample(
    program: Program,
    workspace: SamplingWorkspace,
    quantiles: Quantiles,
    segment: Segment,
    moments: Floats,
) -> None:
    """Put the first point's outputs in moments[0], and in row k the sum of (f - that)^k."""
    block, variables = lay_block(program, workspace.block, workspace.every), program.variables
    sums, cells, tails, places = workspace.sums, workspace.cells, workspace.tails, workspace.places
    for output in range(len(sums)):
        for p in range(3 * LANES):
            sums[output, p] = 0.0
    if segment.sobol:
        start_sobol(segment.source, cells)
    previous = 0
    for first in range(segment.start // BLOCK * BLOCK, segment.stop, BLOCK):
        skip, width = max(segment.start - first, 0), min(BLOCK, segment.stop - first)
        if segment.sobol:
            fill_sobol(block.z, width, segment.source, cells, previous, first)
            to_normal(block.z, variables, width, tails, places)
        else:
            fill_random(block.z, variables, width + -width % PAIR, segment.source)
            box_muller(block.z, variables, width + -width % PAIR)
        previous = first
        to_variates(quantiles, block.z, block.variates, width)
        evaluate(program, block, width)
        if first <= segment.start:
            for output in range(len(sums)):
                moments[0, output] = block.out[output, skip]
        _add_powers(block.out, skip, width, moments, sums)
    for output in range(len(sums)):
        for p in range(3 * LANES):
            moments[1 + p // LANES, output] += sums[output, p]


@non_allocating
def sample(
    program: Program,
    workspace: SamplingWorkspace,
    quantiles: Quantiles,
    sources: Bits,
    sobol: bool,
    spans: Integers,
    moments: Floats,
) -> None:
    """The sums of several segments. A span is a sequence, a start and a stop.

    Sobol points have a source for each sequence, and random points one for each segment.
    """
    for k in range(len(spans)):
        source = sources[spans[k, 0] if sobol else k]
        segment = Segment(source, sobol, spans[k, 1], spans[k, 2])
        _sample(program, workspace, quantiles, segment, moments[k])
