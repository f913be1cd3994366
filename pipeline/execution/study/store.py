"""Store a study's records as they arrive, and tell the user what fails."""

from collections import Counter

from pipeline.base.terminal import warn
from pipeline.execution.study.extras import ExtraJob
from pipeline.execution.tasks import Job
from pipeline.plan.cells import Status
from pipeline.storage.reasons import MOST_ALIKE, gist
from pipeline.storage.records import Journal, Record, Results, reasons_in

_MOST_SHOWN = 20  # failures; the report has them all


class StudyStore:
    """Each new reason of a failure is shown once."""

    def __init__(self, journal: Journal, results: Results) -> None:
        self.journal, self.results = journal, results
        self._shown: set[tuple[object, str]] = set()
        self._alike: Counter[tuple[object, str]] = Counter()

    def __call__(self, jobs: list[Job], records: list[Record]) -> None:
        self.journal.write(records)
        for job, record in zip(jobs, records, strict=True):
            self.results.add(record)
            self._show_failures(job, record)

    def _show_failures(self, job: Job, record: Record) -> None:
        if isinstance(job, ExtraJob):
            if "reason" in record:
                self._show(job.extra.kind, record, record["reason"])
            return
        for k, reason in reasons_in(record):
            if record["status"][k] == Status.failed:
                self._show(record["method"], record, reason)

    def _show(self, who: str, record: Record, reason: str) -> None:
        if len(self._shown) >= _MOST_SHOWN or (who, reason) in self._shown:
            return
        self._alike[who, gist(reason)] += 1
        if self._alike[who, gist(reason)] <= MOST_ALIKE:
            self._shown.add((who, reason))
            experiment, method, problem = self.results.describe(record)
            warn(f"{experiment}: {method or who} is failing on {problem}: {reason}")
