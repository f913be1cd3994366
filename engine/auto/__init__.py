"""The default method: a closed form if there is one, and otherwise a race between the others."""

from collections.abc import Callable, Iterator

from engine.auto import closed_forms
from engine.auto.race import Entrant, race
from engine.gaussian_sum import GaussianSum
from engine.integrators.sampling import ScrambledSobol
from engine.integrators.sparse_grid import SparseGrid
from engine.method import Method, as_method
from engine.result import Estimate, Request
from engine.smoothed import Integrand, has_heavy_tail
from engine.smoothing import numerical, raw

# Makes the integrands of a problem, one for each direction. Under `parity` they integrate the put
# in place of the call, or the reverse, and add the difference.
Integrands = Callable[[GaussianSum, bool], Iterator[Integrand]]
_DEAREST = 1e5  # work for each point, beyond which a sampler's first step would drain the budget


def _prices(problem: GaussianSum, parity: bool) -> Iterator[Integrand]:
    side = problem.flipped() if parity else problem
    cheap = False
    for smoothed in numerical.directions(side):
        if len(smoothed.table) > numerical.FEW_ROOTS and smoothed.cost > _DEAREST:
            continue
        cheap = cheap or len(smoothed.table) <= numerical.FEW_ROOTS
        integrand = Integrand.of_prices(side, smoothed)
        yield integrand.plus(closed_forms.forward_value(problem)) if parity else integrand
    if not cheap:
        yield Integrand.of_prices(problem, raw.unsmoothed(problem, Method("RQMC", factor="pca")))


def _is_diffuse(integrand: Integrand) -> bool:
    """Whether many variables together move the sum by much of the exact factor's deviation.

    A grid moves few variables at a time. It can then settle on a value that is wrong.
    """
    if integrand.variables < 8:
        return False
    problem, slopes = integrand.problem, integrand.smoothed.slopes
    convexity = abs(problem.forwards) @ (problem.covariance.diagonal() - slopes**2) / 2
    return bool(convexity > 0.5 * abs(problem.forwards @ slopes))


def _sampler(integrand: Integrand, request: Request) -> Entrant:
    name = "RQMC+NS" if integrand.smoothed.slopes.any() else "RQMC"
    return Entrant(name, integrand, ScrambledSobol(integrand, as_method(name), request))


def _entrants(
    problem: GaussianSum, integrands: Integrands, method: Method, request: Request
) -> Iterator[Entrant]:
    """Made one by one, since the first often needs no rival."""
    unsampled: list[Integrand] = []
    # A best-of keeps kinks, on which a grid's bound cannot be trusted.
    grids = problem.clocks <= 1 and not problem.best_of
    grids = grids and (method.grid is not None or not request.points)
    for place, integrand in enumerate(integrands(problem, False)):
        if not integrand.variables:
            yield Entrant("closed form", integrand, SparseGrid(integrand, request, sturdy=True))
            return
        sides = [integrand]
        heavy = not place and has_heavy_tail(problem, integrand.smoothed)
        if heavy and not problem.best_of and problem.weights.min() > 0:
            sides.insert(0, next(integrands(problem, True)))  # the other side is bounded
        for side in sides:
            if grids and any(side.smoothed.slopes.tolist()):
                doubtful = not request.points and _is_diffuse(side)
                grid = SparseGrid(side, request, True, method.grid)
                yield Entrant("aSG+NS", side, grid, provisional=doubtful)
                if doubtful:
                    yield _sampler(side, request)
                    continue
            unsampled.append(side)
    for integrand in unsampled[: 1 if request.points else None]:
        yield _sampler(integrand, request)


def integrate(
    problem: GaussianSum, integrands: Integrands, method: Method, request: Request
) -> Estimate:
    if request.seed is None:
        request.seed = 0
    return race(_entrants(problem, integrands, method, request), request)


def prices(problem: GaussianSum, method: Method, request: Request) -> Estimate:
    problem = closed_forms.without_numeraire(problem)
    exact = closed_forms.solve(problem, request)
    return exact or closed_forms.cap_error(problem, integrate(problem, _prices, method, request))
