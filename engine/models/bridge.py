"""Gaussian paths by a Brownian bridge: the ends first, then ever finer middles.

The leading variables then set the paths' shape, as Sobol points need, and a point's cost grows
only linearly with the dates. The bridge gives independent normals for each step, from which the
smoothed direction is projected out.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.kernels.binding import Ref, Stage, read, rows
from engine.kernels.jit import inner
from engine.kernels.simd import LANES, load, splat, store
from engine.models.workspace import Workspace, stage


class BridgeSchedule(NamedTuple):
    """A row for each knot of a bridge, in the order of building. Knot 0 is time 0."""

    knots: Integers  # the knot, and those to its left and right
    weights: Floats  # of those two, and of a new normal
    scales: Floats  # one over the deviation of each step


def schedule(lengths: Floats) -> BridgeSchedule:
    """For steps of these positive lengths."""
    clock, last = np.append(0.0, lengths.cumsum()), len(lengths)
    knots, weights, spans = [(last, 0, 0)], [(0.0, 0.0, np.sqrt(clock[last]))], [(0, last)]
    for left, right in spans:  # grows as it goes, so that long spans come first
        if right - left > 1:
            middle = (left + right) // 2
            before, after = lengths[left:middle].sum(), lengths[middle:right].sum()
            whole = before + after
            knots.append((middle, left, right))
            weights.append((after / whole, before / whole, np.sqrt(before * after / whole)))
            spans += [(left, middle), (middle, right)]
    return BridgeSchedule(np.array(knots), np.array(weights), 1 / np.sqrt(lengths))


@inner
def fill_steps(
    bridge: BridgeSchedule, space: Workspace, first: int, normals: Floats, width: int
) -> None:
    """From the variables from `first` on, put independent normals for each step in `normals`.

    It has one more set of rows than there are steps, and a set has a row for each factor.
    """
    steps = len(bridge.scales)
    factors, listed = len(normals) // (steps + 1), 0
    while listed < space.listed and space.variables[listed] < first:
        listed += 1
    for factor in range(factors):
        for p in range(0, width, LANES):
            store(normals, factor, p, 0.0)
    for turn in range(steps):
        for factor in range(factors):
            row = bridge.knots[turn, 0] * factors + factor
            left, right = bridge.knots[turn, 1] * factors, bridge.knots[turn, 2] * factors
            a, b, c = bridge.weights[turn, 0], bridge.weights[turn, 1], bridge.weights[turn, 2]
            variable = first + turn * factors + factor
            present = listed < space.listed and space.variables[listed] == variable
            for p in range(0, width, LANES):
                x = load(normals, left + factor, p) * a + load(normals, right + factor, p) * b
                store(normals, row, p, x + load(space.z, listed, p) * c if present else x)
            listed += present
    for row in range(steps * factors):
        scale = bridge.scales[row // factors]
        for p in range(0, width, LANES):
            store(
                normals, row, p, (load(normals, row + factors, p) - load(normals, row, p)) * scale
            )


class _BridgeData(NamedTuple):
    """The data of `_bridged`."""

    schedule: BridgeSchedule
    roots: Floats  # for each term, its step's loadings on the factors
    direction: Floats  # of the smoothed normal among the steps' normals; a unit vector, or 0
    loadings: Floats


@stage
def _bridged(own: Ref[_BridgeData], shared: Ref[Workspace], width: int) -> None:
    """Add up the steps' increments, less their part along the preintegrated factor."""
    data, space = read(own), read(shared)
    steps, factors = len(data.schedule.scales), data.roots.shape[1]
    assets, normals = len(data.loadings) // steps, rows(space.scratch, 0, (steps + 1) * factors)
    fill_steps(data.schedule, space, len(space.variates), normals, width)
    for p in range(0, width, LANES):
        along = splat(0.0)
        for row in range(steps * factors):
            along += load(normals, row, p) * data.direction[row]
        store(normals, steps * factors, p, along)
    for i in range(len(data.loadings)):
        first, increment = i // assets * factors, data.loadings[i]
        increment -= data.loadings[i - assets] if i >= assets else 0.0
        for p in range(0, width, LANES):
            x = load(space.terms, i - assets, p) if i >= assets else splat(0.0)
            x -= load(normals, steps * factors, p) * increment
            for factor in range(factors):
                x += load(normals, first + factor, p) * data.roots[i, factor]
            store(space.terms, i, p, x)
            store(space.loadings, i, p, data.loadings[i])


def bridge(covariances: Floats, loadings: Floats) -> tuple[Stage, int, float, int]:
    """From each step's covariance: the stage, its variables, its cost and its scratch rows."""
    steps, assets = covariances.shape[:2]
    values, vectors = np.linalg.eigh(covariances)
    values = np.where(values > 1e-13 * values[:, -1:], values, 0.0)  # the rest is rounding
    # Symmetric roots, turned to the whole path's principal components, keep each factor's meaning.
    strengths, principal = np.linalg.eigh(covariances.sum(axis=0))
    factors = max(int((strengths > 1e-13 * strengths[-1]).sum()), 1)
    turned = vectors.transpose(0, 2, 1) @ principal[:, ::-1][:, :factors]
    roots = vectors * np.sqrt(values)[:, None] @ turned
    increments = np.diff(loadings.reshape(steps, assets), axis=0, prepend=0)
    direction = (np.linalg.pinv(roots, 1e-7) @ increments[:, :, None]).ravel()
    variances = values.sum(axis=1)
    lengths = np.maximum(variances / (variances.sum() or 1), 1e-6)  # a still step needs a length
    data = _BridgeData(
        schedule(lengths), np.ascontiguousarray(roots).reshape(-1, factors), direction, loadings
    )
    cost = steps * (0.8 * factors + assets * (0.4 + 0.15 * factors))
    return _bridged.bind(data), steps * factors, cost, (steps + 1) * factors
