"""Which runs `auto` enters for a race, given some integrands that all have the same mean.

A sparse grid is far ahead on a smooth integrand with a few important variables, and a sampler
everywhere else. Which holds is cheaper to try than to foresee, so grids go first, and `race` brings
in the others only if they fall short.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from engine.bounds.estimate import Estimate
from engine.bounds.request import Request
from engine.integration.black_box.searched_grid import SearchedGrid
from engine.integration.integrand import Integrand
from engine.integration.race import Entrant, race
from engine.integration.sampling.samplers import ScrambledSobol
from engine.integration.seeds import seeded
from engine.integration.sparse.driver import MOST_OTHER_LAWS, SparseGrid
from engine.integration.sparse.grid import Grid


class Candidate(NamedTuple):
    """An integrand, with what its maker knows about how it may be integrated."""

    integrand: Integrand
    smoothing: str  # for the method's name: "+NS", or nothing
    grids: bool  # whether a sparse grid may try it
    needs_confirmation: bool = False  # whether sampling has to confirm that grid


def _sampler(candidate: Candidate, request: Request) -> Entrant:
    integrand = candidate.integrand
    request, probes = seeded(request, integrand)
    run = ScrambledSobol(integrand, request)
    run.evaluations += probes
    return Entrant(f"RQMC{candidate.smoothing}", integrand, run, samples=True)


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
    """Grids first, each doubtful one with its sampler, and then the other samplers.

    They are made one by one, since the first often needs no rival.
    """
    unsampled = []
    for candidate in candidates:
        integrand = candidate.integrand
        if not integrand.variables:
            yield Entrant("closed form", integrand, SparseGrid(integrand, request, robust=True))
            if candidate.needs_confirmation:
                continue
            return
        if grid := _grid(candidate, request, reuse):
            yield grid
        if grid and grid.needs_confirmation:
            yield _sampler(candidate, request)
        else:
            unsampled.append(candidate)
    for candidate in unsampled[: 1 if request.points else None]:
        yield _sampler(candidate, request)


def run_auto(
    candidates: Iterable[Candidate], request: Request, reuse: Grid | None = None
) -> Estimate:
    """Race the candidates. `reuse` is a grid to start from. Without a seed, it is repeatable."""
    return race(_entrants(candidates, request, reuse), request)
