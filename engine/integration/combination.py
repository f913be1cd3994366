"""Linear combinations of compiled integrands on the same points, such as their differences."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from engine.arrays import Floats, Integers
from engine.integration.integrand import Integrand
from engine.integration.program import Block, program
from engine.kernels.binding import Ref, Stage, call, read, refer, rows
from engine.kernels.simd import LANES, accumulate, load, store


class _Combination(NamedTuple):
    """The data of `_combine`."""

    parts: Integers  # for each: its code, its data, its outputs, and where its entries end
    entries: Integers  # for each weight: the output that it adds to, and the part's that it takes
    weights: Floats
    widest: int  # the most outputs of any part


@program
def _combine(own: Ref[_Combination], shared: Ref[Block], width: int) -> None:
    """Run each part into the first rows of the scratch, and add its share to the outputs."""
    data, block = read(own), read(shared)
    scratch, entry = rows(block.scratch, data.widest, len(block.scratch) - data.widest), 0
    for row in range(len(block.out)):
        for p in range(0, width, LANES):
            store(block.out, row, p, 0.0)
    for k in range(len(data.parts)):
        found = rows(block.scratch, 0, data.parts[k, 2])
        inner = Block(block.z, block.variables, block.listed, block.variates, scratch, found)
        call(data.parts[k, 0], data.parts[k, 1], refer(inner), width)
        while entry < data.parts[k, 3]:
            target, source = data.entries[entry, 0], data.entries[entry, 1]
            for p in range(0, width, LANES):
                accumulate(block.out, target, p, load(found, source, p) * data.weights[entry])
            entry += 1


def combination(parts: Sequence[Integrand], matrices: Sequence[Floats]) -> Integrand:
    """The sum of each matrix times its part's outputs. All parts have the same variables.

    The result is like the last part but for its code and its cost, so the caller must describe its
    outputs. The end of the scratch is as that part leaves it.
    """
    stages = [cast(Stage, part.code) for part in parts]
    entries, sizes = list(map(np.argwhere, matrices)), [len(part.groups) for part in parts]
    ends = np.cumsum(list(map(len, entries)))
    data = _Combination(
        np.column_stack([[stage[:2] for stage in stages], sizes, ends]),
        np.ascontiguousarray(np.vstack(entries)),
        np.concatenate([matrix[matrix != 0] for matrix in matrices]),
        max(sizes),
    )
    return replace(
        parts[-1],
        code=_combine.bind(data, stages),
        cost=sum(part.cost for part in parts) + len(data.weights),
        variable_cost=sum(part.variable_cost for part in parts),
        scratch_rows=data.widest + max(part.scratch_rows for part in parts),
    )
