"""Which estimators a user's payoff gets for its Greeks. All have the same means.

The likelihood ratio is far ahead on a few dates, above all with jumps or many assets. Its variance
grows as the steps between dates shrink, where that of differences does not. So `auto` races both.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

from engine.assembly.payoff_greeks.differences import difference_integrand
from engine.assembly.payoff_greeks.likelihood import likelihood_integrand
from engine.assembly.payoff_greeks.moves import by_spots, moves_of, steps_of
from engine.assembly.payoff_greeks.widths import Widths, refuse_kinks, widths_of
from engine.bounds.differences import SMOOTH_CLOCK
from engine.bounds.request import Request
from engine.integration.automatic import Candidate
from engine.integration.method import Method
from engine.models.sensitivities import Sensitivities
from engine.smoothing.numerical import preintegrations
from engine.smoothing.problem import Problem, Smoothed
from engine.smoothing.raw import unsmoothed

Smoothing = Callable[[Problem], Smoothed]
_MOST_PAIRED_ASSETS = 12  # differences in each pair of them take some 3 d^2 prices of a path
_SHORT_STEP = 1 / 16  # of the maturity: with a shorter one, differences go first
_SHORTER = 0.55  # of the steps, for a rival whose bias is a tenth as large
# A grid on a user's function is searched output by output. That pays only below this rtol, and up
# to so many variables x outputs.
_GRIDS_BELOW, _MOST_GRID_SIZE = 1e-4, 32


def _raw(problem: Problem) -> Smoothed:
    return unsmoothed(problem, Method("auto"))


def _along_kink(problem: Problem) -> Smoothed:
    return next(preintegrations(problem))


def _smoothings(problem: Problem) -> list[Smoothing]:
    """A Greek has a jump wherever the payoff has a kink, so smoothing goes first."""
    smoothable = problem.contract.has_gaps and _along_kink(problem).loadings.any()
    return [_along_kink, _raw] if smoothable else [_raw]


def greek_candidates(
    problem: Problem,
    sensitivities: Sensitivities,
    request: Request,
    smoothing: Smoothing | None = None,
) -> Iterator[Candidate]:
    """The most promising first, with this smoothing or else with each that there is."""
    paths, steps, assets = problem.paths, steps_of(problem), len(sensitivities.spots)
    moves = moves_of(problem, sensitivities, steps)
    sees_spots = problem.contract.sees_spots and by_spots(sensitivities).any()
    weighted = paths.gaussian and steps.regular and not sees_spots
    paired = [name for name in sensitivities.which if name in ("gamma", "correlation")]
    differenced = not paired or assets <= _MOST_PAIRED_ASSETS
    if not (weighted or differenced):
        raise ValueError(
            f"spots has {assets} entries, and this Payoff's {' and '.join(paired)} must come from "
            f"differences, which take up to {_MOST_PAIRED_ASSETS}: ask for which=['delta', 'vega']"
        )
    if sees_spots or not steps.regular:
        refuse_kinks(problem, sensitivities)

    @cache
    def widths() -> Widths:
        found = widths_of(problem, sensitivities, moves)
        # The density on a short clock has a cusp, and a spot that the payoff sees has no noise.
        cusp = sensitivities.clock and not sensitivities.clock.shape >= SMOOTH_CLOCK
        return found._replace(blurred=found.blurred and not (cusp or sees_spots))

    def candidate(by_weights: bool, smooth: Smoothing, share: float = 1.0) -> Candidate:
        task = problem, (smoothed := smooth(problem)), sensitivities, request
        if by_weights:
            integrand = likelihood_integrand(*task, steps, moves)
        else:
            coarsest = replace(problem, paths=paths.coarsest())
            own = widths()._replace(sizes=share * widths().sizes)
            integrand = difference_integrand(*task, moves, own, (coarsest, smooth(coarsest)))
        name = "+NS" * bool(smoothed.loadings.any())
        small = integrand.variables * integrand.reported <= _MOST_GRID_SIZE
        grids = by_weights and small and 0 < request.rtol < _GRIDS_BELOW
        return Candidate(integrand, name, grids, needs_confirmation=True)

    kinds = [True] * weighted + [False] * differenced
    short = sensitivities.steps.min() < _SHORT_STEP * sensitivities.paid
    first, *second = kinds[::-1] if short else kinds
    for smooth in [smoothing] if smoothing else _smoothings(problem):
        yield candidate(first, smooth)
    for by_weights in second:  # as a rival, it has to be cheap
        yield candidate(by_weights, smoothing or _raw)
    if not (first or problem.contract.has_gaps):  # a pilot's noise may hide too large a bias
        yield candidate(False, _raw, _SHORTER)
