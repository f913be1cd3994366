"""How a moved problem follows the paths of the one that it was moved from.

Any direction and any factor of the covariance give the right price. But a principal component may
change its sign under the least move, and those of equal variance may turn at will. So the moved
problem keeps the direction where it can, and its factors are turned to face the original ones.
"""

from collections.abc import Callable

import numpy as np

from engine.arrays import Floats
from engine.bounds.changes import unseen_share
from engine.integration.integrand import Integrand
from engine.integration.paired import Pair
from engine.smoothing.numerical import along
from engine.smoothing.problem import Problem, Smoothed

_PILOT = 64  # paths of a user's model, which show how far a move takes its prices


def _spreads_alike(before: Problem, after: Problem) -> bool:
    """As when only spots, rates or dividends have moved."""
    return np.array_equal(before.step_covariances, after.step_covariances)


def _facing(after: Problem, own: Smoothed, original: Smoothed) -> Smoothed:
    """With the residual loadings that are nearest the original's: orthogonal Procrustes."""
    found, wanted = own.residual_loadings, original.residual_loadings
    if found is None or wanted is None or found.shape != wanted.shape or not found.size:
        return own
    sizes = np.abs(after.forwards) / after.gross
    left, _, right = np.linalg.svd(found.T @ (sizes[:, None] * wanted))
    turned = found @ (left @ right)
    factored, later = after.paths.factored(own.loadings, turned), own.construction.stages[1:]
    construction = own.construction._replace(
        stages=(factored.stages[0], *later), variable_cost=factored.variable_cost
    )
    return own._replace(residual_loadings=turned, construction=construction)


def following(
    before: Problem,
    after: Problem,
    original: Smoothed,
    own: Callable[[], Smoothed | None],
    any_direction: bool = True,
) -> Smoothed | None:
    """The smoothing of `after` that is most like the `original` one of `before`.

    `own` gives that which it would choose for itself, if there is one.
    """
    if any_direction and original.loadings.any() and _spreads_alike(before, after):
        return _facing(after, along(after, original.loadings, after.term_sizes), original)
    found = own()
    return found and _facing(after, found, original)


def bridge_rotation(before: Problem, after: Problem, smoothed: Smoothed) -> Floats | None:
    """A Gaussian bridge has a variable for each knot and principal component of the whole path.

    This carries the components of `before` over to those of `after`.
    """
    bridged = before.paths.factorisable and smoothed.residual_loadings is None
    if not bridged or _spreads_alike(before, after):
        return None
    normals = smoothed.construction.variables - len(smoothed.construction.laws)
    factors, others = divmod(normals, len(before.paths.times))
    if others or not 0 < factors <= len(before.paths.assets):
        return None
    old, new = (
        np.linalg.eigh(one.step_covariances.sum(axis=0))[1][:, ::-1][:, :factors]
        for one in (before, after)
    )
    left, _, right = np.linalg.svd(new.T @ old)
    return np.asarray(left @ right)


def _displacement(before: Problem, after: Problem) -> tuple[Floats, Floats]:
    """How far each term is moved, and how far it spreads."""
    if before.paths.black_box:
        z = before.paths.coarsest().simulator().pilot(_PILOT)
        old, new = (
            one.paths.coarsest().simulator().prices(z, one.paths.model.spots)
            for one in (before, after)
        )
        return np.abs(new - old).mean(axis=-1), old.std(axis=-1)
    old, new = (
        np.sqrt(np.einsum("kaa->ka", one.step_covariances).cumsum(axis=0)).ravel()
        for one in (before, after)
    )
    return np.abs(np.log(after.paths.forwards / before.paths.forwards)) + np.abs(new - old), old


def pair_of(
    before: Problem, after: Problem, old: Integrand, new: Integrand, rotation: Floats | None = None
) -> Pair | None:
    """Of the two problems' integrands, unless they cannot share their points."""
    jumps = not (before.contract.continuous or (old.averaged and new.averaged))
    if not (pair := Pair(old, new, 1.0, jumps, rotation)).shares_points:
        return None
    return pair if jumps else pair._replace(share=unseen_share(*_displacement(before, after)))
