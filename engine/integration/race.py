"""Share a budget between several runs on one problem, favouring whichever is ahead."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from engine.bounds.estimate import Estimate, Stop, no_estimate
from engine.bounds.request import Request
from engine.bounds.rivals import reconciled, shortfall, unbounded_if_vague
from engine.integration.integrand import Integrand
from engine.integration.user_function import NotFinite

FIRST_ROUND = 1e7  # work, or 10 ms: most problems end in the first entrant's first round
_NEARLY = 2.0  # the log of error over tolerance from which a grid alone gets two more doublings
_EARLY = 1e9  # work up to which a run may still be waiting for its first step, or its first hit
_FOLLOWERS_SHARE = 0.3  # of the leader's work, for all the others together


class Racer(Protocol):
    def advance(self, work: float, points: float) -> Estimate:
        """As for any run."""

    def force_doubling(self) -> None:
        """Go on to twice the size, although the tolerance seems to be met."""


@dataclass(eq=False)
class Entrant:
    name: str
    integrand: Integrand
    run: Racer
    needs_confirmation: bool = False  # it cannot win before a sampler has had a turn
    estimate: Estimate = field(init=False)
    allowance: float = FIRST_ROUND
    withdrawn: bool = False

    def advance(self, points: float) -> None:
        try:
            if not self.withdrawn:
                self.estimate = self.run.advance(self.allowance, points)
        except NotFinite:
            # A grid's nodes lie on the axes and far out, where a function may well have no value.
            # If it lacks one anywhere else, the sampler that follows meets that too.
            if not self.needs_confirmation:
                raise
            self.withdrawn = True
            self.estimate = no_estimate(len(self.integrand.groups) - self.integrand.diagnostics)

    def beside(self, rivals: list[Estimate]) -> Estimate:
        """Its estimate, once the rivals have had their say."""
        estimate = reconciled(self.estimate, rivals, self.integrand.guard, self.needs_confirmation)
        estimate.method = self.name
        return estimate

    @property
    def stalled(self) -> bool:
        """Whether it no longer uses the work that it is offered."""
        estimate = self.estimate
        if estimate.met:  # a rival contests it, or the race would be over
            return not self.integrand.variables
        return estimate.stop is not Stop.BUDGET or estimate.work < self.allowance / 4


def _best_estimate(entrants: list[Entrant]) -> Estimate:
    """The best estimate, with the cost of them all."""
    if len(entrants) == 1 and not entrants[0].needs_confirmation:
        entrants[0].estimate.method = entrants[0].name
        return entrants[0].estimate
    estimates = [entrant.estimate for entrant in entrants]
    best = min((one.beside(estimates) for one in entrants), key=shortfall)
    return replace(
        best,
        points=sum(other.points for other in estimates),
        evaluations=sum(other.evaluations for other in estimates),
        work=sum(other.work for other in estimates),
    )


def _is_hopeless(best_so_far: Estimate) -> bool:
    """Whether all that misses its tolerance has been 0 at every point."""
    return not best_so_far.values[~(best_so_far.errors <= best_so_far.tolerances)].any()


def race(candidates: Iterator[Entrant], request: Request) -> Estimate:
    most_points, points = request.points or request.max_points or np.inf, 0
    entrants: list[Entrant] = []
    for entrant in candidates:
        left = most_points - points
        entrant.advance(max(left // 2, 1) if entrant.needs_confirmation and left < np.inf else left)
        alone = not (entrants or entrant.needs_confirmation) and entrant.estimate.grid is not None
        if alone and not entrant.stalled and 0 < shortfall(entrant.estimate) < _NEARLY:
            entrant.allowance = min(4 * FIRST_ROUND, request.work)
            entrant.advance(left)
        entrants.append(entrant)
        best_so_far = _best_estimate(entrants)
        points = best_so_far.points
        if best_so_far.status != "out_of_budget" or points >= most_points:
            return unbounded_if_vague(best_so_far, entrants[0].integrand.guard)

    lead = FIRST_ROUND
    while lead < 2 * request.work and (lead < _EARLY or not _is_hopeless(best_so_far)):
        lead, before = 2 * lead, best_so_far.points
        running = [one for one in entrants if lead < _EARLY or not one.stalled]
        running.sort(key=lambda entrant: shortfall(entrant.estimate))
        for place, entrant in enumerate(running):
            share = _FOLLOWERS_SHARE / (len(running) - 1) if place else 1.0
            own = entrant.estimate
            affordable = request.work - best_so_far.work + own.work
            entrant.allowance = min(max(entrant.allowance, share * lead), affordable)
            if own.met:
                entrant.run.force_doubling()
            entrant.advance(most_points - best_so_far.points + own.points)
            best_so_far = _best_estimate(entrants)
            if best_so_far.status != "out_of_budget":
                return best_so_far
        if best_so_far.points == before and lead > max(_EARLY, 16 * best_so_far.work):
            break
    return unbounded_if_vague(best_so_far, entrants[0].integrand.guard)
