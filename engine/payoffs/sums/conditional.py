"""A sum along a direction that moves some of its terms equally: a Black-Scholes formula.

Those terms are h_1 exp(lambda_1 x), and the others a constant h_2 that comes off the strike. This
is the conditional-expectation lemma of Bayer, Siebenmorgen and Tempone, which CS and CS2 use.
"""

from typing import NamedTuple

from engine.arrays import Floats
from engine.kernels.binding import Ref, read
from engine.kernels.elementary import exp, log
from engine.kernels.jit import inner
from engine.kernels.normal import cdf, tail_ratio
from engine.kernels.simd import LANES, Reals, lane_bits, load, splat, store, where
from engine.models.workspace import Workspace, stage


class Subset(NamedTuple):
    """The data of `conditional_expectation`. `v` is 1 for each term that moves."""

    strikes: Floats
    digital: bool
    v: Floats


@inner
def _exercise_distance(h: Reals, strike: Reals, vol: Reals) -> Reals:
    """The d_2 of the Black-Scholes formula: h exp(vol Z) > strike has probability Phi(d_2).

    Where h and the strike differ in sign, exercise is certain or impossible.
    """
    ratio = h / strike
    distance = log(ratio) / where(h > 0.0, vol, -vol)
    return where(ratio > 0.0, distance, where(h > strike, 100.0, -100.0))


@inner
def _signed_tail(d: Reals) -> Reals:
    """Phi(d) is [d > 0] plus this times exp(-d^2 / 2)."""
    ratio = tail_ratio(d)
    return where(d > 0.0, -ratio, ratio)


@stage
def conditional_expectation(own: Ref[Subset], shared: Ref[Workspace], width: int) -> None:
    """The paper's lemma: C_BS(h_1 exp(lambda_1^2 / 2), K - h_2, lambda_1).

    h_1 sums the terms where v is 1, and h_2 the others. Short loops that each do one thing
    let the processor overlap neighbouring points.
    """
    data, space = read(own), read(shared)
    v, scratch = data.v, space.scratch
    moving, before, growth = 0, splat(0.0), splat(1.0)
    while not v[moving]:
        moving += 1
    for p in range(0, width, LANES):
        h_1 = h_2 = splat(0.0)
        for i in range(len(v)):
            if v[i]:
                h_1 += load(space.terms, i, p)
            else:
                h_2 += load(space.terms, i, p)
        vol = load(space.loadings, moving, p)
        if lane_bits(abs(vol - before) > 0.0):  # without a clock, only the first time
            before, growth = vol, exp(0.5 * vol * vol)
        store(scratch, 0, p, h_1)
        store(scratch, 1, p, h_2)
        store(scratch, 2, p, h_1 * growth)
    for k in range(len(data.strikes)):
        for p in range(0, width, LANES):
            h_1, vol = load(scratch, 0, p), load(space.loadings, moving, p)
            d_2 = _exercise_distance(h_1, data.strikes[k] - load(scratch, 1, p), vol)
            store(scratch, 3, p, d_2)
            store(scratch, 4, p, d_2 + where(h_1 > 0.0, vol, -vol))
        if data.digital:
            for p in range(0, width, LANES):
                store(space.out, k, p, cdf(load(scratch, 3, p)))
            continue
        for row in range(3, 5):
            for p in range(0, width, LANES):
                store(scratch, row + 2, p, _signed_tail(load(scratch, row, p)))
        # The forward times the density at d_1 is the strike times that at d_2, so one exp serves.
        for p in range(0, width, LANES):
            strike, d_2 = data.strikes[k] - load(scratch, 1, p), load(scratch, 3, p)
            tails = (load(scratch, 6, p) - load(scratch, 5, p)) * exp(-0.5 * d_2 * d_2)
            forward = where(load(scratch, 4, p) > 0.0, load(scratch, 2, p), 0.0)
            store(space.out, k, p, forward - where(d_2 > 0.0, strike, 0.0) + strike * tails)
