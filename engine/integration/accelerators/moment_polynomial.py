"""The polynomial of the moment controls: the program that takes it off, and its fit.

`moment_controls` says what U, V, M and N are. Both callbacks serve the fast path too.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Bits, Floats, Integers
from engine.bounds.moment_controls import HIGHEST_DEGREE
from engine.integration.lognormal_terms import (
    LognormalTerms,
    largest_variance,
    standardise,
    term_covariance,
    third_moments,
)
from engine.integration.program import STRIDE, Block, Program, evaluate_at, program
from engine.kernels.binding import Ref, call, callback_on, read, refer, rows
from engine.kernels.elementary import exp
from engine.kernels.jit import formula, inner, part
from engine.kernels.least_squares import least_squares
from engine.kernels.matmul import PANEL, multiply
from engine.kernels.simd import LANES, Reals, load, splat, store

PILOT = 256  # points that fit the coefficients
_UP_TO_DEGREE = (1, 5, 12, 16)  # how many of `_monomials` there are
_MONOMIALS = _UP_TO_DEGREE[-1]
# The two factors of each monomial of degree two, as columns of `chosen`. Those of degree three are
# M times the first four of these.
_FACTORS = ((2, 2), (2, 3), (3, 3), (0, 1), (0, 2), (1, 2), (1, 1))
# The law is widened the more, the fewer axes carry the quadratic form and the more volatile the
# terms are. Much more would let the likelihood ratio's own variance show.
_WIDENING, _MOST_WIDENING = 2.5, 3.0
_evaluate_at = inner(evaluate_at)


class Polynomial(NamedTuple):
    """The data of `controlled`."""

    code: int  # of the program that gives f
    data: int
    scales: Floats  # of the variables, under the wider law
    combinations: Floats  # of the terms, a row each
    centres: Floats  # the mean of each
    columns: Bits
    chosen: Integers
    coefficients: Floats  # by output and monomial
    known: Floats  # the mean of each output's polynomial


@formula
def blank_controls(plain: Program, terms: LognormalTerms) -> Polynomial:
    """For `fit` to fill. It takes over the terms' combinations."""
    size, count = len(terms.means), len(terms.combinations)
    return Polynomial(
        plain.code, plain.data, np.ones(plain.variables), terms.combinations, np.zeros(count),
        np.arange(size).astype(np.uint64), terms.chosen, np.zeros((plain.outputs, _MONOMIALS)),
        np.zeros(plain.outputs),
    )  # fmt: skip


@formula
def control_rows(variables: int, combinations: int) -> int:
    """The scratch that `controlled` needs beside that of f."""
    return variables + combinations + PANEL


@formula
def control_cost(terms: int, combinations: int, outputs: int) -> float:
    """Its work at a point, beside that of f."""
    return terms * (0.2 + 0.05 * combinations) + 2 * outputs


@inner
def _monomials(found: Floats, chosen: Integers, output: int, p: int) -> tuple[Reals, ...]:
    """The controls of one output, by degree. `found` holds the combinations at each point."""
    u, v = load(found, chosen[output, 0], p), load(found, chosen[output, 1], p)
    m, n = load(found, chosen[output, 2], p), load(found, chosen[output, 3], p)
    mm, mn, nn, uv = m * m, m * n, n * n, u * v
    return (
        splat(1.0),
        u, v, m, n,
        mm, mn, nn, uv, u * m, v * m, v * v,
        m * mm, m * mn, m * nn, m * uv,
    )  # fmt: skip


@program
def controlled(own: Ref[Polynomial], shared: Ref[Block], width: int) -> None:
    """(f - polynomial) x likelihood ratio + the polynomial's mean.

    The pilot has further outputs, which get the combinations and then that ratio.
    """
    data, block = read(own), read(shared)
    outputs, count, variables = len(data.known), len(data.centres), len(data.scales)
    z, found = rows(block.scratch, 0, variables), rows(block.scratch, variables, count + PANEL)
    used = control_rows(variables, count)
    rest, out = rows(block.scratch, used, len(block.scratch) - used), block.out
    for k in range(block.listed):
        for p in range(0, width, LANES):
            store(z, k, p, load(block.z, k, p) * data.scales[block.variables[k]])
    wider = Block(z, block.variables, block.listed, block.variates, rest, rows(out, 0, outputs))
    call(data.code, data.data, refer(wider), width)
    multiply(data.combinations, data.columns, 0, len(data.columns), False, rest, found, width)
    determinant = 1.0
    for scale in data.scales:
        determinant *= scale
    for p in range(0, width, LANES):
        exponent = splat(0.0)
        for k in range(block.listed):
            before, after = load(block.z, k, p), load(z, k, p)
            exponent += (before - after) * (before + after)
        ratio = exp(0.5 * exponent) * determinant
        store(found, count, p, ratio)
        for row in range(count):
            store(found, row, p, load(found, row, p) - data.centres[row])
        for output in range(outputs):
            left = load(out, output, p)
            for j, control in enumerate(_monomials(found, data.chosen, output, p)):
                left -= control * data.coefficients[output, j]
            store(out, output, p, left * ratio + data.known[output])
        for row in range(len(out) - outputs):
            store(out, outputs + row, p, load(found, row, p))


@part
def _exact_means(combinations: Floats, chosen: Integers, covariance: Floats, degree: int) -> Floats:
    """Of `_monomials` up to this degree, for each output. It standardises the combinations."""
    with_terms, means = standardise(combinations, covariance), np.zeros((len(chosen), _MONOMIALS))
    with_m, latest = with_terms, -1
    for output, own in enumerate(chosen):
        means[output, 0], m = 1.0, own[2]
        if degree == HIGHEST_DEGREE and m != latest:
            with_m = combinations @ third_moments(combinations[m], with_terms[m], covariance)
            latest = m
        for j, (first, second) in enumerate(_FACTORS):
            square = cube = 0.0
            for i, weight in enumerate(combinations[own[first]]):
                square += weight * with_terms[own[second], i]
                cube += weight * with_m[own[second], i]
            means[output, _UP_TO_DEGREE[1] + j] = square
            if _UP_TO_DEGREE[2] + j < _UP_TO_DEGREE[degree]:
                means[output, _UP_TO_DEGREE[2] + j] = cube
    return means


@part
def _regress(pilot: Floats, means: Floats, used: int, controls: Polynomial) -> None:
    """Fit the first `used` monomials to each output, from what `controlled` gave the pilot."""
    outputs, coefficients = len(controls.known), controls.coefficients
    found, system = pilot[outputs:], np.empty((_MONOMIALS + 1, PILOT))
    for output in range(outputs):
        unit = 1e-300  # so that no square underflows
        for p in range(PILOT):
            unit = max(unit, abs(pilot[output, p]))
        for p in range(0, PILOT, LANES):
            for j, control in enumerate(_monomials(found, controls.chosen, output, p)):
                store(system, j, p, control * load(found, len(found) - 1, p))
            store(system, _MONOMIALS, p, load(pilot, output, p) / unit)
        least_squares(system, used, coefficients[output])
        for j in range(used):
            coefficients[output, j] *= unit
            controls.known[output] += coefficients[output, j] * means[output, j]


@inner
def _widen(terms: LognormalTerms, variance: float, scales: Floats) -> None:
    """To second order M is a sum of squares of the variables. Each is widened by its weight."""
    m, largest, length = terms.combinations[terms.chosen[len(terms.chosen) // 2, 2]], 0.0, 1e-300
    for k in range(len(scales)):
        weight = 0.0
        for i in range(len(m)):
            weight += abs(m[i]) * terms.factors[i, k] ** 2
        scales[k], largest, length = weight, max(largest, weight), length + weight * weight
    length = math.sqrt(length)
    widening = min(_WIDENING * (largest / length + variance), _MOST_WIDENING)
    for k in range(len(scales)):
        scales[k] = math.sqrt(1 + widening * scales[k] / length)


class Fit(NamedTuple):
    """The data of `fit`."""

    controls: Polynomial  # blank
    terms: LognormalTerms
    program: Program  # `controlled` on those controls
    degree: int
    widened: bool
    z: Floats  # the pilot's points, with a row for each variable or more


@callback_on(0, allocates=True)
def fit(own: Ref[Fit], shared: Ref[int], width: int) -> None:
    """Fill the controls. The pilot's points serve nothing else, so the fit adds no bias."""
    controls, terms, code, degree, widened, z = read(own)
    combinations, variables = controls.combinations, code.variables
    means = _exact_means(combinations, terms.chosen, term_covariance(terms.factors), degree)
    if widened:
        _widen(terms, largest_variance(terms.factors), controls.scales)
    for k in range(len(combinations)):
        for i in range(len(terms.means)):
            controls.centres[k] += combinations[k, i]
            combinations[k, i] /= terms.means[i]
    outputs = code.outputs + len(combinations) + 1
    longer = Program(code.code, code.data, variables, 0, outputs, code.scratch_rows)
    memory = np.empty((variables + code.scratch_rows + outputs, STRIDE))
    pilot = np.empty((outputs, PILOT))
    _evaluate_at(longer, memory, controls.columns[:variables], z, z[:0], pilot)
    _regress(pilot, means, _UP_TO_DEGREE[degree], controls)
