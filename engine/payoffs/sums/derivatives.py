"""The derivatives of a preintegrated sum in its terms.

The payoff is 0 where exercise begins, so moving that boundary changes nothing to first order: D_i
is term i's mean over the region of exercise. G comes from the boundary alone, as a sum over the
roots. A digital jumps there, so its derivatives are each one order further on.
"""

from typing import NamedTuple

from engine.arrays import Floats
from engine.kernels.binding import Ref, read, rows
from engine.kernels.elementary import exp
from engine.kernels.jit import inner
from engine.kernels.normal import density
from engine.kernels.simd import LANES, accumulate, lane_bits, load, splat, store, where
from engine.models.workspace import Partials, Workspace, partials, stage
from engine.payoffs.roots import X_MAX, exercise_probability, find_roots


class Edges(NamedTuple):
    """The data of `sum_derivatives`. `chain` is from `root_chain`."""

    strike: float
    digital: bool
    chain: Floats
    today: Floats
    pairs: int


@inner
def _add_edge(data: Edges, space: Workspace, found: Partials, root: int, p: int) -> None:
    """With u the terms at a root, G gains u u' times the flux of probability across it.

    A digital's D gains u times that flux, and its G the derivative of all that along x.
    """
    assets, size, roots = len(data.today), len(found.firsts), found.spare
    x, at_root = load(roots, root + 1, p), rows(roots, len(data.chain) + 2, size - assets)
    real = (load(roots, root, p) < x) & (x < load(roots, root + 2, p))
    x, slope, curvature = where(real, x, 0.0), splat(0.0), splat(0.0)
    for i in range(size - assets):
        b = load(space.loadings, i, p)
        u = load(space.terms, i, p) * exp(b * x)
        store(at_root, i, 0, u)
        change = u * b
        slope, curvature = slope + change, curvature + change * b
    exists = real & (abs(x) < X_MAX) & (abs(slope) > 0.0)
    flux, inverse = where(exists, density(x) / abs(slope), 0.0), where(exists, 1.0 / slope, 0.0)
    plain = flux * inverse * (x + where(exists, curvature, 0.0) * inverse)
    for i in range(size):
        u, b = splat(data.today[min(i, assets - 1)]), splat(0.0)
        if i >= assets:
            b = load(space.loadings, i - assets, p)
            u = load(at_root, i - assets, 0)
        if data.digital:
            accumulate(found.firsts, i, p, flux * u)
        if data.pairs and data.digital:
            row, mixed = 2 * root * size + i, -flux * inverse
            store(found.lefts, row, p, u)
            store(found.rights, row, p, u * (plain + mixed * b))
            store(found.lefts, row + size, p, u * b)
            store(found.rights, row + size, p, u * mixed)
        elif data.pairs:
            store(found.lefts, root * size + i, p, u)
            store(found.rights, root * size + i, p, u * flux)


@stage
def sum_derivatives(own: Ref[Edges], shared: Ref[Workspace], width: int) -> None:
    """Leave V, D and the pairs of G in the scratch, as `Partials`."""
    data, space = read(own), read(shared)
    assets, chain = len(data.today), data.chain
    found = partials(space, assets + len(space.terms), data.pairs)
    growths = rows(found.spare, len(chain) + 2, len(space.terms))  # beside the terms at a root
    for p in range(0, width, LANES):
        find_roots(space.terms, space.loadings, chain, data.strike, 1e-5, found.spare, p)
        value = chance = exercise_probability(found.spare, chain, splat(0.0), p)
        if data.digital:
            for i in range(len(found.firsts)):
                store(found.firsts, i, p, 0.0)
        else:
            value *= -data.strike
            for a in range(assets):
                store(found.firsts, a, p, chance * data.today[a])
            for i in range(len(space.terms)):
                b = load(space.loadings, i, p)
                if not p or lane_bits(abs(b - load(space.loadings, i, p - LANES)) > 0.0):
                    store(growths, i, LANES, exp(0.5 * b * b))
                forward = load(space.terms, i, p) * load(growths, i, LANES)
                first = forward * exercise_probability(found.spare, chain, b, p)
                store(found.firsts, assets + i, p, first)
                value += first
        store(found.value, 0, p, value)
        for root in range(len(chain) if data.digital or data.pairs else 0):
            _add_edge(data, space, found, root, p)
