"""The integrand of a payoff in Python. A compiled one hands it the terms, and their loadings."""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats, Integers
from engine.bounds.guard import InnerQuadratureGuard
from engine.bounds.request import Request, separate
from engine.bounds.rounding import LAST_DEVIATION
from engine.bounds.smoothness import BLACK_BOX_ROUGHNESS
from engine.integration.integrand import Function, Integrand
from engine.integration.lines.quadrature import REACH, LineBlock
from engine.integration.lines.sizing import pilot_points, sized_rule
from engine.smoothing.problem import Problem, Smoothed


def black_box(
    problem: Problem, values: Function, variables: int, cost: float, outputs: int = 1
) -> Integrand:
    """An integrand that calls a user's payoff or model, and so may hide anything."""
    return Integrand(
        code=values,
        variables=variables,
        groups=separate(outputs),
        cost=cost,
        roughness=BLACK_BOX_ROUGHNESS,
        prone_to_rare_events=True,
        black_box=True,
        source=(problem.contract, problem.paths.model),
    )


def raw_black_box(problem: Problem, handing: Integrand, values: Function, cost: float) -> Integrand:
    """The same on the variables of the integrand that hands it the terms."""
    found = black_box(problem, values, handing.variables, cost)
    return replace(found, laws=handing.laws, variable_cost=handing.variable_cost)


def smoothed_black_box(raw: Integrand, missed: Floats) -> Integrand:
    """The same for means along lines, whose outputs are followed by each plus its own error."""
    guard, count = InnerQuadratureGuard(missed), len(missed)
    return replace(
        raw, groups=separate(2 * count), diagnostics=count, guard=guard, smooth=True, averaged=True
    )


def lines_of(problem: Problem, handed: Floats, discounts: Floats) -> LineBlock:
    """Along x a term is t exp(b x). `handed` has the rows t and then the rows b."""
    contract, (terms, loadings) = problem.contract, np.split(handed, 2)

    def at(chosen: Integers, x: Floats) -> Floats:
        moved = loadings.take(chosen, axis=1) * x
        np.exp(np.clip(moved, -300, 300, out=moved), out=moved)  # a user may square the prices
        moved *= terms.take(chosen, axis=1)
        return moved.reshape(len(terms), -1)

    return LineBlock(
        lambda chosen, x: contract.payments(at(chosen, x), discounts).reshape(x.shape),
        lambda chosen, x: contract.gaps(at(chosen, x)).reshape(*x.shape, -1),
        # A payoff may grow like a square.
        np.minimum(REACH + 2 * np.abs(loadings).max(axis=0), LAST_DEVIATION),
    )


def python_integrand(
    problem: Problem, handing: Integrand, smoothed: Smoothed, request: Request
) -> Integrand:
    """The integrand of a payoff in Python, from the one that hands it the terms.

    Any quadrature along x is sized for the request.
    """
    discounts, terms, variables = problem.discounts, len(problem.weights), handing.variables

    def raw(z: Floats, variates: Floats) -> Floats:
        return problem.contract.payments(handing.values(z, variates), discounts)

    found = raw_black_box(problem, handing, raw, handing.cost)
    if smoothed.payoff.handed == terms:
        return found
    rule = sized_rule(
        lines_of(problem, handing.at(pilot_points(variables)).T, discounts), terms, request
    )

    def along(z: Floats, variates: Floats) -> Floats:
        return rule(lines_of(problem, handing.values(z, variates), discounts)).cumsum(axis=0)

    cost = handing.cost + rule.calls * smoothed.payoff.cost
    return smoothed_black_box(replace(found, code=along, cost=cost), np.array([rule.missed]))
