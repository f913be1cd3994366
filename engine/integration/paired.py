"""The difference of two integrands at the same points: common random numbers.

Its mean is the difference of their means, however unlike they are. The more alike they are, the
less it varies.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.bounds.changes import ChangeGuard
from engine.bounds.request import separate
from engine.integration.integrand import Integrand


class Pair(NamedTuple):
    """Two integrands, each of which reports one output."""

    before: Integrand
    after: Integrand
    share: float  # as in `ChangeGuard`
    jumps: bool  # whether either may have one
    # An orthogonal matrix, by which `after` takes each run of so many normal variables
    rotation: Floats | None = None

    @property
    def shares_points(self) -> bool:
        """Whether they have variables, and the same ones."""
        first, second = ((x.variables, x.laws, x.common_law, x.measures) for x in self[:2])
        return first == second and self.before.variables > 0

    def _rotated(self, z: Floats) -> Floats:
        if self.rotation is None:
            return z
        turned, outer = np.empty_like(z), len(self.before.laws)
        shape = -1, len(self.rotation), z.shape[1]
        turned[:outer] = z[:outer]
        np.matmul(self.rotation, z[outer:].reshape(shape), out=turned[outer:].reshape(shape))
        return turned

    def difference(self, controls: int = 0) -> Integrand:
        """After less before, with the outputs that `ChangeGuard` lists.

        Each may end with so many control variates. Their differences then come next, and last the
        controls of `before`.
        """
        before, after = both = self.before, self.after
        first, second = (len(one.groups) - controls for one in both)

        def values(z: Floats, variates: Floats) -> Floats:
            old, new = before.values(z, variates), after.values(self._rotated(z), variates)
            own = new[:1] - old[:1], old[:first], new[:second]
            return np.vstack([*own, new[second:] - old[first:], old[first:]])

        parts = slice(1, 1 + first), slice(1 + first, 1 + first + second)
        return Integrand(
            code=values,
            variables=before.variables,
            groups=separate(1 + first + second + 2 * controls),
            cost=sum(one.work(one.variables) + one.variables for one in both),
            paths=before.paths + after.paths,
            least_block=before.least_block,
            laws=before.laws,
            common_law=before.common_law,
            measures=before.measures,
            guard=ChangeGuard((before.guard, after.guard), parts, self.share),
            diagnostics=first + second,
            smooth=before.smooth and after.smooth,
            averaged=before.averaged and after.averaged,
            prone_to_rare_events=self.jumps or any(one.prone_to_rare_events for one in both),
            residual=before.residual and after.residual,
            light_tailed=before.light_tailed and after.light_tailed,
            black_box=before.black_box,
            no_spike=not before.black_box,
            source=(before.source, after.source),
        )
