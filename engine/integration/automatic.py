"""Which runs `auto` enters for a race, given some integrands that all have the same mean.

A sparse grid is far ahead on a smooth integrand with a few important variables, and a sampler
everywhere else. Which holds is cheaper to try than to foresee, so grids go first, and `race` brings
in the others only if they fall short. With many variables, a sampler with moment controls has a
brief turn before any grid, since its least size is often enough. So has a plain sampler on a user's
function that is declared smooth, where it would have to confirm the grid in any case.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from engine.bounds.estimate import Estimate
from engine.bounds.request import Request
from engine.integration.accelerators.moment_controls import moment_controls
from engine.integration.black_box.searched_grid import SearchedGrid
from engine.integration.integrand import Integrand
from engine.integration.race import Entrant, race
from engine.integration.sampling.samplers import ScrambledSobol
from engine.integration.seeds import seeded
from engine.integration.sparse.driver import MOST_OTHER_LAWS, SparseGrid
from engine.integration.sparse.grid import Grid
from engine.kernels.jit import formula

# These were measured on baskets of 5 to 100 assets. With fewer variables than the first, a grid is
# quicker than the moment controls' least size. With as many as the last it never is.
_FEW_VARIABLES, _SOME_VARIABLES, MANY_VARIABLES = 8, 12, 48
_TIGHT = 1e-7  # the rtol below which a grid overtakes that sampler on only some variables
_GRID_REACH = 5e-6  # times the variables squared, is the rtol that a grid meets at once
_CONTROLS_FROM = 2048  # points of budget, below which fitting them would be much of the cost


class Candidate(NamedTuple):
    """An integrand, with what its maker knows about how it may be integrated."""

    integrand: Integrand
    smoothing: str  # for the method's name: "+NS", or nothing
    grids: bool  # whether a sparse grid may try it
    needs_confirmation: bool = False  # whether sampling has to confirm that grid


@formula
def sampler_leads(variables: int, rtol: float) -> bool:
    """Whether a sampler with moment controls is likely to finish before a grid would."""
    if variables < _FEW_VARIABLES or (variables < _SOME_VARIABLES and 0 < rtol < _TIGHT):
        return False
    return variables >= MANY_VARIABLES or rtol < _GRID_REACH * variables**2


def _sampler(candidate: Candidate, request: Request) -> Entrant:
    integrand = candidate.integrand
    request, probes = seeded(request, integrand)
    run = ScrambledSobol(integrand, request)
    run.evaluations += probes
    return Entrant(f"RQMC{candidate.smoothing}", integrand, run, samples=True)


def _controlled_sampler(candidate: Candidate, request: Request) -> Entrant | None:
    """None if the integrand allows no moment controls, or the budget is too small for them."""
    if not candidate.integrand.lognormal_terms or request.most_points < _CONTROLS_FROM:
        return None
    integrand, spent = moment_controls(candidate.integrand, sampled=True)
    if integrand is candidate.integrand:
        return None
    run = ScrambledSobol(integrand, seeded(request, integrand)[0])
    run.evaluations += spent
    return Entrant(f"RQMC{candidate.smoothing}+MCV", integrand, run, samples=True)


def _grid(candidate: Candidate, request: Request, reuse: Grid | None) -> Entrant | None:
    """None if the budget cannot bring it to its least size, or pay for searching a black box."""
    integrand, name = candidate.integrand, f"aSG{candidate.smoothing}"
    if not candidate.grids or len(integrand.laws) > MOST_OTHER_LAWS:
        return None
    # A fixed size goes to a sampler, whose bound needs no minimum, unless a grid is given.
    if request.points and (reuse is None or integrand.black_box):
        return None
    grid = SparseGrid(integrand, request, True, reuse)
    if request.points:
        return Entrant(name, integrand, grid)
    if not grid.trust.can_start(request.most_points):
        return None
    if not integrand.black_box:
        return Entrant(name, integrand, grid, needs_confirmation=candidate.needs_confirmation)
    searched = SearchedGrid(grid)
    return Entrant(name, integrand, searched, needs_confirmation=True) if searched.size else None


def _entrants(
    candidates: Iterable[Candidate], request: Request, reuse: Grid | None
) -> Iterator[Entrant]:
    """Grids first, each doubtful one with a sampler, and then the other samplers.

    They are made one by one, since the first often needs no rival.
    """
    uncontrolled, unsampled = [], []
    for place, candidate in enumerate(candidates):
        integrand, sampler = candidate.integrand, None
        if not integrand.variables:
            yield Entrant("closed form", integrand, SparseGrid(integrand, request, robust=True))
            if candidate.needs_confirmation:
                continue
            return
        # A grid that needs a sampler's word is never quicker than that sampler.
        rtol = 0.0 if candidate.needs_confirmation else request.rtol
        leads = not (place or reuse or request.points) and sampler_leads(integrand.variables, rtol)
        if integrand.declared_smooth and not request.points:
            sampler = _sampler(candidate, request)
        elif leads:
            sampler = _controlled_sampler(candidate, request)
        if sampler:
            sampler.brief = True
            yield sampler
        if grid := _grid(candidate, request, reuse):
            yield grid
        if not leads:
            uncontrolled.append(candidate)
        if grid and grid.needs_confirmation and not sampler:
            yield _sampler(candidate, request)
        elif not (sampler and integrand.declared_smooth):
            unsampled.append(candidate)
    if request.points:  # differences of prices are taken so, and need the very same points
        yield from (_sampler(candidate, request) for candidate in unsampled[:1])
        return
    yield from filter(None, (_controlled_sampler(one, request) for one in uncontrolled))
    yield from (_sampler(candidate, request) for candidate in unsampled)


def run_auto(
    candidates: Iterable[Candidate], request: Request, reuse: Grid | None = None
) -> Estimate:
    """Race the candidates. `reuse` is a grid to start from. Without a seed, it is repeatable."""
    return race(_entrants(candidates, request, reuse), request)
