"""Tell the user how far a run has come, how long it will take, and how busy its workers were."""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.base.terminal import Show, duration
from pipeline.execution.batches import Batches

# The pace is that of about the last fifth of the run: long enough to be steady, and short enough
# to follow a change of load.
_MEMORY_SHARE, _LEAST_MEMORY = 0.2, 10.0


@dataclass
class Effort:
    """How the workers' time was spent, in seconds."""

    computing: float = 0.0
    repeating: float = 0.0  # calls that were made only so that a time is true
    offered: float = 0.0
    tasks: int = 0

    def describe(self, seconds: float) -> str:
        whole = max(self.offered, self.computing + self.repeating, 1e-9)
        words = f"Ran {self.tasks:,} batches in {duration(seconds)}; "
        words += f"the workers computed for {self.computing / whole:.0%} of it"
        repeats = f", and repeated calls to time them for {self.repeating / whole:.0%}"
        return words + repeats * (self.repeating > 0.005 * whole) + "."


class Progress:
    """Counts work in seconds on a core of its own. The pace turns those into time on the clock."""

    def __init__(self, batches: Batches, show: Show, noun: str) -> None:
        self.batches, self.show, self.noun = batches, show, noun
        self.total = batches.waiting.copy()
        # Cells are counted by group and priced only when shown, at the latest estimates.
        self.done, self._recent = np.zeros((2, len(self.total)))
        self._elapsed = self._recently_offered = 0.0
        self.failed = 0

    def finished(self, group: int, cells: int) -> None:
        self.done[group] += cells
        self._recent[group] += cells

    def passed(self, seconds: float, threads: int) -> None:
        """This many threads have been at hand for so long."""
        self._elapsed += seconds
        kept = math.exp(-seconds / max(_LEAST_MEMORY, _MEMORY_SHARE * self._elapsed))
        self._recent *= kept
        self._recently_offered = kept * (self._recently_offered + seconds * threads)
        each = self.batches.costs.each
        left, recent = float(each @ (self.total - self.done)), float(each @ self._recent)
        share = 1 - left / float(each @ self.total)
        # Before a hundredth is done, the pace says more about the start than about the work.
        known = threads and recent and (share > 0.01 or self._elapsed > 6 * _LEAST_MEMORY)
        if self.batches.are_unforeseen:  # the cells' number is then all that there is to go by
            share, known = min(share, self.done.sum() / self.total.sum()), False
        words = f"{int(self.done.sum()):,} of {int(self.total.sum()):,} {self.noun}"
        words += f", {self.failed:,} failed" if self.failed else ""
        self.show(share, words, left * self._recently_offered / recent / threads if known else None)
