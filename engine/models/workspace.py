"""Where a model and a payoff meet: the rows that each compiled stage reads and writes.

A stage is a callback that is decorated with `stage`. It gets its own data and this workspace, so
that any model's stages can be followed by any payoff's.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Bits, Floats
from engine.kernels.binding import callback_on, rows
from engine.kernels.jit import inner


class Workspace(NamedTuple):
    """One column for each point of a block. Term i belongs to date i // assets, asset i % assets.

    The paths' stages leave log(price / base) in `terms`, with the smoothed normal x held at 0.
    The payoff's stage then finds weight x price there, so that along x a term is t exp(b x).
    """

    z: Floats  # these four are those of the integrator's `Block`
    variables: Bits
    listed: int
    variates: Floats
    terms: Floats  # t; `PANEL` spare rows follow them in memory
    loadings: Floats  # b
    scratch: Floats  # for each stage in turn
    out: Floats


_MATRIX = np.empty((2, 2))
stage = callback_on(Workspace(_MATRIX, np.empty(2, np.uint64), 0, *[_MATRIX] * 5))


class Partials(NamedTuple):
    """A payoff's derivatives in its terms, which it leaves in the scratch for the paths.

    Each has a row for each term, after a row for each asset's price today.
    """

    value: Floats  # V, in one row
    firsts: Floats  # D_i = t_i dV/dt_i
    lefts: Floats  # pairs u, w, with G_ij = t_i t_j d2V/dt_i dt_j the sum of their u_i w_j
    rights: Floats
    early: Floats  # the sum of the parts of V, each times how long before maturity it is paid
    spare: Floats


def partial_rows(size: int, pairs: int) -> int:
    return 2 + size * (1 + 2 * pairs)


@inner
def partials(space: Workspace, size: int, pairs: int) -> Partials:
    """Lay them over the scratch. `size` counts the terms and the assets."""
    scratch, used = space.scratch, 1 + size * (1 + 2 * pairs)
    return Partials(
        rows(scratch, 0, 1),
        rows(scratch, 1, size),
        rows(scratch, 1 + size, size * pairs),
        rows(scratch, 1 + size + size * pairs, size * pairs),
        rows(scratch, used, 1),
        rows(scratch, used + 1, len(scratch) - used - 1),
    )
