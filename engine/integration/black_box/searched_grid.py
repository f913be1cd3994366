"""`auto`'s sparse grid on a user's function, whose bound covers what two searches find."""

from dataclasses import replace

import numpy as np

from engine.bounds.black_box import Excess, rules_out_a_grid, search_size, searched_errors
from engine.bounds.estimate import Estimate, Stop, no_estimate
from engine.integration.black_box.interactions import anchored_indicator
from engine.integration.black_box.kinks import KinkSearch, search_kinks
from engine.integration.seeds import seeded
from engine.integration.sparse.driver import SparseGrid

_INTERIM = 4  # divides the second search of a grid that is not finished, and will be searched again


class SearchedGrid:
    """A `Racer`. The searches' evaluations count as points, and are paid from its budget."""

    def __init__(self, grid: SparseGrid) -> None:
        self.grid, self.integrand = grid, grid.integrand
        self.cost = self.integrand.work(self.integrand.variables)
        self.size = search_size(self.cost, grid.request.most_points)
        self.kinks: KinkSearch | None = None
        self.spent = 0  # by the searches
        self.excess, self.checked_at = Excess(), 0  # and the grid's evaluations at that time

    def _with_costs(self, estimate: Estimate) -> Estimate:
        points, evaluations = estimate.points + self.spent, estimate.evaluations + self.spent
        work = estimate.work + self.spent * self.cost
        return replace(estimate, points=points, evaluations=evaluations, work=work)

    def _search_kinks(self) -> KinkSearch | None:
        """None if no grid is worth its work, or the function has no values so far out."""
        request, probes = seeded(self.grid.request, self.integrand)
        self.random = np.random.default_rng([request.seed or 0, 1])  # apart from the sampler's
        try:
            with np.errstate(all="ignore"):
                found = search_kinks(self.integrand, self.size, self.random)
        except ValueError:  # if the fault is not only far out, the sampler meets and reports it
            self.spent = self.size + probes
            return None
        self.spent = found.evaluations + probes
        return None if rules_out_a_grid(found.allowance, found.size) else found

    def _checked(self, own: Estimate, kinks: KinkSearch, points: float) -> Estimate:
        """The grid's estimate after the search for interactions, which gets these points."""
        if own.evaluations > self.checked_at:
            wanted = own.points if own.met else own.evaluations / _INTERIM
            most = min(max(self.size, wanted), max(points, 0))
            with np.errstate(all="ignore"):
                anchored, spent = anchored_indicator(
                    self.integrand, own.grid, kinks.places, most, self.random
                )
            self.excess = self.excess.after(anchored, own.values.item(), own.errors.item())
            self.spent, self.checked_at = self.spent + spent, own.evaluations
        errors = searched_errors(kinks.safety * own.errors, self.excess.ratio, kinks.allowance)
        stop = own.stop
        if errors[0] > max(2 * kinks.safety * own.errors[0], own.tolerances[0]) or own.met:
            stop = Stop.EXHAUSTED if 2 * kinks.allowance > errors[0] else Stop.BUDGET
        return self._with_costs(replace(own, errors=errors, stop=stop))

    def advance(self, work: float, points: float) -> Estimate:
        """As `Run.advance`. A quarter of the points that are left is kept for the second search."""
        if not self.spent and points >= 2 * self.size:
            self.kinks = self._search_kinks()
        if not (kinks := self.kinks):
            return self._with_costs(no_estimate(1))
        while True:
            before, left = self.checked_at, points - self.spent
            own = self.grid.advance(work, max(left * 3 / 4, 1))
            estimate = self._checked(own, kinks, left - own.points)
            stuck = own.evaluations == before or estimate.stop is not Stop.BUDGET
            if estimate.met or not own.met or stuck:
                return estimate
            self.grid.force_doubling()

    def force_doubling(self) -> None:
        """As `Racer.force_doubling`."""
        self.grid.force_doubling()
