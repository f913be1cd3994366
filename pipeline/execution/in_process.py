"""Compute batches in this very process, which spares a small amount of work the start of Dask."""

from collections.abc import Callable
from time import monotonic

from pipeline.execution.collector import Collector
from pipeline.execution.computation import Computation
from pipeline.execution.settings import computing

_HAND_BACK = 0.25  # seconds; here a batch costs next to nothing, and a short one is stored sooner


def compute_here(collector: Collector, until: Callable[[], bool] = lambda: False) -> None:
    """Ctrl-C loses only the cell in hand."""
    progress = collector.progress
    with computing:
        while not until() and (jobs := progress.batches.take(1)):
            start, computation = monotonic(), Computation(jobs, _HAND_BACK)
            try:
                computation.run()
            finally:
                collector.accept(jobs, computation.reply())
            progress.passed(monotonic() - start, 1)
