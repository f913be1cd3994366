"""Price a book's entries as a study's cells are: in batches, here or on workers."""

import math
import time
from collections import defaultdict
from collections.abc import Hashable, Iterator
from contextlib import ExitStack
from itertools import chain, product
from pathlib import Path

from pipeline.base.terminal import Show, warn
from pipeline.book import forecast
from pipeline.book.pricing import PricingJob, Wanted
from pipeline.book.store import BookStore
from pipeline.execution.batches import Batches
from pipeline.execution.clock import Stopwatch
from pipeline.execution.collector import Collector
from pipeline.execution.in_process import compute_here
from pipeline.execution.progress import Progress
from pipeline.execution.settings import computing
from pipeline.execution.target import Target
from pipeline.execution.tasks import Group

_GUESS = 5e-4  # seconds for an entry that no trial has shown to be long
_READ_AT_ONCE = 32  # entries
# Seconds after which no further entry is tried, and the same once the book is known to be long
_TRIAL_SECONDS, _LONG_TRIAL_SECONDS = 2.0, 4.0
_ENTRIES_TO_A_TRIAL = 5  # at least, so that trials cost a small book little
# Workers take about three seconds to start and stop, which two win back from this much work.
LONG = 8.0
_SENDING = 4e-4  # seconds for each entry
_WORTH_A_WORKER = 2.0  # seconds of work
_SETTLING = 1.0  # seconds of pricing, before which its times are mostly those of first calls


def _cores() -> int:
    from dask.system import CPU_COUNT

    return int(CPU_COUNT)


def _worth_sending(batches: Batches) -> float:
    """The seconds of work that wait, less those that it would take to send it to workers."""
    return float((batches.costs.each - _SENDING).clip(0) @ batches.waiting)


class Run:
    """`cores` is the file's `threads`: how many the whole run may take unasked, if it says."""

    def __init__(self, store: BookStore, cores: int | None, target: Target) -> None:
        self.store, self.cores, self.target = store, cores, target
        self.wanted = Wanted(store.greeks, cores or 1)
        kinds: dict[Hashable, list[int]] = defaultdict(list)
        for place, kind in enumerate(store.entries.kinds()):
            if not store.done[place]:
                kinds[kind].append(place)
        self.places = list(kinds.values())
        self.groups = [
            Group((k,), _GUESS, len(places), self._jobs(k), unforeseeable=True)
            for k, places in enumerate(self.places)
        ]

    def _jobs(self, group: int) -> Iterator[PricingJob]:
        places = self.places[group]
        for start in range(0, len(places), _READ_AT_ONCE):
            entries = list(map(self.store.entries.read, places[start : start + _READ_AT_ONCE]))
            moves = [self.store.moves.of(entry.assets) for entry in entries]
            yield PricingJob(entries, moves, self.wanted, group)

    def _trials(self) -> list[list[list[forecast.Trial]]]:
        """By group, those of its first entry and, if it is large, of its last and middle ones."""
        found: list[list[list[forecast.Trial]]] = [[] for _ in self.groups]
        commonest = sorted(range(len(self.groups)), key=lambda k: -self.groups[k].count)
        watch, seconds = Stopwatch(), _TRIAL_SECONDS
        with computing:
            for (turn, share), k in product(enumerate((0, 1, 0.5)), commonest):
                places = self.places[k]
                if watch.read()[0] < seconds and len(places) > turn * _ENTRIES_TO_A_TRIAL:
                    entry = self.store.entries.read(places[int(share * (len(places) - 1))])
                    scenarios = len(self.store.moves.names)
                    found[k].append(forecast.trials(entry, self.wanted.greeks, scenarios))
                    if any(trial.will_miss for trial in found[k][-1]):
                        seconds = _LONG_TRIAL_SECONDS
        return found

    def foresee(self) -> str | None:
        """Correct the guesses by trials. Return what to tell the user, if some will miss."""
        if sum(group.count for group in self.groups) < 2:
            return None
        tried, by_group = [], self._trials()
        for group, entries in zip(self.groups, by_group, strict=True):
            tried += [(group.count / len(entries), trials) for trials in entries]
            long = [x.expected_seconds for x in chain(*entries) if x.expected_seconds > _SETTLING]
            group.guess += sum(long) / max(len(entries), 1)
        if not any(trial.will_miss for _, trials in tried for trial in trials):
            return None
        remote = self.target.is_named and not self.target.workers
        cores = 1 if remote else self.target.workers or self.cores or _cores()
        return forecast.advice(tried, cores, all(by_group))

    def _workers_that_pay(self, batches: Batches) -> int:
        if (seconds := _worth_sending(batches)) < LONG:
            return 1
        most = math.ceil(seconds / _WORTH_A_WORKER)
        return min(self.cores or _cores(), int(batches.waiting.sum()), most)

    def _on_workers(self, collector: Collector, target: Target, folder: Path) -> None:
        from pipeline.execution.cluster import connected
        from pipeline.execution.dispatch import Dispatcher

        with ExitStack() as stack:
            try:
                pool = stack.enter_context(connected(target, folder))
            except Exception as error:
                if self.target.is_named:
                    raise
                warn(f"Note: no workers could be started ({error}), so one core prices the book.")
                return
            self.wanted.threads = max(self.wanted.threads // (target.workers or 1), 1)
            Dispatcher(pool, collector, math.inf).run()

    def price(self, show: Show, folder: Path) -> None:
        """`folder` takes the logs of a queue's jobs."""
        batches = Batches(self.groups)
        collector = Collector(Progress(batches, show, "priced"), self.store)
        target = self.target
        if not target.is_named:
            known_long, start = _worth_sending(batches) >= LONG, time.monotonic()

            def is_long() -> bool:
                settled = known_long or time.monotonic() > start + _SETTLING
                return settled and self._workers_that_pay(batches) > 1

            compute_here(collector, is_long)
            target = Target(workers=self._workers_that_pay(batches))
        if batches.waiting.any():
            self._on_workers(collector, target, folder)
            compute_here(collector)  # what is left, if no worker started
