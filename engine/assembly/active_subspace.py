"""Turn the variables that preintegration leaves, so that the first ones move the payoff most.

Principal components order them by how far they move the prices. A payoff with kinks on several
dates may hang on other combinations, which are the eigenvectors of the mean of its gradient's outer
product (Xiao and Wang 2019; Liu and Owen 2023). Any rotation keeps the mean, so a rough one serves.
"""

import numpy as np

from engine.assembly.integrands import integrand_of
from engine.smoothing.problem import Problem, Smoothed

_PILOT = 256  # points at which the gradient is taken
_NUDGE = 0.01  # of each variable


def rotated(problem: Problem, smoothed: Smoothed) -> Smoothed:
    """The same smoothing on the new variables. Paths that a bridge builds stay as they are."""
    factors = smoothed.residual_loadings
    if factors is None or (count := factors.shape[1]) < 2:
        return smoothed
    integrand = integrand_of(problem, smoothed, bounded=False)
    z = np.random.default_rng(0).standard_normal((_PILOT, integrand.variables))
    # The outer variables come first, and are not turned. The first row is the point itself.
    nudges = _NUDGE * np.eye(count + 1, integrand.variables, integrand.variables - count - 1)
    nudges[0] = 0.0
    values = integrand.at((nudges[:, None] + z).reshape(-1, z.shape[1])).reshape(-1, _PILOT)
    if not (gradients := values[1:] - values[0]).any():
        return smoothed
    vectors = np.linalg.eigh(gradients @ gradients.T)[1][:, ::-1]
    vectors = vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(count)])
    factors = factors @ vectors
    construction = problem.paths.factored(smoothed.loadings, factors)
    return smoothed._replace(residual_loadings=factors, construction=construction)
