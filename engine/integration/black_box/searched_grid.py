"""`auto`'s sparse grid on a user's function, whose bound covers what two searches find.

Each output is searched by itself. A function that is declared smooth is spared the first search.
"""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.bounds.black_box import Excess, rules_out_a_grid, search_size, searched_errors
from engine.bounds.estimate import Estimate, Stop, no_estimate
from engine.bounds.request import separate
from engine.integration.black_box.interactions import anchored_indicator
from engine.integration.black_box.kinks import KinkSearch, search_kinks
from engine.integration.integrand import Integrand
from engine.integration.seeds import seeded
from engine.integration.sparse.driver import SparseGrid

# Divides the second search of a grid that is not finished, and will be searched again, and that of
# a smooth function, whose interactions are too wide to need many anchors.
_INTERIM = 4


def _one_output(integrand: Integrand, k: int) -> Integrand:
    def values(z: Floats, variates: Floats) -> Floats:
        return integrand.values(z, variates)[k : k + 1]

    return replace(integrand, code=values, groups=separate(1), diagnostics=0)


class SearchedGrid:
    """A `Racer`. The searches' evaluations count as points, and are paid from its budget."""

    def __init__(self, grid: SparseGrid) -> None:
        self.grid, self.integrand = grid, grid.integrand
        self.outputs = [_one_output(self.integrand, k) for k in range(self.integrand.reported)]
        self.cost, count = self.integrand.work(self.integrand.variables), len(self.outputs)
        self.size = search_size(  # for each output
            self.cost * count, grid.request.most_points / count, self.integrand.declared_smooth
        )
        self.kinks: list[KinkSearch] | None = None  # empty if they rule the grid out
        self.spent = 0  # by the searches
        self.excesses = [Excess()] * count
        self.checked_at = 0  # the grid's evaluations when those were found

    def _with_costs(self, estimate: Estimate) -> Estimate:
        points, evaluations = estimate.points + self.spent, estimate.evaluations + self.spent
        work = estimate.work + self.spent * self.cost
        return replace(estimate, points=points, evaluations=evaluations, work=work)

    def _search_kinks(self) -> list[KinkSearch]:
        """Empty if no grid is worth its work."""
        request, self.spent = seeded(self.grid.request, self.integrand)
        self.random = np.random.default_rng([request.seed or 0, 1])  # apart from the sampler's
        if self.integrand.declared_smooth:
            origin = np.zeros((1, self.integrand.variables))
            return [KinkSearch(0.0, 1.0, 0.0, origin, 0)] * len(self.outputs)
        searches = []
        for output in self.outputs:
            with np.errstate(all="ignore"):
                searches.append(found := search_kinks(output, self.size, self.random))
            self.spent += found.evaluations
            if rules_out_a_grid(found.allowance, found.size):
                return []
        return searches

    def _search_interactions(self, own: Estimate, kinks: list[KinkSearch], points: float) -> None:
        """With at most these points."""
        thorough = own.met and not self.integrand.declared_smooth
        wanted = own.points if thorough else own.evaluations / _INTERIM
        most = min(max(self.size, wanted), max(points, 0) / len(kinks))
        for k, (output, found) in enumerate(zip(self.outputs, kinks, strict=True)):
            with np.errstate(all="ignore"):
                anchored, spent = anchored_indicator(
                    output, own.grid, found.places, most, self.random
                )
            self.excesses[k] = self.excesses[k].after(
                anchored, own.values.item(k), own.errors.item(k)
            )
            self.spent += spent
        self.checked_at = own.evaluations

    def _checked(self, own: Estimate, kinks: list[KinkSearch], points: float) -> Estimate:
        """The grid's estimate after the search for interactions, which gets these points."""
        if own.evaluations > self.checked_at:
            self._search_interactions(own, kinks, points)
        widened = own.errors * [found.safety for found in kinks]
        allowances = np.array([found.allowance for found in kinks])
        errors = searched_errors(widened, np.array([x.ratio for x in self.excesses]), allowances)
        stop, raised = own.stop, (errors > np.maximum(2 * widened, own.tolerances)) | own.met
        if raised.any():
            stop = Stop.EXHAUSTED if (2 * allowances > errors)[raised].all() else Stop.BUDGET
        return self._with_costs(replace(own, errors=errors, stop=stop))

    def advance(self, work: float, points: float) -> Estimate:
        """As `Run.advance`. A quarter of the points that are left is kept for the second search."""
        if self.kinks is None and points >= 2 * self.size * len(self.outputs):
            self.kinks = self._search_kinks()
        if not (kinks := self.kinks):
            return self._with_costs(no_estimate(len(self.outputs)))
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
