"""The compiled Heston paths: variances step by step, then the prices' Gaussian rest date by date.

Asset i's noise is rho_i Z_i + V_i + a rest, where V_i is what the other assets' Z explain. The
part along Z_i follows from the variance's own move, and that along V_i is weighed by the step's
mean volatility. The rest has the covariance R_ij x the integral of vol_i vol_j, which needs no
steps of its own. A step costs assets^2, and a date assets^3 / 6.
"""

from typing import NamedTuple

from engine.arrays import Bits, Floats, Integers
from engine.kernels.binding import rows
from engine.kernels.jit import inner
from engine.kernels.matmul import PANEL, multiply
from engine.kernels.simd import (
    LANES,
    Reals,
    accumulate,
    at_least,
    at_most,
    load,
    splat,
    sqrt,
    store,
    where,
)
from engine.models.heston.variance import WIDEST, root_move

# The columns of `Scheme.rates`. A step from v ends above FLOOR, by DECAY v + INFLOW on average,
# with the variance NOISE v + BASE_NOISE. TRIM lowers the volatility near that floor.
DECAY, INFLOW, FLOOR, TRIM, NOISE, BASE_NOISE = range(6)
# An integral over the step gives the weight END to each end, and the rest to theta: MIDDLE.
END, MIDDLE, END_VOL, MIDDLE_VOL, ROOT_END, ROOT_MIDDLE = range(6, 12)


class Scheme(NamedTuple):
    """All that the steps need and that is the same at every point."""

    counts: Integers  # of the steps up to each date
    rates: Floats  # by date, asset and column
    variances: Floats  # today
    rho: Floats
    loadings: Floats  # of each Z and then each V on a step's normals
    columns: Bits  # 0, 1, ... for each of those normals
    rest: Floats  # R
    areas: Floats  # the covariance of the Levy areas between each Z and its V
    together: Floats  # how far two variances near zero move as one
    table: Floats


class Rows(NamedTuple):
    """The scratch. All but the first and the last three have a row for each asset."""

    normals: Floats
    moves: Floats  # of the logs since the last date
    variances: Floats
    integrals: Floats  # of the variances since the last date
    seen: Floats  # and of the steps' mean volatilities, squared
    increments: Floats  # of the loadings since the last date
    noise: Floats
    vols: Floats  # at each step since the last date
    matrix: Floats  # a lower triangle for one vector of points, eight entries to a row


def scratch_rows(assets: int, variables: int, longest: int) -> int:
    return variables + (8 + longest) * assets + PANEL + assets * (assets + 1) // 16 + 1


@inner
def lay_rows(scratch: Floats, assets: int, variables: int, longest: int) -> Rows:
    """Cut the scratch into `Rows`. `longest` is the most steps that any date has."""
    vols = variables + 7 * assets + PANEL
    return Rows(
        rows(scratch, 0, variables),
        rows(scratch, variables, assets),
        rows(scratch, variables + assets, assets),
        rows(scratch, variables + 2 * assets, assets),
        rows(scratch, variables + 3 * assets, assets),
        rows(scratch, variables + 4 * assets, assets),
        rows(scratch, variables + 5 * assets, 2 * assets + PANEL),
        rows(scratch, vols, (longest + 1) * assets),
        rows(scratch, vols + (longest + 1) * assets, assets * (assets + 1) // 16 + 1),
    )


@inner
def advance(scheme: Scheme, work: Rows, date: int, step: int, first: int, width: int) -> None:
    """Take a date's step with the normals from row `first` on."""
    assets, factors = len(scheme.rho), len(scheme.columns)
    normals = rows(work.normals, first, factors)
    multiply(scheme.loadings, scheme.columns, 0, factors, False, normals, work.noise, width)
    for a in range(assets):
        rates, row = scheme.rates[date, a], step * assets + a
        # The loops are short, so that the processor overlaps their long chains of latencies.
        for p in range(0, width, LANES):
            v = load(work.variances, a, p)
            excess = at_least(v * rates[DECAY] + rates[INFLOW], 1e-300)
            spread = at_most(sqrt(v * rates[NOISE] + rates[BASE_NOISE]) / excess, WIDEST)
            store(work.increments, a, p, spread)
        for p in range(0, width, LANES):
            move = root_move(scheme.table, load(work.increments, a, p), load(work.noise, a, p))
            store(work.noise, a, p, move)
        for p in range(0, width, LANES):
            v = load(work.variances, a, p)
            spread = load(work.increments, a, p)
            move = load(work.noise, a, p)
            excess, ratio = v * rates[DECAY] + rates[INFLOW], at_least(1.0 + spread * move, 0.0)
            following = excess * ratio * ratio + rates[FLOOR]
            surprise = where(ratio > 0.0, move * (1.0 + ratio), -1.0 / spread)  # has variance 1
            known = v * rates[END] + rates[MIDDLE]
            integral = known + following * rates[END]
            own = sqrt(known + (excess + rates[FLOOR]) * rates[END]) * surprise
            accumulate(work.moves, a, p, own * scheme.rho[a] - 0.5 * integral)
            accumulate(work.integrals, a, p, integral)
            store(work.variances, a, p, following)
        for p in range(0, width, LANES):
            v = load(work.variances, a, p)
            nearness = rates[FLOOR] / at_least(v, 1e-300)
            vol = sqrt(v) * (1.0 - rates[TRIM] * nearness * nearness)
            average = (load(work.vols, row, p) + vol) * rates[END_VOL] + rates[MIDDLE_VOL]
            accumulate(work.moves, a, p, average * load(work.noise, assets + a, p))
            accumulate(work.seen, a, p, average * average)
            store(work.vols, row + assets, p, vol)


@inner
def _product(scheme: Scheme, work: Rows, date: int, i: int, j: int, p: int) -> Reals:
    """The integral of two volatilities' product over a date's steps."""
    assets, steps, rates, vols = len(scheme.rho), scheme.counts[date], scheme.rates[date], work.vols
    total, last = splat(0.0), steps * assets
    for row in range(assets, last, assets):
        total += load(vols, row + i, p) * load(vols, row + j, p)
    total = 2.0 * total + load(vols, i, p) * load(vols, j, p)
    total += load(vols, last + i, p) * load(vols, last + j, p)
    middle = steps * rates[i, ROOT_MIDDLE] * rates[j, ROOT_MIDDLE]
    product: Reals = total * (rates[i, ROOT_END] * rates[j, ROOT_END]) + middle
    return product


@inner
def covariance(scheme: Scheme, work: Rows, weighted_rest: Floats, date: int, p: int) -> None:
    """Put the Gaussian rest's covariance over a date in `matrix`, and its loadings in `increments`.

    G holds the integrals of the volatilities' products, and the increments are (`weighted_rest` o
    G) 1, with o the product entry by entry. The variance that trimming took from G's diagonal comes
    back here, and so does what the steps' V parts have not seen.
    """
    trimmed, unseen, entry = work.integrals, work.seen, 0
    for i in range(len(scheme.rho)):
        integral, square = load(work.integrals, i, p), _product(scheme, work, date, i, i, p)
        store(unseen, i, p, sqrt(at_least(integral - load(work.seen, i, p), 0.0)))
        store(trimmed, i, p, sqrt(at_least(integral - square, 0.0)))
        store(work.increments, i, p, 0.0)
        for j in range(i + 1):
            product = _product(scheme, work, date, i, j, p) if j < i else square
            product += load(trimmed, i, p) * load(trimmed, j, p) * scheme.together[i, j]
            area = load(unseen, i, p) * load(unseen, j, p) * scheme.areas[i, j]
            store(work.matrix, entry >> 3, (entry & 7) * LANES, product * scheme.rest[i, j] + area)
            accumulate(work.increments, i, p, product * weighted_rest[i, j])
            if j < i:
                accumulate(work.increments, j, p, product * weighted_rest[j, i])
            entry += 1


@inner
def add_rest(work: Rows, first: int, p: int) -> None:
    """Move the logs by what x leaves of `matrix`: its Cholesky factor times some normals."""
    matrix = work.matrix
    for i in range(len(work.moves)):
        mine, move = i * (i + 1) // 2, splat(0.0)
        for j in range(i + 1):
            theirs, row, column = j * (j + 1) // 2, (mine + j) >> 3, ((mine + j) & 7) * LANES
            whole = load(matrix, row, column)
            left = whole - load(work.increments, i, p) * load(work.increments, j, p)
            for k in range(j):
                factor = load(matrix, (mine + k) >> 3, ((mine + k) & 7) * LANES)
                left -= factor * load(matrix, (theirs + k) >> 3, ((theirs + k) & 7) * LANES)
            if j < i:
                left *= load(matrix, (theirs + j) >> 3, ((theirs + j) & 7) * LANES)
                store(matrix, row, column, left)
            else:  # the diagonal is kept inverted; a pivot this small is rounding
                inverse = where(left > 1e-12 * whole + 1e-280, 1.0 / sqrt(left), 0.0)
                store(matrix, row, column, inverse)
                left *= inverse
            move += left * load(work.normals, first + j, p)
        accumulate(work.moves, i, p, move)
