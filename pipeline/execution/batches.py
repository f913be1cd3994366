"""Hand cells out in batches, whose length suits the cluster and the work that is left."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from pipeline.execution.costs import Costs
from pipeline.execution.tasks import Group, Job, count_cells, cut

# Dask takes about 8 ms of the client's one core for a task. A batch lasts longer than that for
# each thread: five times as long while there is much to do, and twice as long at the end.
LONGEST, _LONGEST_PER_THREAD = 1.5, 0.04
SHORTEST, _SHORTEST_PER_THREAD = 0.4, 0.016
HAND_BACK = 1.5  # a batch that runs this many times as long as the longest should returns its cells
_BATCHES_LEFT = 12  # for each thread; batches shrink to keep so many, so that all end together
_CHEAP = 0.1  # seconds; a cell that is guessed to take less costs nothing to try


def batch_seconds(threads: int, waiting: float) -> float:
    """How long a batch should take, when this many seconds of work have not been handed out."""
    share = waiting / (_BATCHES_LEFT * max(threads, 1))
    longest = max(LONGEST, _LONGEST_PER_THREAD * threads)
    return max(SHORTEST, _SHORTEST_PER_THREAD * threads, min(longest, share))


class Batches:
    """The `urgent` jobs go first. Then come samples, from which the costs are learned, and then the
    dearest cells, so that none is left for last.
    """

    def __init__(self, groups: list[Group], urgent: Iterable[Job] = ()) -> None:
        self.groups = groups
        self.costs = Costs([one.guess for one in groups], [one.family for one in groups])
        self.waiting = np.array([one.count for one in groups], float)
        self._open = np.ones(len(groups), bool)  # whether a group may have jobs left to make
        self._begun: dict[int, Job] = {}  # by group, the rest of a job that was cut
        self._front: deque[Job] = deque()
        for jobs in (urgent, self._samples()):
            self._front += sorted(jobs, key=lambda job: -groups[job.group].guess)

    def _samples(self) -> list[Job]:
        """One cell of each family's dearest group, and of every cheap group."""
        dearest = [int(family[-1]) for family in self.costs.families.values()]
        samples = []
        for number in sorted({*dearest, *np.flatnonzero(self.costs.guess < _CHEAP).tolist()}):
            if first := next(self.groups[number].jobs, None):
                samples.append(self._begin(first, 1))
        return samples

    def _begin(self, job: Job, cells: int) -> Job:
        job, rest = cut(job, cells)
        if rest:
            self._begun[job.group] = rest
        return job

    def _make(self, ranks: np.ndarray) -> Job | None:
        """A job of the group that ranks highest, but none of a rank of minus infinity."""
        while (open_ranks := np.where(self._open, ranks, -np.inf)).max(initial=-np.inf) > -np.inf:
            number = int(open_ranks.argmax())
            if job := self._begun.pop(number, None) or next(self.groups[number].jobs, None):
                return job
            self._open[number] = False
        return None

    def _is_unknown(self, group: int) -> bool:
        """Such cells go out singly, so that slow ones are spread over all workers at once."""
        return self.groups[group].unforeseeable and not self.costs.timed[group]

    def _fill(self, each: np.ndarray, seconds: float) -> list[Job]:
        batch: list[Job] = []
        room = seconds
        while room > 0 and (job := self._front.popleft() if self._front else self._make(each)):
            cost = each[job.group]
            if self._is_unknown(job.group):
                cost = math.inf
            if batch and cost > seconds:  # the others' results would have to wait for it
                self._front.appendleft(job)
                break
            job, rest = cut(job, max(math.ceil(room / cost), 1))
            self._front.extendleft(filter(None, [rest]))
            batch.append(job)
            room -= cost * job.size
        return batch

    def _cheapest(self, each: np.ndarray, cells: float) -> list[Job]:
        jobs: list[Job] = []
        ranks = np.where(self.costs.timed > 0, -each, -np.inf)
        while cells >= 1 and (job := self._make(ranks)):
            jobs.append(self._begin(job, int(cells)))
            cells -= jobs[-1].size
        return jobs

    def take(self, threads: int) -> list[Job]:
        """The next batch, which is empty if nothing waits."""
        large = _LONGEST_PER_THREAD * threads > LONGEST
        # On a small cluster a batch that turns out short does no harm, and is stored the sooner.
        each = self.costs.each if large else np.maximum(self.costs.each, self.costs.guess)
        waiting = float(each @ self.waiting)
        batch = self._fill(each, batch_seconds(threads, waiting))
        if large and batch:
            # Storing a cheap cell costs the client as much as a dear one. Left for the end, they
            # would come faster than it can, so each batch takes its share of them.
            seconds = sum(each[job.group] * job.size for job in batch)
            share = self.waiting.sum() * seconds / waiting
            batch[:0] = self._cheapest(each, share - count_cells(batch))
        for job in batch:
            self.waiting[job.group] -= job.size
        return batch

    def give_back(self, jobs: Iterable[Job]) -> None:
        """These go out next, in batches that reflect what has been learned."""
        for job in reversed(list(jobs)):
            self._front.appendleft(job)
            self.waiting[job.group] += job.size

    @property
    def seconds_waiting(self) -> float:
        return float(self.costs.each @ self.waiting)

    @property
    def count_waiting(self) -> float:
        """About how many batches that is."""
        unknown = [
            group for group in np.flatnonzero(self.waiting).tolist() if self._is_unknown(group)
        ]
        known = np.minimum(self.costs.each / LONGEST, 1) @ self.waiting
        return float(known + self.waiting[unknown].sum())

    @property
    def are_unforeseen(self) -> bool:
        """Whether some family's cost may be anything, as none of its cells has been timed."""
        return any(
            self.groups[family[0]].unforeseeable and not self.costs.timed[family].any()
            for family in self.costs.families.values()
        )

    def are_plenty(self, threads: int) -> bool:
        """Whether one more batch for each thread leaves the end of the run even."""
        return self.seconds_waiting > 2 * SHORTEST * threads

    def expected_seconds(self, jobs: list[Job]) -> float | None:
        """None, unless cells like all of these have been timed."""
        timed = all(self.costs.timed[job.group] for job in jobs)
        return float(sum(self.costs.each[job.group] * job.size for job in jobs)) if timed else None
