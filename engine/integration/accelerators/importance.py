"""IS: centre the variables where integrand times density is largest.

Where the integrand is rarely large, nearly all of its mean comes from there. For a sampler each
variable is also widened to cover the peak's flanks, as too narrow a law gives rare, huge weights
that a sample's own error does not show. An integrand with distant peaks gains little, and may get
an error that is too small.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from engine.arrays import Bits, Floats
from engine.integration.integrand import Integrand
from engine.integration.program import Block, program
from engine.kernels.binding import Ref, Stage, call, read, refer, rows
from engine.kernels.elementary import exp
from engine.kernels.simd import LANES, load, splat, store

_STEP = 1e-5
_PROBES, _WIDEST = np.array([-6, -4, -2, 2, 4, 6.0]), 2.0
_TABLE_REACH = 8.0  # the tables of the other laws' quantiles end just beyond


class _Moved(NamedTuple):
    """The data of `_weighted`."""

    code: int  # of the program that gets shifts + scales * z
    data: int
    shifts: Floats
    scales: Floats
    at_origin: float  # the log of the likelihood ratio
    every: Bits


@program
def _weighted(own: Ref[_Moved], shared: Ref[Block], width: int) -> None:
    """Run the inner program at the moved points, and multiply by the likelihood ratio."""
    moved, block = read(own), read(shared)
    variables = len(moved.every)
    z = rows(block.scratch, 0, variables)
    for variable in range(variables):
        for p in range(0, width, LANES):
            store(z, variable, p, moved.shifts[variable])
    for k in range(block.listed):
        variable = int(block.variables[k])
        for p in range(0, width, LANES):
            x = load(block.z, k, p) * moved.scales[variable] + moved.shifts[variable]
            store(z, variable, p, x)
    rest = rows(block.scratch, variables, len(block.scratch) - variables)
    dense = Block(z, moved.every, variables, block.variates, rest, block.out)
    call(moved.code, moved.data, refer(dense), width)
    for p in range(0, width, LANES):
        exponent = splat(moved.at_origin)
        for k in range(block.listed):
            shift, scale = moved.shifts[block.variables[k]], moved.scales[block.variables[k]]
            x = load(block.z, k, p)
            exponent -= x * (x * (0.5 * (scale * scale - 1)) + shift * scale)
        for output in range(len(block.out)):
            store(block.out, output, p, load(block.out, output, p) * exp(exponent))


def _under(integrand: Integrand, shifts: Floats, scales: Floats) -> Integrand:
    """The integrand at shifts + scales * z, times the likelihood ratio."""
    at_origin, inner = float((np.log(scales) - shifts**2 / 2).sum()), integrand.code
    measures = tuple(zip(shifts.tolist(), scales.tolist(), strict=True))[: len(integrand.laws)]

    def function(z: Floats, variates: Floats) -> Floats:
        moved = shifts[:, None] + scales[:, None] * z
        ratio = np.exp(np.log(scales).sum() + 0.5 * (z * z - moved * moved).sum(axis=0))
        weighted: Floats = integrand.values(moved, variates) * ratio
        return weighted

    if not isinstance(inner, Stage):
        return replace(integrand, code=function, measures=measures)
    data = _Moved(inner.code, inner.data, shifts, scales, at_origin, integrand.every_variable)
    scratch = integrand.scratch_rows + integrand.variables
    return replace(
        integrand, code=_weighted.bind(data, inner), measures=measures, scratch_rows=scratch
    )


def _lines(variables: int) -> Iterator[Floats]:
    """Where to probe the peak: along each axis, and for a ridge between the leading ones."""
    axes = np.eye(variables)
    yield from axes
    for first, second in combinations(axes[:5], 2):
        yield from ((first + sign * second) / np.sqrt(2) for sign in (1, -1))


def change_measure(integrand: Integrand, sampled: bool) -> tuple[Integrand, int]:
    """The integrand under the new measure, and the evaluations spent on finding that."""
    from scipy.optimize import minimize

    variables, spent = integrand.variables, 0
    if not variables:
        return integrand, 0

    def heights(z: Floats) -> Floats:
        nonlocal spent
        spent += len(z)
        values = integrand.at(z)[:, 0]
        logs: Floats = np.log(np.maximum(values, 1e-300)) - 0.5 * (z * z).sum(axis=1)
        return np.where(values > 1e-300, logs, logs - 1e3)

    def depth(z: Floats) -> tuple[float, Floats]:
        around = heights(z + _STEP * np.eye(variables + 1, variables, -1))
        return -around[0], (around[0] - around[1:]) / _STEP

    # The integrand may underflow at the origin, so start from the best point on a ray.
    ray = integrand.guard.uphill(variables)
    starts = np.linspace(0, 38, 39)[:, None] * ray / (np.linalg.norm(ray) or 1)
    reach = np.full(variables, 38.0)
    reach[: len(integrand.laws)] = _TABLE_REACH if sampled else 0.0
    found = minimize(
        depth,
        starts[heights(starts).argmax()],
        jac=True,
        method="L-BFGS-B",
        bounds=list(zip(-reach, reach, strict=True)),
        options={"maxiter": 30, "gtol": 1e-2},
    )
    scales = np.ones(variables)
    for line in _lines(variables) if sampled else ():
        # A normal law of scale s falls by (t / s)^2 / 2 over t, and must fall no faster than this.
        drops = np.maximum(-found.fun - heights(found.x + _PROBES[:, None] * line), 1e-9)
        needed = min((np.abs(_PROBES) / np.sqrt(2 * drops)).max(), _WIDEST)
        scales = np.maximum(scales, needed * (line != 0))
    return _under(integrand, np.array(found.x), scales), spent
