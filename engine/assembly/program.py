"""The compiled integrand of a price, as a chain of stages.

On a block of points the model's stages give the log prices. Those become the terms w exp(X), the
payoff's stages turn the terms into outputs, and the outputs are discounted.
"""

from typing import NamedTuple

from engine.arrays import Floats, Integers
from engine.integration.program import Block, program
from engine.kernels.binding import Ref, call, read, refer, rows
from engine.kernels.elementary import exp
from engine.kernels.jit import formula
from engine.kernels.matmul import PANEL
from engine.kernels.simd import LANES, load, splat, store
from engine.models.workspace import Workspace


class Chain(NamedTuple):
    """The data of `run_chain`."""

    stages: Integers  # the code and the data of each, in turn
    path_stages: int  # how many of them are the paths'
    weights: Floats
    discount: float
    known: Floats  # added to each output
    checks_forward: bool  # whether the last output is the gross forward, whose mean is known
    # The weights are logs, and the terms stay so. It has no default, which a kernel would not fill.
    in_logs: bool


@formula
def term_rows(terms: int) -> int:
    """The scratch that the program needs beside that of its stages."""
    return 2 * terms + PANEL


@formula
def chain_cost(terms: int, checks_forward: bool) -> float:
    """The work of the program at one point, beside that of its stages."""
    return 2.0 + terms * (2.0 + 2.0 * checks_forward)


@program
def run_chain(own: Ref[Chain], shared: Ref[Block], width: int) -> None:
    """Lay a `Workspace` over the block's scratch, and call each stage on it in turn."""
    chain, block = read(own), read(shared)
    count, out = len(chain.weights), block.out
    terms, loadings = rows(block.scratch, 0, count), rows(block.scratch, count + PANEL, count)
    scratch = rows(block.scratch, 2 * count + PANEL, len(block.scratch) - 2 * count - PANEL)
    space = refer(
        Workspace(
            block.z, block.variables, block.listed, block.variates, terms, loadings, scratch, out
        )
    )
    for k in range(len(chain.stages) // 2):
        for i in range(count if k == chain.path_stages else 0):
            for p in range(0, width, LANES):
                x, weight = load(terms, i, p), chain.weights[i]
                store(terms, i, p, x + weight if chain.in_logs else exp(x) * weight)
        call(chain.stages[2 * k], chain.stages[2 * k + 1], space, width)
    for p in range(0, width if chain.checks_forward else 0, LANES):
        gross = splat(0.0)
        for i in range(count):
            b = load(loadings, i, p)
            gross += abs(load(terms, i, p)) * exp(0.5 * b * b)
        store(out, len(out) - 1, p, gross)
    for output in range(len(chain.known)):
        for p in range(0, width, LANES):
            store(out, output, p, load(out, output, p) * chain.discount + chain.known[output])
