"""Tell the user how far a run has come, how long it will take, and what fails."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from pipeline.base.terminal import warn
from pipeline.execution.batches import Batches
from pipeline.execution.tasks import Job, Series
from pipeline.plan.cells import Status
from pipeline.storage.reasons import MOST_ALIKE, gist
from pipeline.storage.records import Record, Results, reasons_in

_MOST_SHOWN = 20  # failures; the report has them all
# The pace is that of about the last fifth of the run: long enough to be steady, and short enough
# to follow a change of load.
_MEMORY_SHARE, _LEAST_MEMORY = 0.2, 10.0


class Progress:
    """Counts work in seconds on a core of its own. The pace turns those into time on the clock."""

    def __init__(
        self, batches: Batches, results: Results, show: Callable[[float, str, float | None], None]
    ) -> None:
        self.batches, self.results, self.show = batches, results, show
        self.total = batches.waiting.copy()
        # Cells are counted by group and priced only when shown, at the latest estimates.
        self.done, self._recent = np.zeros((2, len(self.total)))
        self._elapsed = self._recently_offered = 0.0
        self.failed = 0
        self._shown: set[tuple[object, str]] = set()
        self._alike: Counter[tuple[object, str]] = Counter()

    def finished(self, job: Job, record: Record) -> None:
        group, cells = self.batches.backlog.group_of(job), len(record.get("repeats", [0]))
        self.done[group] += cells
        self._recent[group] += cells
        if not isinstance(job, Series):
            if "reason" in record:
                self._failed(job.kind, record, record["reason"])
            return
        for k, reason in reasons_in(record):
            if record["status"][k] == Status.failed:
                self._failed(job.method_key, record, reason)

    def _failed(self, who: str, record: Record, reason: str) -> None:
        self.failed += 1
        if len(self._shown) >= _MOST_SHOWN or (who, reason) in self._shown:
            return
        self._alike[who, gist(reason)] += 1
        if self._alike[who, gist(reason)] <= MOST_ALIKE:
            self._shown.add((who, reason))
            experiment, method, problem = self.results.describe(record)
            warn(f"{experiment}: {method or who} is failing on {problem}: {reason}")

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
        words = f"{int(self.done.sum()):,} of {int(self.total.sum()):,} tasks"
        words += f", {self.failed:,} failed" if self.failed else ""
        self.show(share, words, left * self._recently_offered / recent / threads if known else None)
