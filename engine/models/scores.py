"""Second derivatives for a payoff that keeps kinks, from its first ones, by Stein's identity.

For Gaussian logs X = Y + b x, the mean of dD_i/dX_j is that of D_i (Sigma^-1 X)_j. The payoff
leaves D, and D weighted by x, as its two `lefts`. This stage adds Sigma^-1 Y and Sigma^-1 b.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.kernels.binding import Ref, Stage, read
from engine.kernels.elementary import log
from engine.kernels.simd import LANES, accumulate, load, splat, store
from engine.models.workspace import Workspace, partials, stage


class _Scores(NamedTuple):
    """The data of `_add_scores`."""

    precisions: Floats  # of each step
    weights: Floats
    drifts: Floats  # of each asset, in the time of a random clock
    steps: Floats
    clocked: bool  # whether the variates are such a clock's increments


@stage
def _add_scores(own: Ref[_Scores], shared: Ref[Workspace], width: int) -> None:
    """Recover each step's increments from the terms, and apply that step's inverse covariance."""
    data, space = read(own), read(shared)
    assets, terms = len(data.drifts), len(data.weights)
    size = terms + assets
    found = partials(space, size, 2)
    rights, moves = found.rights, found.spare
    for p in range(0, width, LANES):
        for row in range(2 * size):
            store(rights, row, p, 0.0)
        for step in range(len(data.steps)):
            elapsed = load(space.variates, step, p) if data.clocked else splat(data.steps[step])
            for a in range(assets):
                i = step * assets + a
                ratio = load(space.terms, i, p) / data.weights[i]
                increment = load(space.loadings, i, p)
                if step:
                    ratio *= data.weights[i - assets] / load(space.terms, i - assets, p)
                    increment -= load(space.loadings, i - assets, p)
                store(moves, a, p, log(ratio) - elapsed * data.drifts[a])
                store(moves, assets + a, p, increment)
            for pair in range(2):
                for a in range(assets):
                    score = splat(0.0)
                    for b in range(assets):
                        score += load(moves, pair * assets + b, p) * data.precisions[step, a, b]
                    score *= data.steps[step] / elapsed
                    # The rows are summed over later dates, which must give each step's score back.
                    row = pair * size + (step + 1) * assets + a
                    accumulate(rights, row, p, score)
                    if step:
                        accumulate(rights, row - assets, p, -score)


def scores(
    covariances: Floats, weights: Floats, drifts: Floats, times: Floats, clocked: bool
) -> Stage:
    """The stage, from each step's covariance. If `clocked`, the variates are a random clock."""
    values = np.linalg.eigvalsh(covariances)
    if (values[:, 0] <= 1e-10 * values[:, -1]).any():
        raise ValueError(
            "this payoff keeps kinks, so its gamma, vega, theta and correlation need positive vols "
            "and a correlation that is not singular: ask for which=['delta', 'rho']"
        )
    precisions = np.ascontiguousarray(np.linalg.inv(covariances))
    return _add_scores.bind(
        _Scores(precisions, weights, drifts, np.diff(times, prepend=0), clocked)
    )
