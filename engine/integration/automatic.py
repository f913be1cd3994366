"""Which runs `auto` enters for a race, given some integrands that all have the same mean.

A sparse grid is far ahead on a smooth integrand with a few important variables, and a sampler
everywhere else. Which holds is cheaper to try than to foresee, so grids go first, and `race` brings
in the others only if they fall short.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from engine.bounds.estimate import Estimate
from engine.bounds.request import Request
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
        # A fixed size goes to a sampler, whose bound needs no minimum, unless a grid is given.
        gridded = candidate.grids and (reuse is not None or not request.points)
        if gridded and len(integrand.laws) <= MOST_OTHER_LAWS:
            needs_confirmation = candidate.needs_confirmation and not request.points
            grid = SparseGrid(integrand, request, True, reuse)
            if not (request.points or grid.trust.can_start(request.most_points)):
                unsampled.append(candidate)
                continue
            yield Entrant(
                f"aSG{candidate.smoothing}", integrand, grid, needs_confirmation=needs_confirmation
            )
            if needs_confirmation:
                yield _sampler(candidate, request)
                continue
        unsampled.append(candidate)
    for candidate in unsampled[: 1 if request.points else None]:
        yield _sampler(candidate, request)


def run_auto(
    candidates: Iterable[Candidate], request: Request, reuse: Grid | None = None
) -> Estimate:
    """Race the candidates. `reuse` is a grid to start from. Without a seed, it is repeatable."""
    return race(_entrants(candidates, request, reuse), request)
