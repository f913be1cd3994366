"""Share a budget between several runs on one problem, favouring whichever is ahead."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from engine.arrays import Floats
from engine.integration.integrand import Integrand
from engine.integration.named import Run
from engine.integration.result import Estimate, Request, Stop

_FIRST_ROUND = 1e7
_SETTLED = 0.1  # the relative error from which a grid's value says nothing
_FOLLOWERS_SHARE = 0.3  # of the leader's work, for all the others together


@dataclass(eq=False)
class Entrant:
    name: str
    integrand: Integrand
    run: Run
    provisional: bool = False  # it cannot win before the next entrant has had a turn
    estimate: Estimate = field(init=False)
    allowance: float = _FIRST_ROUND

    def advance(self, points: float) -> None:
        self.estimate = self.run.advance(self.allowance, points)

    @property
    def stalled(self) -> bool:
        """Whether it no longer uses the work that it is offered."""
        return self.estimate.status != "out_of_budget" or self.estimate.work < self.allowance / 4


def _shortfall(estimate: Estimate) -> float:
    """The log of the worst ratio of error to tolerance. The ratio itself can overflow."""
    return float((np.log(estimate.errors + 1e-300) - np.log(estimate.tolerances + 1e-300)).max())


def _reach(rival: Estimate) -> Floats:
    """How far off a rival may be. A grid that loses a race is often beyond its own bound."""
    if rival.grid is None:
        return rival.errors
    return np.where(rival.errors < _SETTLED * np.abs(rival.values), 4 * rival.errors, np.inf)


def _reconciled(entrant: Entrant, rivals: list[Estimate]) -> Estimate:
    """Where a rival's interval excludes the estimate, its error grows to reach that."""
    own = entrant.estimate
    gaps = np.array([rival.values - own.values for rival in rivals])
    # A run that has not found all of a rare event is too low, and no evidence against the others.
    if not entrant.integrand.guard.is_rare(own.values):
        gaps = np.abs(gaps)
    errors = np.maximum(own.errors, (gaps - [_reach(rival) for rival in rivals]).max(axis=0))
    contested = (errors > np.maximum(own.errors, own.tolerances)).any()
    stop = Stop.BUDGET if contested else own.stop
    return replace(own, errors=errors, stop=stop, method=entrant.name)


def _verdict(entrants: list[Entrant]) -> Estimate:
    """The best estimate, with the cost of them all."""
    if len(entrants) == 1:
        entrants[0].estimate.method = entrants[0].name
        return entrants[0].estimate
    estimates = [entrant.estimate for entrant in entrants]
    best = min((_reconciled(one, estimates) for one in entrants), key=_shortfall)
    return replace(
        best,
        points=sum(other.points for other in estimates),
        evaluations=sum(other.evaluations for other in estimates),
        work=sum(other.work for other in estimates),
    )


def race(candidates: Iterator[Entrant], request: Request) -> Estimate:
    most_points, entrants, points = request.points or request.max_points or np.inf, [], 0
    for entrant in candidates:
        entrant.advance(most_points - points)
        entrants.append(entrant)
        verdict = _verdict(entrants)
        points = verdict.points
        if (verdict.status != "out_of_budget" and not entrant.provisional) or points >= most_points:
            return verdict

    lead = _FIRST_ROUND
    while lead < 2 * request.work and (lead < 1e9 or verdict.values.any()):
        lead *= 2
        # Early on, a run that cannot afford its next step is only waiting for a larger allowance.
        running = [one for one in entrants if lead < 1e9 or not one.stalled]
        if not running:
            break
        running.sort(key=lambda entrant: _shortfall(entrant.estimate))
        for place, entrant in enumerate(running):
            share = _FOLLOWERS_SHARE / (len(running) - 1) if place else 1.0
            own = entrant.estimate
            affordable = request.work - verdict.work + own.work
            entrant.allowance = min(max(entrant.allowance, share * lead), affordable)
            entrant.advance(most_points - verdict.points + own.points)
            verdict = _verdict(entrants)
            if verdict.status != "out_of_budget":
                return verdict
    return verdict
