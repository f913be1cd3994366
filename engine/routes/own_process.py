"""`auto` under a user's model: Sobol points on the given steps, or else on the levels of them.

Numerical smoothing takes some 30 paths for each point. That pays where the payoff, or the
difference that gives a Greek, has a jump, since raw corrections then hardly shrink with the steps.
It does not pay on very long paths, nor for the price of a note, which jumps on every date: there
plain paths were 3 to 10 times quicker.
"""

from dataclasses import replace

from engine.assembly.named import simulated_integrand
from engine.bounds.estimate import Estimate
from engine.integration.automatic import Candidate, run_auto
from engine.integration.method import Method
from engine.integration.user_function import UserFunctionError
from engine.models.sensitivities import Sensitivities
from engine.routes import multilevel
from engine.routes.route import Query, Route
from engine.smoothing.problem import Problem
from engine.validation import MAX_TERMS


def _sampled(query: Query, sensitivities: Sensitivities | None, smoothing: str) -> Estimate:
    def candidate_of(problem: Problem) -> Candidate:
        method = Method(f"RQMC{smoothing}")
        integrand = simulated_integrand(problem, method, query.request, sensitivities)
        return Candidate(integrand, smoothing, grids=False)

    if steps := query.problem.paths.hierarchy():
        return multilevel.limit(query, steps, candidate_of)
    found = run_auto([candidate := candidate_of(query.problem)], query.request)
    return replace(found, evaluations=round(found.evaluations * candidate.integrand.paths))


def estimate(query: Query, sensitivities: Sensitivities | None = None) -> Estimate:
    """The prices, or with `sensitivities` the Greeks."""
    contract = query.problem.contract
    jumps = not contract.continuous or (sensitivities and sensitivities.second_order)
    too_dear = len(query.problem.weights) > MAX_TERMS or (contract.many_jumps and not sensitivities)
    if too_dear or not (jumps and contract.has_gaps):
        return _sampled(query, sensitivities, "")
    try:
        return _sampled(query, sensitivities, "+NS")
    except UserFunctionError as fault:  # if that is not only far out, plain paths meet it too
        remark = (
            f"auto sampled without smoothing, which is slower, since {fault.found}. NS follows a "
            "path nine deviations out, so let the function have a value there"
        )
    return replace(_sampled(query, sensitivities, ""), remark=remark)


ROUTE = Route(lambda query: query.problem.paths.black_box, prices=estimate, greeks=estimate)
