"""A direction of preintegration for each path of a random clock.

The best direction gives each step a share in proportion to its deviation. On a clock that deviation
is the calendar's times r = sqrt(y / h), and with a gamma law a few steps carry nearly all of it. So
the calendar's unit direction d is turned, at each point, into d' = r d / |r d|. The other normals
turn with it, by the rotation in the plane of the two, and so stay standard and independent of x:

    n' = n - (d' . n) / (1 + d . d') (d + d').

Each step's loadings are only scaled, so they keep their signs.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.kernels.binding import Ref, Stage, read
from engine.kernels.simd import LANES, load, splat, sqrt, store
from engine.models.workspace import Workspace, stage


class _Turn(NamedTuple):
    """The data of `_turn`, with a row or an entry for each step."""

    increments: Floats  # of the loadings, by asset
    duals: Floats  # their product with a step's log returns is the step's part of d . n
    shares: Floats  # of the squared length of d
    steps: Floats


@stage
def _turn(own: Ref[_Turn], shared: Ref[Workspace], width: int) -> None:
    """Turn the logs and their loadings, which are still in calendar time."""
    data, space = read(own), read(shared)
    dates, assets = data.increments.shape
    for p in range(0, width, LANES):
        along = overlap = square = splat(0.0)
        for date in range(dates):
            ratio, part = sqrt(load(space.variates, date, p) / data.steps[date]), splat(0.0)
            for i in range(date * assets, (date + 1) * assets):
                before = load(space.terms, i - assets, p) if date else splat(0.0)
                part += (load(space.terms, i, p) - before) * data.duals[date, i - date * assets]
            along, overlap = along + ratio * part, overlap + ratio * data.shares[date]
            square += ratio * ratio * data.shares[date]
            store(space.scratch, date, p, ratio)
        inverse = 1.0 / sqrt(square)
        along *= inverse / (1.0 + overlap * inverse)
        for asset in range(assets):
            plain = turned = splat(0.0)
            for date in range(dates):
                i, increment = date * assets + asset, data.increments[date, asset]
                plain += increment
                turned += load(space.scratch, date, p) * inverse * increment
                store(space.terms, i, p, load(space.terms, i, p) - along * (plain + turned))
                store(space.loadings, i, p, turned)


def turning_stage(covariances: Floats, loadings: Floats, steps: Floats) -> Stage | None:
    """From each step's covariance. None if x moves a single step, so that nothing would turn."""
    increments = np.diff(loadings.reshape(len(steps), -1), axis=0, prepend=0)
    if np.count_nonzero(increments.any(axis=1)) < 2:
        return None
    duals = (np.linalg.pinv(covariances, 1e-13, hermitian=True) @ increments[:, :, None])[:, :, 0]
    shares = (duals * increments).sum(axis=1)
    return _turn.bind(_Turn(increments, np.ascontiguousarray(duals), shares, steps))
