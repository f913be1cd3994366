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
from engine.kernels.jit import inner
from engine.kernels.matmul import PANEL, multiply
from engine.kernels.simd import LANES, Reals, accumulate, load, splat, store
from engine.kernels.singles import add_product, high_half, low_half, narrowed

MAX_VARIABLES = 300  # the interpolant takes 2 n^2 evaluations to build
# From this many variables on, a long random run takes the quadratic form in single precision. That
# rounding has no mean, and is a millionth of the terms of third order that are left anyway.
_SINGLE_FROM = 16
_ROWS = 8
_CALL_SIZE = 2**16  # pairs of variables, times variables, that are evaluated at once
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
    """The data of `_subtract`."""

    code: int  # of the program that gives f
    data: int
    g: Interpolant
    panels: Floats  # the columns of each `_ROWS` rows of `cross`, as pairs of singles; or none
    unit: float  # of those


@program
def _zero(own: Ref[int], shared: Ref[Block], width: int) -> None:
    out = read(shared).out
    for output in range(len(out)):
        for p in range(0, width, LANES):
            store(out, output, p, 0.0)


@inner
def _quartic(g: Interpolant, k: int, z: Reals) -> Reals:
    c = g.quartics
    value: Reals = z * (c[k, 0] + z * (c[k, 1] + z * (c[k, 2] + z * c[k, 3])))
    return value


@inner
def _subtract_in_doubles(g: Interpolant, block: Block, width: int) -> None:
    """Take g - E[g] off the block's first output."""
    size = len(g.cross)
    u, product = rows(block.scratch, 0, size), rows(block.scratch, size, size + PANEL)
    for k in range(len(g.quartics)):
        for p in range(0, width, LANES):
            z = load(block.z, k, p)
            store(u, 2 * k, p, z)
            store(u, 2 * k + 1, p, z * z)
    multiply(g.cross, g.columns, 0, size, True, u, product, width)
    for p in range(0, width, LANES):
        total = splat(g.constant)
        for k in range(len(g.quartics)):
            z, square = load(u, 2 * k, p), load(u, 2 * k + 1, p)
            form = z * load(product, 2 * k, p) + square * load(product, 2 * k + 1, p)
            total += form + _quartic(g, k, z)
        accumulate(block.out, 0, p, -total)


@inner
def _form(panels: Floats, u: Floats) -> Reals:
    """u' cross u in singles. Eight sums at a time keep the multipliers busy."""
    total, first = splat(0.0), 0
    for i in range(0, len(u), _ROWS):
        a = b = c = d = e = f = g = h = splat(0.0)
        for k in range(i + _ROWS - 2):
            x, column = load(u, k, 0), panels[first + k]
            a, b = add_product(a, x, column[0]), add_product(b, x, column[1])
            c, d = add_product(c, x, column[2]), add_product(d, x, column[3])
            e, f = add_product(e, x, column[4]), add_product(f, x, column[5])
            g, h = add_product(g, x, column[6]), add_product(h, x, column[7])
        first += i + _ROWS - 2
        for k, one in enumerate((a, b, c, d, e, f, g, h)):
            total = add_product(total, one, load(u, i + k, 0))
    return total


@inner
def _subtract_in_singles(data: _Controlled, block: Block, width: int) -> None:
    """The same, with the quadratic form in single precision, on twice as many points at once."""
    g, size = data.g, len(data.g.cross)
    u = rows(block.scratch, 0, size + -size % _ROWS)
    for k in range(size, len(u)):
        store(u, k, 0, 0.0)
    for p in range(0, width, 2 * LANES):
        first = second = splat(g.constant)
        for k in range(len(g.quartics)):
            low, high = load(block.z, k, p), load(block.z, k, p + LANES)
            first, second = first + _quartic(g, k, low), second + _quartic(g, k, high)
            z = narrowed(low, high)
            store(u, 2 * k, 0, z)
            store(u, 2 * k + 1, 0, add_product(splat(0.0), z, z))
        form = _form(data.panels, u)
        accumulate(block.out, 0, p, low_half(form) * -data.unit - first)
        accumulate(block.out, 0, p + LANES, high_half(form) * -data.unit - second)


@program
def _subtract(own: Ref[_Controlled], shared: Ref[Block], width: int) -> None:
    """The program of f - (g - E[g])."""
    data, block = read(own), read(shared)
    call(data.code, data.data, refer(block), width)
    if len(data.panels):
        _subtract_in_singles(data, block, width)
    else:
        _subtract_in_doubles(data.g, block, width)


def _in_singles(g: Interpolant) -> tuple[Interpolant, Floats, float]:
    """With the constant that suits the rounded coefficients; and those, with their unit."""
    unit = float(np.abs(g.cross).max()) or 1.0
    rounded = (g.cross / unit).astype(np.float32)
    rounded[np.abs(rounded) < 1e-20] = 0  # their products would be subnormal, which is slow
    excess = float((unit * rounded.astype(float) - g.cross)[1::2, 1::2].sum())
    padded = np.pad(rounded, (0, -len(rounded) % _ROWS))
    panels = [padded[i : i + _ROWS, : i + _ROWS - 2].T for i in range(0, len(padded), _ROWS)]
    pairs = np.ascontiguousarray(np.vstack(panels).repeat(2, axis=1)).view(np.float64)
    return g._replace(constant=g.constant - excess), pairs, unit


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
    pairs = np.transpose(np.tril_indices(leading, -1))
    for part in np.array_split(pairs, 1 + len(pairs) * integrand.variables // _CALL_SIZE):
        k, j = part.T
        corners = f(steps[k, :, None] + steps[j, None]) - centre
        mixed = corners - on_axes[k, :2, None] - on_axes[j, None, :2]
        cross[k, :, j] = to_powers @ mixed @ to_powers.T
    mean = quartics[:, 1].sum() + 3 * quartics[:, 3].sum() + cross[:, 1, :, 1].sum()
    size = 2 * leading
    columns = np.arange(size, dtype=np.uint64)
    g = Interpolant(-float(mean), quartics, cross.reshape(size, size), columns)
    return g, 1 + 6 * leading + 2 * leading * (leading - 1)


def control_variate(
    integrand: Integrand, leading: int | None = None, noisy: bool = False
) -> tuple[Integrand, int]:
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
    plain = integrand.code if isinstance(integrand.code, Stage) else _zero.bind(0)
    form = _in_singles(g) if noisy and variables >= _SINGLE_FROM else (g, np.empty((0, 0)), 1.0)
    controlled = replace(
        integrand,
        code=_subtract.bind(_Controlled(plain.code, plain.data, *form), plain),
        residual=True,
        cost=integrand.cost + 0.04 * size**2,
        scratch_rows=max(integrand.scratch_rows, 2 * size + PANEL),
    )
    if plain is integrand.code:
        return controlled, spent

    def function(z: Floats, variates: Floats) -> Floats:
        """A second output is the first plus its own error, and so takes the same control."""
        return integrand.values(z, variates) + controlled.values(z, variates)[:1]

    return replace(controlled, code=function), spent
