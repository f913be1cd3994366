"""Why cells failed or were declined."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from pipeline.plan.cells import Status

# A message that quotes a seed or a value differs in every cell, and would bury the others.
MOST_ALIKE = 5


def gist(reason: str) -> str:
    """What reasons have in common that differ only in their numbers. Lines of code count."""
    return re.sub(r"0x[0-9a-f]+|(?<!, line )(?<![\w.])-?\d[\d.]*(e[-+]?\d+)?", "#", reason)


class Reasons:
    """A reason for each of an experiment's cells. Each text is kept once."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.numbers: dict[str, int] = {}
        self.of_cell = np.zeros(shape, np.int32)

    def note(self, cell: tuple[int, ...], reason: str) -> None:
        self.of_cell[cell] = self.numbers.setdefault(reason, len(self.numbers))

    def counted(self, status: np.ndarray) -> Iterator[tuple[int, int, Status, int, str]]:
        """Method, problem, status, number of cells and reason, for the cells that still have it."""
        texts, concerned = list(self.numbers), np.isin(status, (Status.failed, Status.declined))
        for m, p in np.argwhere(concerned.any(axis=(2, 3))).tolist():
            at = concerned[m, p]
            pairs = zip(status[m, p][at].tolist(), self.of_cell[m, p][at].tolist(), strict=True)
            alike: dict[tuple[int, str], list[tuple[int, str]]] = {}
            for (code, number), count in Counter(pairs).most_common():
                alike.setdefault((code, gist(texts[number])), []).append((count, texts[number]))
            for (code, _), group in alike.items():
                if len(rest := group[MOST_ALIKE - 1 :]) > 1:
                    folded = f"{rest[0][1]}, or the same with other numbers"
                    group[MOST_ALIKE - 1 :] = [(sum(count for count, _ in rest), folded)]
                yield from ((m, p, Status(code), count, text) for count, text in group)
