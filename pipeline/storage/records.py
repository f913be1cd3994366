"""The task records: an append-only file, one checksummed JSON record a line.

A record names its problem and method by hash, so it fits any study that has the same cell. None
of a study's is ever removed. A later record outranks an earlier one, and a failure counts only
until a retry.
"""

import json
import os
import time
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.base.errors import RunError
from pipeline.base.files import replacing
from pipeline.plan.cells import MEASURES, Cells, Status
from pipeline.storage.reasons import Reasons

RECORDS = "records.jsonl"
Record = dict[str, Any]
_SYNC_SECONDS = 2.0


def _line(record: Record) -> bytes:
    body = json.dumps(record, separators=(",", ":")).encode()
    return b'["%08x",%s]\n' % (zlib.crc32(body), body)


def _parse(line: bytes) -> Record | None:
    body = line.rstrip()[12:-1]
    whole = line.endswith(b"\n") and line[2:10] == b"%08x" % zlib.crc32(body)
    return json.loads(body) if body and whole else None


def read_records(folder: Path, add: Callable[[Record], None]) -> tuple[int, int]:
    """Pass each to `add`. Return the bytes up to the last complete line, and the damaged lines."""
    length = damaged = 0
    if (folder / RECORDS).is_file():
        with (folder / RECORDS).open("rb") as file:
            for line in file:
                length += len(line) * line.endswith(b"\n")
                if record := _parse(line):
                    add(record)
                elif line.strip():
                    damaged += 1
    return length, damaged


def rewrite_records(folder: Path, records: Iterable[Record]) -> int:
    """Replace the file by one that holds these. Return its length."""
    with replacing(folder / RECORDS) as draft:
        return draft.write_bytes(b"".join(map(_line, records)))


def reasons_in(record: Record) -> Iterator[tuple[int, str]]:
    """The position and reason of each cell that has one.

    `reasons` holds one for each status, and `other_reasons` those of the cells that differ from it.
    """
    if usual := record["reasons"]:
        others = record.get("other_reasons", {})
        for k, code in enumerate(record["status"]):
            if str(code) in usual:
                yield k, others.get(str(k), usual[str(code)])


class Results:
    """Fills a plan's cells from records."""

    def __init__(self, plan: dict[str, Cells]) -> None:
        self.plan = plan
        self.extras: dict[str, Record] = {}
        self.machines: list[str] = []
        self.reasons = {name: Reasons(cells.status.shape) for name, cells in plan.items()}
        # By experiment and key, what else methods returned: numbers or NaN, or else texts or "".
        self.more: dict[str, dict[str, np.ndarray]] = {name: {} for name in plan}
        self.uncovered = self.damaged = 0
        self.length = 0  # bytes of the file up to its last complete line
        self._places: dict[str, list[tuple[Cells, int]]] = defaultdict(list)
        for cells in plan.values():
            for p, problem in enumerate(cells.problems):
                self._places[problem.key].append((cells, p))

    @classmethod
    def read(cls, plan: dict[str, Cells], folder: Path) -> "Results":
        results = cls(plan)
        results.length, results.damaged = read_records(folder, results.add)
        return results

    def _series(self, record: Record) -> Iterator[tuple[Cells, int, int, int]]:
        for cells, p in self._places.get(record["problem"], ()):
            same_stream = record["seed"] in (None, cells.definition.study.seed)
            for m, keys in enumerate(cells.known_as):
                levels = cells.levels(m, p) if record["method"] in keys and same_stream else []
                if record["level"] in levels:
                    yield cells, m, p, levels.index(record["level"])

    def _forget(self, problems: set[str], methods: set[str]) -> None:
        self.extras = {k: one for k, one in self.extras.items() if one["problem"] not in problems}
        for cells, p in (place for key in problems for place in self._places.get(key, ())):
            for m in (m for m, keys in enumerate(cells.known_as) if keys & methods):
                status = cells.status[m, p]
                status[status != Status.not_applicable] = Status.pending
                cells.machine[m, p] = -1
                for values in cells.measures.values():
                    values[m, p] = np.nan
                for values in self.more[cells.name].values():
                    values[m, p] = "" if values.dtype == object else np.nan

    def _add_more(self, cells: Cells, at: tuple[Any, ...], key: str, values: list[Any]) -> None:
        def texts(items: Iterable[Any]) -> list[str]:
            return ["" if item is None or item != item else str(item) for item in items]

        arrays, shape = self.more[cells.name], cells.status.shape
        if key not in arrays:
            arrays[key] = np.full(shape, np.nan)
        if arrays[key].dtype != object and any(isinstance(value, str) for value in values):
            arrays[key] = np.array(texts(arrays[key].ravel().tolist()), object).reshape(shape)
        is_text = arrays[key].dtype == object
        arrays[key][at] = texts(values) if is_text else np.array(values, float)

    def add(self, record: Record) -> None:
        if "forget" in record:
            self._forget(set(record["forget"]), set(record["methods"]))
            return
        if record["machine"] not in self.machines:
            self.machines.append(record["machine"])
        if "extra" in record:
            self.extras[record["extra"]] = record
            return
        repeats, status = np.array(record["repeats"]), np.array(record["status"])
        covered = np.zeros(len(repeats), bool)
        for cells, m, p, level in self._series(record):
            inside = repeats < cells.status.shape[3]
            covered |= inside
            at = m, p, level, repeats[inside]
            cells.status[at] = status[inside]
            cells.machine[at] = self.machines.index(record["machine"])
            for measure in MEASURES:
                cells.measures[measure][at] = np.array(record[measure], float)[inside]
            for key, values in record.get("more", {}).items():
                self._add_more(cells, at, key, list(compress(values, inside)))
            for k, reason in reasons_in(record):
                if inside[k]:
                    self.reasons[cells.name].note((m, p, level, repeats[k]), reason)
        self.uncovered += int((~covered & (status != Status.failed)).sum())

    def describe(self, record: Record) -> tuple[str, str | None, str]:
        """The names of a record's experiment, method if it has one, and problem."""
        if "extra" not in record:
            cells, m, p, _ = next(self._series(record))
            return cells.name, cells.spec.methods[m], cells.describe(p)
        for cells, p in self._places.get(record["problem"], ()):
            return cells.name, None, cells.describe(p)
        cells = next(one for one in self.plan.values() if record["problem"] in one.problem_keys)
        return cells.name, None, "a problem without its steps"

    def extra_status(self, key: str) -> Status:
        record = self.extras.get(key)
        return Status.pending if not record else Status.done if "data" in record else Status.failed

    def tally(self, cells: Cells) -> dict[Status, int]:
        """How many of an experiment's cells, references and figure data have each status."""
        counts = np.bincount(cells.status.ravel(), minlength=len(Status))
        for extra in cells.extras:
            counts[self.extra_status(extra.key)] += 1
        return {status: int(counts[status]) for status in Status if status != Status.not_applicable}


class Journal:
    """Appends records. A killed process loses none; a power cut, about two seconds' worth."""

    def __init__(self, folder: Path, length: int) -> None:
        """`length` is as `read_records` gave it."""
        self.path, self.synced = folder / RECORDS, time.monotonic()
        self.file = self.path.open("ab", buffering=0)
        self.file.truncate(length)  # drops a line that a crash left open

    def write(self, records: Iterable[Record]) -> None:
        data = b"".join(map(_line, records))
        try:
            while data:
                data = data[self.file.write(data) :]
            if time.monotonic() > self.synced + _SYNC_SECONDS:
                os.fsync(self.file.fileno())
                self.synced = time.monotonic()
        except OSError as error:
            raise RunError(
                f"{self.path}: cannot be written ({error.strerror}); free some space"
            ) from None

    def close(self) -> None:
        with self.file:
            os.fsync(self.file.fileno())
