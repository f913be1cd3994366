"""Take in what was computed: store it, count it, and learn from its times."""

from collections.abc import Callable
from dataclasses import dataclass

from pipeline.execution.computation import Reply
from pipeline.execution.outcomes import failure
from pipeline.execution.progress import Progress
from pipeline.execution.tasks import Job, count_cells, cut
from pipeline.storage.records import Record

Store = Callable[[list[Job], list[Record]], None]  # gets a record for each job


@dataclass
class Collector:
    progress: Progress
    store: Store
    fail_fast: bool = False

    @property
    def stopped(self) -> bool:
        return self.fail_fast and self.progress.failed > 0

    def _keep(self, jobs: list[Job], reply: Reply) -> None:
        self.store(jobs[: len(reply.records)], reply.records)
        self.progress.failed += reply.failed
        for job, cells in zip(jobs, reply.cells, strict=False):
            self.progress.finished(job.group, cells)

    def accept(self, jobs: list[Job], reply: Reply) -> None:
        """The cells that the reply lacks go out again."""
        self._keep(jobs, reply)
        batches, begun = self.progress.batches, len(reply.cells)
        batches.costs.learn(zip((job.group for job in jobs), reply.cells, reply.work, strict=False))
        rest = cut(jobs[begun - 1], reply.cells[-1])[1] if begun else None
        batches.give_back(([rest] if rest else []) + jobs[begun:])

    def blame(self, jobs: list[Job], reason: str) -> None:
        """Record cells as failed, for which no worker could answer."""
        records = [job.record([failure(reason)] * job.size, "unknown") for job in jobs]
        self._keep(jobs, Reply(records, [job.size for job in jobs], failed=count_cells(jobs)))
