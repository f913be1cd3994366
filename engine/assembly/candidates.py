"""The integrands that `auto` may integrate for a problem. All have the same mean.

They differ in the direction of preintegration, and in whether a call is priced as its put plus a
forward. Each comes with the verdict of `bounds.smoothness` on whether a sparse grid may try it.
"""

from collections.abc import Iterator

from engine.assembly.active_subspace import rotated
from engine.assembly.derivatives import greek_smoothings
from engine.assembly.integrands import has_heavy_tail, integrand_of, price_outputs
from engine.assembly.moved_vols import greek_integrand
from engine.assembly.payoff_greeks.choice import greek_candidates
from engine.bounds.request import NINE_DIGITS, Request
from engine.bounds.smoothness import NEARLY_NONSMOOTH, ROUGH, is_diffuse
from engine.integration.automatic import Candidate
from engine.integration.integrand import Integrand
from engine.integration.method import Method
from engine.models.sensitivities import Sensitivities
from engine.payoffs.contract import FEW_ROOTS, MOST_POINT_COST
from engine.smoothing.numerical import preintegrations
from engine.smoothing.problem import Problem, Smoothed
from engine.smoothing.raw import unsmoothed


def _candidate(problem: Problem, smoothed: Smoothed, integrand: Integrand) -> Candidate:
    """A grid's bound cannot be trusted on a kink. Where none is known, sampling has to agree."""
    black_box, name = problem.contract.black_box, "+NS" * any(smoothed.loadings.tolist())
    needs_confirmation = black_box
    if integrand.smooth and not black_box:
        terms = problem.forwards, problem.paths.covariance, smoothed.loadings
        needs_confirmation = smoothed.roughness > ROUGH or is_diffuse(*terms, integrand.variables)
    return Candidate(integrand, name, integrand.smooth or black_box, needs_confirmation)


def price_smoothings(problem: Problem) -> Iterator[Smoothed]:
    """The directions that are not too dear, and the raw payoff if none is cheap."""
    cheap = False
    for smoothed in preintegrations(problem):
        few = smoothed.payoff.roots <= FEW_ROOTS
        if few or smoothed.payoff.cost <= MOST_POINT_COST:
            cheap = cheap or (few and not problem.contract.black_box)
            yield rotated(problem, smoothed) if problem.contract.gains_by_rotation else smoothed
    if not cheap:
        yield unsmoothed(problem, Method("auto"))


def bounded_integrand(
    problem: Problem,
    smoothed: Smoothed,
    sensitivities: Sensitivities | None,
    request: Request,
    plus: Problem | None = None,
) -> Integrand:
    """`plus` is the call whose `parity_difference` is added, if the problem is its put."""
    if sensitivities:
        return greek_integrand(problem, smoothed, sensitivities, True, request, plus)
    outputs = price_outputs(len(problem.contract.strikes))
    if plus:
        difference = plus.contract.parity_difference(plus.forwards).values
        outputs = outputs._replace(known=plus.discount * difference)
    return integrand_of(problem, smoothed, True, outputs, request)


def candidates(
    problem: Problem,
    sensitivities: Sensitivities | None = None,
    request: Request = NINE_DIGITS,
    parity: bool = True,
) -> Iterator[Candidate]:
    """One for each smoothing, the most promising first. With `sensitivities` they give the Greeks.

    They are made one by one, since the first is usually enough. If `parity` is allowed, a call with
    a heavy tail goes first by its put, which is bounded.
    """
    if sensitivities and problem.contract.black_box:
        yield from greek_candidates(problem, sensitivities, request)
        return
    smoothings = greek_smoothings if sensitivities else price_smoothings
    for place, smoothed in enumerate(smoothings(problem)):
        random = smoothed.construction.variables > 0
        heavy = not place and random and has_heavy_tail(problem, smoothed.loadings)
        if parity and heavy and problem.weights.min() > 0 and (put := problem.partner()):
            other = next(smoothings(put))
            yield _candidate(
                put, other, bounded_integrand(put, other, sensitivities, request, problem)
            )
        candidate = _candidate(
            problem, smoothed, bounded_integrand(problem, smoothed, sensitivities, request)
        )
        nearly_nonsmooth = place and smoothed.roughness > NEARLY_NONSMOOTH
        yield candidate._replace(grids=False) if nearly_nonsmooth else candidate


def best_candidate(
    problem: Problem, sensitivities: Sensitivities | None, request: Request, parity: bool
) -> Candidate:
    """For a route that samples one integrand, and has no race."""
    if problem.contract.black_box and not sensitivities:
        # Quadrature along x calls a Python payoff 30 times a point, and seldom gains as much.
        raw = unsmoothed(problem, Method("auto"))
        return _candidate(problem, raw, bounded_integrand(problem, raw, None, NINE_DIGITS))
    return next(candidates(problem, sensitivities, request, parity))
