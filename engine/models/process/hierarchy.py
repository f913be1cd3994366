"""The levels of time steps on which a user's model is priced.

Nothing is known of its time scales. So the coarsest level is the first on which halving the steps
moves some paths by much less than they spread: before that, a stiff scheme is still unstable.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from engine.bounds.multilevel import UNKNOWN_ORDER, WeakOrder
from engine.models.hierarchy import StepHierarchy
from engine.validation import MAX_VARIABLES

if TYPE_CHECKING:
    from engine.models.process.paths import ProcessPaths

_FEWEST_STEPS, _MOST_COARSEST = 4, 256
_MOST_STEPS = 4096  # unless the dates call for more. A scheme with memory costs their square
_PILOT = 128
# Of the finer prices' mean deviation: the most that halving the steps may move them
_COUPLED = 0.75


@dataclass(frozen=True)
class ProcessHierarchy(StepHierarchy):
    """Each level doubles the steps of `coarsest` in the same bridge, so they share variables."""

    coarsest: "ProcessPaths"

    def paths(self, level: int) -> "ProcessPaths":
        return replace(self.coarsest, doublings=level)


def _levels(paths: "ProcessPaths", fewest: int) -> int:
    """How many fit within the limits, from these paths on."""
    fitting = (MAX_VARIABLES // (paths.model.factors * paths.time_steps)).bit_length()
    return min(fitting, max(fewest, (_MOST_STEPS // paths.time_steps).bit_length()))


def _is_coupled(paths: "ProcessPaths") -> bool:
    coarse, fine = paths.simulator(), replace(paths, doublings=1).simulator()
    z, spots = fine.pilot(_PILOT), paths.model.spots
    finer, coarser = fine.prices(z, spots)[-1], coarse.prices(z[: coarse.variables], spots)[-1]
    spread = np.abs(finer - np.median(finer, axis=1, keepdims=True)).mean(axis=1)
    moved = np.abs(finer - coarser).mean(axis=1)
    return bool((moved <= _COUPLED * spread + 1e-3 * spots)[paths.assets].all())


def process_hierarchy(paths: "ProcessPaths") -> ProcessHierarchy:
    """If too few levels fit within the limit on variables, there is no bound."""
    order = WeakOrder(paths.model.order or UNKNOWN_ORDER, assumed=True)
    fewest, steps = order.fewest_levels, _FEWEST_STEPS

    def fits(steps: int) -> bool:
        return _levels(replace(paths, steps=steps), fewest) >= fewest

    while steps > 1 and not fits(steps):
        steps //= 2
    coarsest = paths.with_steps(steps)
    while steps < _MOST_COARSEST and fits(2 * steps) and not _is_coupled(coarsest):
        coarsest = paths.with_steps(steps := 2 * steps)
    return ProcessHierarchy(_levels(coarsest, fewest), order, coarsest)
