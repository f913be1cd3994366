"""A model on the time steps that the caller gave: the stepped model's own price, bias and all.

It is sampled along the best direction. The stepped forwards are biased too, so parity is not used.
"""

from engine.assembly.candidates import best_candidate
from engine.bounds.estimate import Estimate
from engine.integration.automatic import run_auto
from engine.models.sensitivities import Sensitivities
from engine.routes.route import Query, Route


def applies(query: Query) -> bool:
    return query.problem.paths.time_steps > 0


def estimate(query: Query, sensitivities: Sensitivities | None = None) -> Estimate:
    candidate = best_candidate(query.problem, sensitivities, query.request, parity=False)
    return run_auto([candidate._replace(grids=False)], query.request)


ROUTE = Route(applies, prices=estimate, greeks=estimate)
