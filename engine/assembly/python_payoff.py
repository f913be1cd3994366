"""The integrand of a payoff in Python. A compiled one hands it the terms, and their loadings."""

from functools import cache

import numpy as np

from engine.arrays import Floats
from engine.bounds.guard import Guard, InnerQuadratureGuard
from engine.bounds.line_quadrature import missed_between_nodes
from engine.bounds.request import separate
from engine.bounds.smoothness import BLACK_BOX_ROUGHNESS
from engine.integration.integrand import Integrand
from engine.integration.lines.quadrature import FINE, THOROUGH, USUAL
from engine.smoothing.problem import Problem, Smoothed

_CHECKED_LINES = 4  # by a finer rule. Together they cost as much as 60 points


def python_integrand(
    problem: Problem, lines: Integrand, smoothed: Smoothed, bounded: bool
) -> Integrand:
    """The integrand of a payoff in Python, from the one that hands it the terms."""
    finish, paths = smoothed.payoff.finish, problem.paths
    assert finish
    discounts = np.array([paths.discount(time) for time in paths.times.tolist()])
    along = smoothed.payoff.handed > len(problem.weights)
    missed = 0.0
    if along and bounded and lines.variables:
        z = np.random.default_rng(0).standard_normal((_CHECKED_LINES, lines.variables))
        missed = missed_between_nodes(*(finish(lines.at(z).T, discounts, x) for x in (USUAL, FINE)))

    def values(z: Floats, variates: Floats) -> Floats:
        if lines.variables:
            return finish(lines.values(z, variates), discounts, USUAL)
        return only_value().repeat(z.shape[1], axis=1)

    @cache
    def only_value() -> Floats:
        """Without a variable, all points are the same line."""
        return finish(lines.at(np.empty((1, 0))).T, discounts, THOROUGH)

    return Integrand(
        code=values,
        variables=lines.variables,
        groups=separate(1 + along),
        cost=lines.cost,
        variable_cost=lines.variable_cost,
        laws=lines.laws,
        guard=InnerQuadratureGuard(missed) if along else Guard(),
        diagnostics=int(along),
        roughness=BLACK_BOX_ROUGHNESS,
        smooth=along,
        prone_to_rare_events=True,
        black_box=True,
        source=lines.source,
    )
