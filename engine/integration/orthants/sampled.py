"""Sums of normal orthants as one smooth integrand, for many variables or far into the tail.

Each orthant draws one variable after another inside its condition (Genz 1992), and is weighted by
the chances that it could.
"""

import math
from typing import NamedTuple

from engine.arrays import Floats, Integers
from engine.integration.program import Block, program
from engine.kernels.binding import Ref, read
from engine.kernels.elementary import exp
from engine.kernels.jit import inner
from engine.kernels.normal import cdf, tail_ratio
from engine.kernels.quantile import quantile
from engine.kernels.simd import LANES, accumulate, at_least, load, splat, sqrt, store, where

# The scratch rows. After the slopes come the drawn variables, their slopes, and the uniforms.
GAINED, CHANCE, _EXPONENT, _ROOT, SLOPES = range(5)


class Conditions(NamedTuple):
    """Orthant t is links[t] x < starts[t] / r + drifts[t] r for standard normal x.

    Here r is the root of the gamma variate, or else 1. `links` is unit lower triangular.
    """

    links: Floats
    starts: Floats
    drifts: Floats
    tilts: Floats  # the means with which x is drawn
    mirrors: Integers  # 1 where a variable is reflected, so that the orthants' errors are unalike


class OrthantSum(NamedTuple):
    """What each orthant adds to the outputs, from three kinds of rows.

    `CHANCE` is its probability times exp(growth r^2). `GAINED` weighs that by 1 - exp(-rate r s),
    with s the slack of the first condition. `SLOPES + k` is the derivative of `CHANCE` in limit k.
    """

    conditions: Conditions
    growths: Floats
    rates: Floats
    differentiate: bool  # whether any slope is read
    bounds: Integers  # orthant t has the entries from bounds[t] to bounds[t + 1]
    sources: Integers  # an entry adds one of those rows
    targets: Integers  # to this output
    coefficients: Floats  # times this
    known: Floats  # added to each output


def scratch_rows(size: int) -> int:
    return SLOPES + 5 * size


@inner
def _draw(terms: OrthantSum, t: int, k: int, rows: Floats, p: int) -> None:
    """Take the chance of condition k given the variables before it, and draw its own inside it."""
    given, size = terms.conditions, terms.conditions.starts.shape[1]
    drawn, r, tilt = SLOPES + size, load(rows, _ROOT, p), given.tilts[t, k]
    room = given.starts[t, k] / r + given.drifts[t, k] * r - tilt
    for j in range(k):
        room -= load(rows, drawn + j, p) * given.links[t, k, j]
    # A tail's exponential is kept apart, as the tilt's weight may make up for it.
    ratio, fall = tail_ratio(room), -0.5 * room * room
    height = exp(fall)
    passing = where(room > 0.0, 1.0 - ratio * height, ratio * height)
    factor, power = where(room > 0.0, passing, ratio), where(room > 0.0, 0.0, fall)
    if k < size - 1:
        uniform = load(rows, drawn + 2 * size + 2 * k + given.mirrors[t, k], p)
        x = quantile(passing * uniform)
        store(rows, drawn + k, p, x + tilt)
        power -= tilt * (x + 0.5 * tilt)
        if not k:
            store(rows, GAINED, p, 1.0 - exp(at_least(room - x, 0.0) * r * -terms.rates[t]))
        if terms.differentiate:
            store(rows, drawn + size + k, p, uniform * exp(fall + 0.5 * x * x))  # dx / d limit
    if terms.differentiate:
        hazard = where(room > 0.0, height, 1.0) / (factor * math.sqrt(2 * math.pi))
        store(rows, SLOPES + k, p, hazard)
    store(rows, CHANCE, p, load(rows, CHANCE, p) * factor)
    accumulate(rows, _EXPONENT, p, power)


@inner
def _differentiate(given: Conditions, t: int, rows: Floats, width: int) -> None:
    """A limit moves its own chance, and through its variable all later ones: go back along them."""
    size = given.starts.shape[1]
    for k in range(size - 1, -1, -1):
        for p in range(0, width, LANES):
            chance = load(rows, CHANCE, p)
            slope = chance * load(rows, SLOPES + k, p)
            if k < size - 1:
                later = chance * given.tilts[t, k]
                for j in range(k + 1, size):
                    later += load(rows, SLOPES + j, p) * given.links[t, j, k]
                slope -= later * load(rows, SLOPES + 2 * size + k, p)
            store(rows, SLOPES + k, p, slope)


@program
def summed(own: Ref[OrthantSum], shared: Ref[Block], width: int) -> None:
    """The variables are the gamma variate, if any, and one for each condition but the last."""
    terms, block = read(own), read(shared)
    size, clocks, rows = terms.conditions.starts.shape[1], len(block.variates), block.scratch
    uniforms = SLOPES + 3 * size  # each is followed by its reflection
    for p in range(0, width, LANES):
        for row in range(uniforms, uniforms + 2 * size):
            store(rows, row, p, 0.5)
        for k in range(clocks, block.listed):
            row, z = uniforms + 2 * (int(block.variables[k]) - clocks), load(block.z, k, p)
            store(rows, row, p, cdf(z))
            store(rows, row + 1, p, cdf(-z))
        variate = at_least(load(block.variates, 0, p), 1e-200) if clocks else splat(1.0)
        store(rows, _ROOT, p, sqrt(variate))
        for output in range(len(terms.known)):
            store(block.out, output, p, terms.known[output])
    for t in range(len(terms.rates)):
        for p in range(0, width, LANES):
            store(rows, CHANCE, p, 1.0)
            root = load(rows, _ROOT, p)
            store(rows, _EXPONENT, p, root * root * terms.growths[t])
        for k in range(size):
            for p in range(0, width, LANES):
                _draw(terms, t, k, rows, p)
        for p in range(0, width, LANES):
            chance = load(rows, CHANCE, p) * exp(load(rows, _EXPONENT, p))
            store(rows, CHANCE, p, chance)
            store(rows, GAINED, p, chance * load(rows, GAINED, p))
        if terms.differentiate:
            _differentiate(terms.conditions, t, rows, width)
        for entry in range(terms.bounds[t], terms.bounds[t + 1]):
            source, target = terms.sources[entry], terms.targets[entry]
            for p in range(0, width, LANES):
                accumulate(block.out, target, p, load(rows, source, p) * terms.coefficients[entry])
