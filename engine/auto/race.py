"""Share a budget between several runs on one problem, favouring whichever is ahead."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from engine.integrators import Run
from engine.result import Estimate, Request

_FIRST_ROUND = 1e7
_FOLLOWERS_SHARE = 0.3  # of the leader's work, for all the others together


@dataclass(eq=False)
class Entrant:
    name: str
    run: Run
    estimate: Estimate = field(init=False)
    allowance: float = _FIRST_ROUND

    def advance(self, points: float) -> None:
        self.estimate = self.run.advance(self.allowance, points)

    @property
    def stalled(self) -> bool:
        """Whether it no longer uses the work that it is offered."""
        return self.estimate.status != "out_of_budget" or self.estimate.work < self.allowance / 4


def _verdict(entrants: list[Entrant]) -> Estimate:
    """The best estimate. Where a rival's interval excludes it, its error grows to reach that."""
    if len(entrants) == 1:
        entrants[0].estimate.method = entrants[0].name
        return entrants[0].estimate
    leader = min(entrants, key=lambda entrant: entrant.estimate.shortfall)
    best, estimates = leader.estimate, [entrant.estimate for entrant in entrants]
    gaps = [np.abs(best.values - other.values) - other.errors for other in estimates]
    errors = np.max([best.errors, *gaps], axis=0)
    contested = (errors > np.maximum(best.errors, best.tolerances)).any()
    return replace(
        best,
        errors=errors,
        status="out_of_budget" if contested else best.status,
        method=leader.name,
        points=sum(other.points for other in estimates),
        evaluations=sum(other.evaluations for other in estimates),
        work=sum(other.work for other in estimates),
    )


def race(candidates: Iterator[Entrant], request: Request) -> Estimate:
    most_points, entrants, points = request.max_points or np.inf, [], 0
    for entrant in candidates:
        entrant.advance(most_points - points)
        entrants.append(entrant)
        verdict = _verdict(entrants)
        points = verdict.points
        if verdict.status != "out_of_budget" or points >= most_points:
            return verdict

    lead = _FIRST_ROUND
    while lead < 2 * request.work and (lead < 1e9 or verdict.values.any()):
        lead *= 2
        # Early on, a run that cannot afford its next step is only waiting for a larger allowance.
        running = [one for one in entrants if lead < 1e9 or not one.stalled]
        if not running:
            break
        running.sort(key=lambda entrant: entrant.estimate.shortfall)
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
