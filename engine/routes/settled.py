"""A payoff whose exercise is not in doubt is linear, and its price is a sum of forwards.

That is so at expiry, without volatility, or when the signs of terms and strike leave no choice. The
contract knows when, through `Contract.settled`.
"""

import numpy as np

from engine.bounds.estimate import Estimate, closed_form
from engine.bounds.rounding import ROUNDING, linear_payoff_rounding
from engine.models.sensitivities import Sensitivities
from engine.routes.route import Query, Route


def prices(query: Query) -> Estimate | None:
    problem, _, request = query
    expired, smooth = not len(problem.weights), problem.contract.smooths_fully
    runs_anyway = (smooth and not problem.paths.black_box) or not expired
    if query.names_method and runs_anyway:  # a study wants that method's run
        return None
    # A smooth payoff on certain terms is left to NS, whose error covers their cancellation.
    frozen = expired or (not smooth and problem.paths.frozen)
    if not (found := problem.contract.settled(problem.forwards, frozen)):
        return None
    values = problem.discount * found.values
    gross = problem.gross + np.abs(problem.contract.today).sum()
    errors = linear_payoff_rounding(values, frozen * problem.discount * gross)
    return closed_form(values, errors, request)


def greeks(query: Query, sensitivities: Sensitivities) -> Estimate | None:
    problem, groups = query.problem, sensitivities.groups
    if found := problem.contract.settled(problem.forwards, problem.paths.frozen):
        if found.on_kink:
            raise ValueError("the option ends on the kink of its payoff, where it has no Greeks")
        value, firsts = problem.discount * found.values[0], problem.discount * found.firsts
        values = sensitivities.apply(value, firsts, early=problem.discount * found.early)
        errors = ROUNDING * sensitivities.apply(abs(value), np.abs(firsts), errors=True)
    elif len(groups):
        return None
    else:  # nothing is asked for, as one asset has no correlation
        values = errors = np.zeros(0)
    return closed_form(values, errors, query.request, groups)


def applies(query: Query) -> bool:
    """Neither the signs nor the means of a user's model are known."""
    return query.problem.paths.frozen or not query.problem.paths.black_box


ROUTE = Route(applies, prices=prices, greeks=greeks, for_named_methods=True)
