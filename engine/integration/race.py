"""Share a budget between several runs on one problem, favouring whichever is ahead.

The runs enter one at a time, with about 10 ms of work each, until one meets the tolerance. If none
does, the race goes on in rounds whose work doubles. In each the run that is nearest its tolerance
leads, and the others share 30% as much. After every turn `bounds.rivals` checks the runs
against each other.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from engine.bounds.estimate import Estimate, Stop, no_estimate
from engine.bounds.request import Request
from engine.bounds.rivals import outruns_sampling, reconciled, sampler_reserve, shortfall
from engine.integration.integrand import Integrand
from engine.integration.user_function import UserFunctionError
from engine.kernels.jit import formula

FIRST_ROUND = 1e7  # work, or 10 ms: most problems end in the first entrant's first round
_NEARLY = 2.0  # the log of error over tolerance from which a grid alone gets two more doublings
_FINISHING = 4  # times the first round: those two doublings
_IDLE = 4  # a run that uses less than its allowance over this has stalled
_LAST_OFFER = 16  # times all work so far: if no run takes a step for that, none ever will
_EARLY = 1e9  # work up to which a run may still be waiting for its first step, or its first hit
_EVEN_VARIABLES = 12  # at which a grid and a controlled sampler reach as far in a first round
_SMOOTH_BRIEF = 2  # times the first round: about what a grid on a smooth function needs at least
_TRAILING_SHARE = 0.3  # of the leader's work, for all the others together


class Racer(Protocol):
    """A `Run` that can be asked for more evidence."""

    def advance(self, work: float, points: float) -> Estimate:
        """As for any run."""

    def force_doubling(self) -> None:
        """Go on to twice the size, although the tolerance seems to be met."""


@dataclass(eq=False)
class Entrant:
    """A run in the race, with its latest estimate and the work that it may have used by now."""

    name: str
    integrand: Integrand
    run: Racer
    samples: bool = False
    needs_confirmation: bool = False  # it cannot win before a sampler has had a turn
    brief: bool = False  # it stops at its least size, unless little more would finish it
    estimate: Estimate = field(init=False)
    allowance: float = FIRST_ROUND
    withdrawn: str = ""  # why, if it is

    def advance(self, points: float) -> None:
        """Run until the tolerance is met, or the allowance or these points are used."""
        try:
            if not self.withdrawn:
                self.estimate = self.run.advance(self.allowance, points)
        except UserFunctionError as fault:
            # A grid's nodes lie on the axes and far out, where a function may well have no value.
            # If it lacks one anywhere else, the sampler that follows meets that too.
            if not self.needs_confirmation:
                raise
            self.withdrawn = (
                f"auto gave up its sparse grid and sampled, which is slower, since {fault.found}. "
                "A grid has nodes on the axes and far out, so let the function have a value there"
            )
            self.estimate = no_estimate(self.integrand.reported)

    def beside(self, rivals: list[Estimate]) -> Estimate:
        """Its estimate, once the rivals have had their say."""
        guard, searched = self.integrand.guard, self.integrand.black_box
        estimate = reconciled(self.estimate, rivals, guard, self.needs_confirmation, searched)
        estimate.method = self.name
        return estimate

    @property
    def stalled(self) -> bool:
        """Whether it no longer uses the work that it is offered."""
        estimate = self.estimate
        if estimate.met:  # a rival contests it, or the race would be over
            return not self.integrand.variables
        return estimate.stop is not Stop.BUDGET or estimate.work < self.allowance / _IDLE


def _best_estimate(entrants: list[Entrant]) -> Estimate:
    """The estimate nearest its tolerance once the rivals are heard, with their joint cost."""
    if len(entrants) == 1 and not entrants[0].needs_confirmation:
        entrants[0].estimate.method = entrants[0].name
        return entrants[0].estimate
    estimates = [entrant.estimate for entrant in entrants]
    judged = [one.beside(estimates) for one in entrants]
    # Among runs with no bound at all, the one that has looked at the most points speaks.
    best = min(judged, key=lambda one: (shortfall(one), -one.points * (one.errors.max() == np.inf)))
    return replace(
        best,
        points=sum(other.points for other in estimates),
        evaluations=sum(other.evaluations for other in estimates),
        work=sum(other.work for other in estimates),
        remark=max(entrant.withdrawn for entrant in entrants),
    )


def _is_hopeless(best_so_far: Estimate, request: Request) -> bool:
    """Whether all that misses its tolerance has been 0 at every point.

    Where that leaves no bound at all, a budget that the caller gave is still spent on the search.
    """
    missed = ~(best_so_far.errors <= best_so_far.tolerances)
    searching = request.max_points and (best_so_far.errors == np.inf).any()
    return not (searching or best_so_far.values[missed].any())


@formula
def brief_work(variables: int) -> float:
    """The most that a sampler may need, if it is to finish before a grid has had a turn."""
    return FIRST_ROUND * min((variables / _EVEN_VARIABLES) ** 3, _FINISHING)


def _try_briefly(sampler: Entrant, points: float) -> None:
    """Take its least size, and go on only if the error would soon be small enough.

    What moment controls leave falls like N^-1/2, and a smooth function's error up to N^-3/2.
    """
    work, rate = brief_work(sampler.integrand.variables), 0.5
    if sampler.integrand.declared_smooth:
        work, rate, points = _SMOOTH_BRIEF * FIRST_ROUND, 1.5, sampler_reserve(points) or points
    sampler.allowance = 0.0
    sampler.advance(points)
    if 0 < shortfall(sampler.estimate) < rate * math.log(work / sampler.estimate.work):
        sampler.allowance = work
        sampler.advance(points)
    sampler.allowance = max(sampler.allowance, FIRST_ROUND)


def _enter(
    candidates: Iterator[Entrant], request: Request, most_points: float
) -> tuple[list[Entrant], Estimate]:
    """Give each candidate its first round, until one meets the tolerance or no point is left."""
    entrants: list[Entrant] = []
    spent = 0
    for entrant in candidates:
        left = most_points - spent
        sampled = request.points or any(one.samples for one in (entrant, *entrants))
        reserve = 0 if sampled else sampler_reserve(most_points)
        if left <= reserve:
            continue
        if entrant.brief:
            _try_briefly(entrant, left)
        else:
            entrant.advance(left - reserve)
        alone = not (entrants or entrant.needs_confirmation or entrant.samples)
        if alone and reserve:
            own = entrant.estimate
            left -= 0 if outruns_sampling(own.values, own.errors, most_points) else reserve
            entrant.advance(left)
        if alone and not entrant.stalled and 0 < shortfall(entrant.estimate) < _NEARLY:
            entrant.allowance = min(_FINISHING * FIRST_ROUND, request.work)
            entrant.advance(left)
        entrants.append(entrant)
        best = _best_estimate(entrants)
        spent = best.points
        if best.status != "out_of_budget" or spent >= most_points:
            break
    return entrants, best


def _run_rounds(
    entrants: list[Entrant], best: Estimate, request: Request, most_points: float
) -> Estimate:
    """Double the leader's work in each round, until the tolerance is met or the budget spent."""
    lead = FIRST_ROUND
    while lead < 2 * request.work and (lead < _EARLY or not _is_hopeless(best, request)):
        lead, points_before = 2 * lead, best.points
        running = [one for one in entrants if lead < _EARLY or not one.stalled]
        running.sort(key=lambda entrant: shortfall(entrant.estimate))
        for place, entrant in enumerate(running):
            share = _TRAILING_SHARE / (len(running) - 1) if place else 1.0
            own = entrant.estimate
            affordable = request.work - best.work + own.work
            entrant.allowance = min(max(entrant.allowance, share * lead), affordable)
            if own.met:  # by its own lights, but a rival contests it
                entrant.run.force_doubling()
            entrant.advance(most_points - best.points + own.points)
            best = _best_estimate(entrants)
            if best.status != "out_of_budget":
                return best
        if best.points == points_before and lead > max(_EARLY, _LAST_OFFER * best.work):
            break
    return best


def race(candidates: Iterator[Entrant], request: Request) -> Estimate:
    """The best estimate of the candidates' common mean, with the cost of them all.

    They are taken from the iterator only as they are needed, and there must be at least one.
    """
    most_points = request.most_points
    entrants, best = _enter(candidates, request, most_points)
    if best.status == "out_of_budget" and best.points < most_points:
        best = _run_rounds(entrants, best, request, most_points)
    return best
