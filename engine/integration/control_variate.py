"""CV and CV5: subtract the sparse-grid interpolant of total degree 2, whose mean is known.

On Gauss-Hermite rules of 1, 3 and 5 nodes that interpolant is a quartic in each variable plus a
quadratic form in (z, z^2), so it costs one more triangular matrix product for each block.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Bits, Floats
from engine.integration.integrand import Integrand
from engine.integration.program import Block, program
from engine.kernels.binding import Ref, Stage, call, read, refer, rows
from engine.kernels.matmul import PANEL, multiply
from engine.kernels.simd import LANES, load, splat, store

MAX_VARIABLES = 300  # the interpolant takes 2 n^2 evaluations to build
_THREE = np.sqrt(3.0) * np.array([1, -1])
_FIVE = np.sqrt(5 + np.sqrt(10.0) * np.array([1, 1, -1, -1])) * np.array([1, -1, 1, -1])


class Interpolant(NamedTuple):
    """g(z) - E[g] = constant + sum_k quartics[k] . (z_k, .., z_k^4) + u' cross u.

    Here u = (z_1, z_1^2, z_2, z_2^2, ...), and `cross` is strictly lower triangular.
    """

    constant: float
    quartics: Floats
    cross: Floats
    columns: Bits


class _Controlled(NamedTuple):
    code: int  # of the program that gives f
    data: int
    g: Interpolant


@program
def _zero(own: Ref[int], shared: Ref[Block], width: int) -> None:
    out = read(shared).out
    for output in range(len(out)):
        for p in range(0, width, LANES):
            store(out, output, p, 0.0)


@program
def _subtract(own: Ref[_Controlled], shared: Ref[Block], width: int) -> None:
    controlled, block = read(own), read(shared)
    call(controlled.code, controlled.data, refer(block), width)
    g, size = controlled.g, len(controlled.g.cross)
    u, product = rows(block.scratch, 0, size), rows(block.scratch, size, size + PANEL)
    for k in range(len(g.quartics)):
        for p in range(0, width, LANES):
            z = load(block.z, k, p)
            store(u, 2 * k, p, z)
            store(u, 2 * k + 1, p, z * z)
    multiply(g.cross, g.columns, 0, size, True, u, product, width)
    for p in range(0, width, LANES):
        odd, even = splat(g.constant), splat(0.0)
        for k in range(len(g.quartics)):
            z, square, c = load(u, 2 * k, p), load(u, 2 * k + 1, p), g.quartics[k]
            odd += z * (load(product, 2 * k, p) + (square * c[2] + c[0]))
            even += square * (load(product, 2 * k + 1, p) + (square * c[3] + c[1]))
        store(block.out, 0, p, load(block.out, 0, p) - odd - even)


def interpolant(integrand: Integrand, leading: int) -> tuple[Interpolant, int]:
    """The interpolant in the leading variables, and the evaluations that it took."""
    origin = np.zeros((1, integrand.variables))
    units = np.eye(leading, integrand.variables)

    def f(z: Floats) -> Floats:
        return integrand.at(z.reshape(-1, z.shape[-1]))[:, 0].reshape(z.shape[:-1])

    centre = f(origin)[0]
    steps = units[:, None] * _THREE[:, None]
    on_axes = f(units[:, None] * np.append(_THREE, _FIVE)[:, None]) - centre
    quartics = on_axes[:, 2:] @ np.linalg.inv(_FIVE[:, None] ** np.arange(1, 5)).T
    to_powers = np.linalg.inv(_THREE[:, None] ** np.arange(1, 3))
    cross = np.zeros((leading, 2, leading, 2))
    for k in range(1, leading):
        corners = f(steps[k][:, None, None] + steps[:k]) - centre
        mixed = corners - on_axes[k, :2, None, None] - on_axes[:k, :2]
        cross[k, :, :k] = np.tensordot(to_powers, mixed @ to_powers.T, 1)
    mean = quartics[:, 1].sum() + 3 * quartics[:, 3].sum() + cross[:, 1, :, 1].sum()
    size = 2 * leading
    columns = np.arange(size, dtype=np.uint64)
    g = Interpolant(-float(mean), quartics, cross.reshape(size, size), columns)
    return g, 1 + 6 * leading + 2 * leading * (leading - 1)


def control_variate(integrand: Integrand, leading: int | None = None) -> tuple[Integrand, int]:
    """The integrand less its interpolant, and the evaluations spent on that."""
    variables = integrand.variables
    if not variables:
        return integrand, 0
    if leading is None and variables > MAX_VARIABLES:
        raise ValueError(
            f"CV takes at most {MAX_VARIABLES} variables, and this problem has {variables}: use CV5"
        )
    g, spent = interpolant(integrand, min(leading or variables, variables))
    size = len(g.cross)
    inner = integrand.code if isinstance(integrand.code, Stage) else _zero.bind(0)
    controlled = replace(
        integrand,
        code=_subtract.bind(_Controlled(inner.code, inner.data, g), inner),
        cost=integrand.cost + 0.04 * size**2,
        scratch_rows=max(integrand.scratch_rows, 2 * size + PANEL),
    )
    if inner is integrand.code:
        return controlled, spent
    return replace(
        controlled, code=lambda z, y: integrand.values(z, y) + controlled.values(z, y)
    ), spent
