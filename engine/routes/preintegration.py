"""The general way: integrate one Gaussian factor exactly, and the others numerically.

After Bayer, Siebenmorgen and Tempone, *Smoothing the payoff for efficient computation of basket
option prices*, with the direction of Choi (2018). Each of the contract's directions gives an
integrand with the same mean. An adaptive sparse grid on the first is nearly always enough. If it is
not, the other directions and scrambled Sobol points join it in a race.
"""

import numpy as np

from engine.assembly.candidates import candidates
from engine.bounds.estimate import Estimate
from engine.bounds.rare_events import MOVES, bound_by_exercise_chance
from engine.integration.automatic import run_auto
from engine.models.sensitivities import Sensitivities
from engine.routes.route import Query, Route
from engine.smoothing.problem import Problem


def cap_error(problem: Problem, estimate: Estimate) -> Estimate:
    """Bound a price that no point has pinned down, by how far a term must move for exercise."""
    if estimate.met or not problem.paths.gaussian:
        return estimate
    contract, deviations = problem.contract, np.sqrt(problem.paths.covariance.diagonal())
    with np.errstate(over="ignore"):
        terms = problem.weights * np.exp(np.outer(MOVES, np.sign(problem.weights) * deviations))
    if (reach := contract.underlying(terms)) is not None:
        strikes = contract.strikes
        sizes = np.ones(len(strikes)) if contract.digital else problem.gross + np.abs(strikes)
        bound_by_exercise_chance(estimate, reach, strikes, deviations, problem.discount * sizes)
    return estimate


def estimate(query: Query, sensitivities: Sensitivities | None = None) -> Estimate:
    """The prices, or with `sensitivities` the Greeks."""
    problem, method, request = query
    found = run_auto(candidates(problem, sensitivities), request, method.grid)
    return found if sensitivities else cap_error(problem, found)


ROUTE = Route(lambda query: True, prices=estimate, greeks=estimate)
