"""The general way: integrate one Gaussian factor exactly, and the others numerically.

After Bayer, Siebenmorgen and Tempone, *Smoothing the payoff for efficient computation of basket
option prices*, with the direction of Choi (2018). Each of the contract's directions gives an
integrand with the same mean. An adaptive sparse grid on the first is nearly always enough. If it is
not, the other directions and scrambled Sobol points join it in a race.
"""

from engine.assembly.candidates import candidates
from engine.bounds.estimate import Estimate
from engine.integration.automatic import run_auto
from engine.models.sensitivities import Sensitivities
from engine.routes.route import Query, Route


def estimate(query: Query, sensitivities: Sensitivities | None = None) -> Estimate:
    """The prices, or with `sensitivities` the Greeks."""
    problem, method, request = query
    return run_auto(candidates(problem, sensitivities, request), request, method.grid)


ROUTE = Route(lambda query: True, prices=estimate, greeks=estimate)
