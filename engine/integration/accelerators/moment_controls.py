"""MCV: control variates from the moments of log-normal terms, after Dingec and Hoermann (2013).

A preintegrated sum depends on its many terms almost only through a few linear combinations of them.
M moves its kink, and N changes the slope there. U is an output's first-order part, and V the share
of M that belongs to its asset; for a second derivative in two assets, U and V are both such shares.
A cubic in these four is fitted on a few points that serve nothing else, and is taken off. Its mean
is known exactly, from `lognormal_terms`.

What a polynomial leaves lies in the tails of M, which is nearly a quadratic form in the variables.
So a sampler draws from a normal law that is wider along that form's axes, as Glasserman,
Heidelberger and Shahabuddin (2000) do for a portfolio's loss. The likelihood ratio then damps those
tails.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from engine.arrays import Floats
from engine.bounds.moment_controls import leaves_light_tails, safe_degree
from engine.integration.accelerators.moment_polynomial import (
    PILOT,
    Fit,
    blank_controls,
    control_cost,
    control_rows,
    controlled,
    fit,
)
from engine.integration.integrand import Integrand
from engine.integration.lognormal_terms import largest_variance

_MOST_CUBIC_WORK = 2e10  # multiplications for the third moments, which is about a second


@lru_cache(16)
def pilot_points(variables: int) -> Floats:
    """A column for each point. They are shared between calls, so never to be written to."""
    return np.random.default_rng(0).standard_normal((variables, PILOT))


def moment_controls(integrand: Integrand, sampled: bool) -> tuple[Integrand, int]:
    """The integrand less its controls, and the evaluations spent on those.

    It is left as it is if its terms are too volatile for any.
    """
    if not integrand.variables:
        return integrand, 0
    if not integrand.lognormal_terms:
        raise ValueError(
            "MCV needs a sum of log-normal prices: a basket, an Asian or an average strike under "
            "BlackScholes. For this problem use CV5, or auto"
        )
    terms, outputs = integrand.lognormal_terms(), len(integrand.groups)
    count, size = terms.combinations.shape
    degree = safe_degree(largest_variance(terms.factors))
    # An output that has no combinations is the diagnostic of a heavy tail.
    if len(terms.chosen) < outputs or not degree:
        return integrand, size + 1
    if len(set(terms.chosen[:, 2].tolist())) * size**3 > _MOST_CUBIC_WORK:
        degree = min(degree, 2)
    controls = blank_controls(integrand.program, terms)
    residual = replace(
        integrand,
        code=controlled.bind(controls, integrand.code),
        cost=integrand.cost + control_cost(size, count, outputs),
        scratch_rows=integrand.scratch_rows + control_rows(integrand.variables, count),
        lognormal_terms=None,
        light_tailed=leaves_light_tails(degree, integrand.roughness),
    )
    z = pilot_points(integrand.variables)
    fit.bind(Fit(controls, terms, residual.program, degree, sampled, z)).run()
    return residual, size + 1 + PILOT
