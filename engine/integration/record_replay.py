"""Record and replay: how compiled integrators serve a Python function.

Such a function is fast only on many points at once, and a kernel cannot call it. So an integrator
first runs a program that only records its points. The function is called on all of them, and a
second program can then play its values back in the same order.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.integration.integrand import Integrand
from engine.integration.program import Block, Program, copy_columns, program
from engine.kernels.binding import Ref, read, rows
from engine.kernels.simd import LANES, store


class _Buffer(NamedTuple):
    """A column for each point that is recorded or replayed."""

    columns: Floats  # the normal variables and then the other variates, or else the outputs
    position: Integers  # of the next point, and how many points of the next block to leave out


@program
def _record(own: Ref[_Buffer], shared: Ref[Block], width: int) -> None:
    """Append the block's points to the buffer, and give zeros as their values."""
    buffer, block = read(own), read(shared)
    start, skip = buffer.position[0], buffer.position[1]
    for k in range(block.listed):
        target = rows(buffer.columns, int(block.variables[k]), 1)
        copy_columns(rows(block.z, k, 1), skip, target, start, width - skip)
    variates = rows(buffer.columns, len(block.z), len(block.variates))
    copy_columns(block.variates, skip, variates, start, width - skip)
    buffer.position[0], buffer.position[1] = start + width - skip, 0
    for output in range(len(block.out)):
        for p in range(0, width, LANES):
            store(block.out, output, p, 0.0)


@program
def _replay(own: Ref[_Buffer], shared: Ref[Block], width: int) -> None:
    buffer, block = read(own), read(shared)
    copy_columns(buffer.columns, buffer.position[0], block.out, 0, width)
    buffer.position[0] += width


class Recorder:
    """Its `program` records this many points, and after `replay` gives their values."""

    def __init__(self, integrand: Integrand, points: int, dense: bool) -> None:
        """`dense` points list every variable."""
        self.integrand, other_laws = integrand, len(integrand.laws)
        self.sizes = integrand.variables, other_laws, len(integrand.groups), 0
        columns = (np.empty if dense else np.zeros)((integrand.variables + other_laws, points))
        self.buffer = _Buffer(columns, np.zeros(2, np.int64))
        self.stage = _record.bind(self.buffer)

    @property
    def program(self) -> Program:
        return Program(self.stage.code, self.stage.data, *self.sizes)

    def skip(self, points: int) -> None:
        """Leave out this many points of the next block."""
        self.buffer.position[1] = points

    def evaluate(self) -> Floats:
        """The outputs at the recorded points."""
        columns, variables = self.buffer.columns, self.integrand.variables
        return self.integrand.values(columns[:variables], columns[variables:])

    def replay(self, values: Floats) -> None:
        """From now on the program plays these values."""
        self.buffer = _Buffer(np.array(values, order="C"), np.zeros(2, np.int64))
        self.stage = _replay.bind(self.buffer)
