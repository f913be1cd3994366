"""The default method: a formula if one applies, and otherwise a race between integrands."""

from collections.abc import Callable, Iterable, Iterator

from engine.assembly.integrands import has_heavy_tail, integrand_of, price_outputs
from engine.bounds.smoothness import NEARLY_NONSMOOTH, ROUGH, is_diffuse
from engine.integration.automatic import Candidate
from engine.integration.integrand import Integrand
from engine.integration.method import Method
from engine.payoffs.contract import FEW_ROOTS
from engine.smoothing.numerical import preintegrations
from engine.smoothing.problem import Problem, Smoothed
from engine.smoothing.raw import unsmoothed

MOST_POINT_COST = (
    1e5  # work for each point, beyond which a sampler's first step would drain the budget
)

Smoothings = Callable[[Problem], Iterable[Smoothed]]
# From a smoothed problem, and the problem whose linear payoff is to be added, if any
Maker = Callable[[Problem, Smoothed, Problem | None], Integrand]


def _candidate(problem: Problem, smoothed: Smoothed, integrand: Integrand) -> Candidate:
    """A grid's bound cannot be trusted on a kink. Where none is known, sampling has to agree."""
    black_box, name = problem.contract.black_box, "+NS" * any(smoothed.loadings.tolist())
    terms = problem.forwards, problem.paths.covariance, smoothed.loadings
    needs_confirmation = black_box or (
        integrand.smooth and (smoothed.roughness > ROUGH or is_diffuse(*terms, integrand.variables))
    )
    return Candidate(integrand, name, integrand.smooth or black_box, needs_confirmation)


def candidates(
    problem: Problem, smoothings: Smoothings, make: Maker, parity: bool = True
) -> Iterator[Candidate]:
    """One for each smoothing. A call with a heavy tail goes by its bounded put first."""
    for place, smoothed in enumerate(smoothings(problem)):
        heavy = (
            not place
            and smoothed.construction.variables
            and has_heavy_tail(problem, smoothed.loadings)
        )
        if parity and heavy and problem.weights.min() > 0 and (put := problem.partner()):
            other = next(iter(smoothings(put)))
            yield _candidate(put, other, make(put, other, problem))
        candidate = _candidate(problem, smoothed, make(problem, smoothed, None))
        # On a sheer integrand a rival grid can settle between two kinks, with a tiny error.
        nearly_nonsmooth = place and smoothed.roughness > NEARLY_NONSMOOTH
        yield candidate._replace(grids=False) if nearly_nonsmooth else candidate


def price_smoothings(problem: Problem) -> Iterator[Smoothed]:
    """The directions that are not too dear, and the raw payoff if none is cheap."""
    cheap = False
    for smoothed in preintegrations(problem):
        few = smoothed.payoff.roots <= FEW_ROOTS
        if few or smoothed.payoff.cost <= MOST_POINT_COST:
            cheap = cheap or (few and not problem.contract.black_box)
            yield smoothed
    if not cheap:
        yield unsmoothed(problem, Method("auto"))


def price_integrand(problem: Problem, smoothed: Smoothed, plus: Problem | None) -> Integrand:
    outputs = price_outputs(len(problem.contract.strikes))
    if plus:
        outputs = outputs._replace(
            known=plus.discount * plus.contract.parity_difference(plus.forwards).values
        )
    return integrand_of(problem, smoothed, True, outputs)
