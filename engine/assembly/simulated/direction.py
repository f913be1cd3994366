"""The direction along which a user's model is smoothed: a portfolio of its factors.

The smoothed variable x is the final value of that portfolio's Brownian motion, which is the first
variable of a bridge. So it means the same on any number of steps.
"""

from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.bounds.rounding import TINY
from engine.smoothing.problem import Problem

_PILOT, _NUDGE = 32, 0.5  # paths, and how far each factor is moved on them, in deviations


def terms_of(problem: Problem, prices: Floats) -> Floats:
    """A row for each term, from all prices by date, asset and path."""
    held = prices[:, problem.contract.assets].reshape(len(problem.weights), -1)
    held *= problem.contract.coefficients[:, None]
    return held


def steepest(problem: Problem) -> Floats:
    """Along the mean gradient of the payoff's gaps, on the coarsest of a hierarchy's levels."""
    simulator, spots = problem.paths.coarsest().simulator(), problem.paths.model.spots
    if (factors := simulator.model.factors) == 1:
        return np.ones(1)
    z, gradients = simulator.pilot(_PILOT), []
    for factor in range(factors):
        nudge = _NUDGE * (np.arange(len(z)) == factor)[:, None]
        prices = simulator.prices(np.hstack([z + nudge, z - nudge]), spots)
        ups, downs = np.split(problem.contract.gaps(terms_of(problem, prices)), 2)
        gradients.append((ups - downs).mean(axis=0))
    # A built-in payoff's first gap is at its strike, and the others only lie beside that.
    columns = np.transpose(gradients)[: None if problem.contract.black_box else 1]
    columns /= np.linalg.norm(columns, axis=1, keepdims=True) + TINY
    total = np.where(columns @ columns[0] < 0, -1, 1) @ columns
    return np.asarray(total) if total.any() else np.eye(factors)[0]


def rotation(problem: Problem, wanted: Any = None) -> Floats:
    """An orthogonal matrix whose first column is the direction, by default the `steepest`."""
    factors = problem.paths.simulator().model.factors
    direction = steepest(problem) if wanted is None else np.atleast_1d(wanted)
    if len(direction) != factors or not direction.any():
        raise ValueError(
            f"direction is {direction.tolist()}: under a Process, give {factors} entries, one for "
            "each factor and not all 0"
        )
    return np.asarray(np.linalg.qr(direction[:, None], mode="complete")[0], np.float64)
