"""IS: centre the variables where integrand times density is largest.

Far out of the money nearly all of the price comes from there. For a sampler each variable is also
widened to cover the peak's flanks, as too narrow a law gives rare, huge weights that a sample's own
error does not show. A payoff with distant peaks, as on assets that are barely correlated, gains
little and may get an error that is too small.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from engine.arrays import Floats
from engine.smoothed import Integrand

_STEP = 1e-5
_PROBES, _WIDEST = np.array([-6, -4, -2, 2, 4, 6.0]), 2.0
_CLOCK_REACH = 8.0  # the tables of the gamma quantile end just beyond


def _lines(variables: int) -> Iterator[Floats]:
    """Where to probe the peak: along each axis, and for a ridge between the leading ones."""
    axes = np.eye(variables)
    yield from axes
    for first, second in combinations(axes[:5], 2):
        yield from ((first + sign * second) / np.sqrt(2) for sign in (1, -1))


def change_measure(integrand: Integrand, sampled: bool) -> tuple[Integrand, int]:
    """The integrand under the new measure, and the evaluations spent on finding that."""
    from scipy.optimize import minimize

    problem, variables, spent = integrand.problem, integrand.variables, 0
    if not variables:
        return integrand, 0

    def heights(z: Floats) -> Floats:
        nonlocal spent
        spent += len(z)
        values = integrand.at(z)[:, 0]
        logs: Floats = np.log(np.maximum(values, 1e-300)) - 0.5 * (z * z).sum(axis=1)
        return np.where(values > 1e-300, logs, logs - 1e3)

    def depth(z: Floats) -> tuple[float, Floats]:
        around = heights(z + _STEP * np.eye(variables + 1, variables, -1))
        return -around[0], (around[0] - around[1:]) / _STEP

    # The integrand may underflow at the origin, so start from the best point on the sum's gradient.
    ray = np.append(np.zeros(problem.clocks), problem.forwards @ integrand.smoothed.loadings)
    starts = np.linspace(0, 38, 39)[:, None] * ray / (np.linalg.norm(ray) or 1)
    reach = np.full(variables, 38.0)
    reach[: problem.clocks] = _CLOCK_REACH if sampled else 0.0
    found = minimize(
        depth,
        starts[heights(starts).argmax()],
        jac=True,
        method="L-BFGS-B",
        bounds=list(zip(-reach, reach, strict=True)),
        options={"maxiter": 30, "gtol": 1e-2},
    )
    scales = np.ones(variables)
    for line in _lines(variables) if sampled else ():
        # A normal law of scale s falls by (t / s)^2 / 2 over t, and must fall no faster than this.
        drops = np.maximum(-found.fun - heights(found.x + _PROBES[:, None] * line), 1e-9)
        needed = min((np.abs(_PROBES) / np.sqrt(2 * drops)).max(), _WIDEST)
        scales = np.maximum(scales, needed * (line != 0))
    return replace(integrand, measure=np.stack([found.x, scales], axis=1)), spent
