"""The compiled integrand that every integrator calls, a block of points at a time.

    variables -> exponents X (a matrix product) -> time change -> terms w exp(X) -> payoff

The payoff is a callback that the smoothing supplies. It turns the terms into one or more outputs.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numba
import numpy as np

from engine.arrays import Bits, Floats
from engine.kernels.elementary import exp
from engine.kernels.gamma import to_gamma
from engine.kernels.jit import address_of, call, inner, kernel
from engine.kernels.matmul import PANEL, multiply
from engine.kernels.simd import LANES, load, splat, sqrt, store

BLOCK = 64  # points in a block, along the fast axis
_STRIDE = BLOCK + LANES  # with rows a power of two apart, they would evict each other from cache


class Workspace(NamedTuple):
    """One column for each point of a block."""

    z: Floats  # the variables, clock first
    clock: Floats  # the clock's increments
    terms: Floats  # w exp(X), without the factor that is integrated exactly
    slopes: Floats  # the loading b of each term on that factor
    scratch: Floats
    out: Floats


class Contract(NamedTuple):
    """What a payoff reads besides the workspace."""

    strikes: Floats
    digital: bool
    table: Floats  # constants that the smoothing prepared for its own payoff
    extras: Floats  # constants for the Greeks


class Program(NamedTuple):
    """An integrand, as the kernels see it. Arrays that do not apply are empty."""

    weights: Floats
    slopes: Floats
    loadings: Floats  # terms x variables; the clock's columns are zero
    triangular: bool
    drifts: Floats
    steps: Floats
    nu: float
    measure: Floats  # a change of measure: the shift and the scale of each variable, a row each
    offsets: Floats  # what the shifts add to X; the scales are part of the loadings
    payoff: int
    contract: Contract
    scratch_rows: int
    discount: float
    known: Floats  # added to each output
    watch: bool  # whether the last output is the gross forward, whose integral is known


Payoff = Callable[[Workspace, Contract, int], None]


@cache
def payoff_address(payoff: Payoff) -> int:
    matrix = np.empty((2, 2))
    example = Workspace(*[matrix] * 6), Contract(matrix[0], False, matrix, matrix), 0
    return address_of(payoff, tuple(map(numba.typeof, example)))


@kernel
def workspace(program: Program) -> Workspace:
    terms, variables = program.loadings.shape
    clocks, outputs = len(program.steps), len(program.known)
    a = variables
    b = a + clocks
    c = b + terms + PANEL
    d = c + terms
    e = d + max(program.scratch_rows, clocks, 1)
    rows = np.empty((e + outputs, _STRIDE))
    space = Workspace(rows[:a], rows[a:b], rows[b:c], rows[c:d], rows[d:e], rows[e:])
    for p in range(0, BLOCK, LANES):
        for row in range(b):
            store(rows, row, p, 1.0)  # lanes past a block's last point must compute harmlessly
        for i in range(terms):
            store(space.slopes, i, p, program.slopes[i])
    return space


@inner
def _change_time(program: Program, space: Workspace, width: int) -> None:
    """Rescale each Brownian increment from calendar time to the clock's, and add the drift."""
    dates, assets = len(program.steps), len(program.drifts)
    for p in range(0, width, LANES):
        for date in range(dates):
            store(space.scratch, date, p, sqrt(load(space.clock, date, p) / program.steps[date]))
        for asset in range(assets):
            exponent = slope = before = splat(0.0)
            slope_before = 0.0
            for date in range(dates):
                i, ratio = date * assets + asset, load(space.scratch, date, p)
                now = load(space.terms, i, p)
                drift = load(space.clock, date, p) * program.drifts[asset]
                exponent += ratio * (now - before) + drift
                slope += ratio * (program.slopes[i] - slope_before)
                before, slope_before = now, program.slopes[i]
                store(space.terms, i, p, exponent)
                store(space.slopes, i, p, slope)


@inner
def _finish(program: Program, space: Workspace, variables: Bits, count: int, width: int) -> None:
    """Discount the outputs, and weigh them by the likelihood ratio of the change of measure."""
    measure, at_origin = program.measure, 0.0
    for k in range(len(measure)):
        at_origin += math.log(measure[k, 1]) - 0.5 * measure[k, 0] * measure[k, 0]
    for p in range(0, width, LANES):
        if program.watch:
            gross = splat(0.0)
            for i in range(len(program.weights)):
                b = load(space.slopes, i, p)
                gross += abs(load(space.terms, i, p)) * exp(0.5 * b * b)
            store(space.out, len(program.known) - 1, p, gross)
        factor = splat(program.discount)
        if len(measure):
            exponent = splat(at_origin)
            for k in range(count):
                z, shift, scale = (
                    load(space.z, k, p),
                    measure[variables[k], 0],
                    measure[variables[k], 1],
                )
                exponent -= z * (z * (0.5 * (scale * scale - 1)) + shift * scale)
            factor *= exp(exponent)
        for output in range(len(program.known)):
            store(space.out, output, p, load(space.out, output, p) * factor + program.known[output])


@inner
def evaluate(program: Program, space: Workspace, variables: Bits, count: int, width: int) -> None:
    """Fill `space.out`. Row k of `space.z` holds variable `variables[k]`; all others are zero."""
    clocks, terms = len(program.steps), space.terms
    multiply(program.loadings, variables, clocks, count, program.triangular, space.z, terms, width)
    for i in range(len(program.offsets)):
        for p in range(0, width, LANES):
            store(terms, i, p, load(terms, i, p) + program.offsets[i])
    if clocks:
        _change_time(program, space, width)
    for i in range(len(program.weights)):
        for p in range(0, width, LANES):
            store(terms, i, p, exp(load(terms, i, p)) * program.weights[i])
    call(program.payoff, (space, program.contract, width))
    _finish(program, space, variables, count, width)


@inner
def set_clock(program: Program, space: Workspace, tables: Floats, width: int) -> None:
    """Derive the clock's increments from the normal variables that stand for them."""
    for date in range(len(program.steps)):
        to_gamma(tables[date], space.z, space.clock, date, width)
        for p in range(0, width, LANES):
            store(space.clock, date, p, load(space.clock, date, p) * program.nu)


@kernel
def evaluate_at(program: Program, tables: Floats, every: Bits, z: Floats, out: Floats) -> None:
    """out[j] = the outputs at the standard normal point z[j]."""
    space = workspace(program)
    for start in range(0, len(z), BLOCK):
        width = min(BLOCK, len(z) - start)
        for k in range(len(every)):
            for p in range(width):
                space.z[k, p] = z[start + p, k]
        set_clock(program, space, tables, width)
        evaluate(program, space, every, len(every), width)
        for output in range(out.shape[1]):
            for p in range(width):
                out[start + p, output] = space.out[output, p]
