"""A table, before it has a format."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby


@dataclass(frozen=True)
class Number:
    """CSV gets the whole value; the other formats round it."""

    value: float
    style: str
    mark: str = ""

    @property
    def digits(self) -> str:
        text = format(self.value, self.style)
        # Three digits of 1234 are 1230, not 1.23e+03.
        return format(float(text), ".12g") if self.style.endswith("g") else text

    def __str__(self) -> str:
        return self.digits + self.mark if math.isfinite(self.value) else "-"


class Phrase(tuple[str | Number, ...]):
    """Words and numbers in one cell. They stay apart so that LaTeX can set the numbers."""

    def __str__(self) -> str:
        return "".join(map(str, self))


Entry = str | Number | Phrase


@dataclass(frozen=True)
class Heading:
    """Of a column that shares a heading with its neighbours."""

    group: Entry
    name: Entry

    def __str__(self) -> str:
        return f"{self.group} {self.name}".strip()


@dataclass
class Table:
    name: str
    title: str
    columns: Sequence[Entry | Heading]
    rows: list[list[Entry]]
    caption: str = ""

    @property
    def header(self) -> list[str]:
        """On one line, for the formats that cannot group."""
        return list(map(str, self.columns))

    @property
    def headings(self) -> list[Heading]:
        return [one if isinstance(one, Heading) else Heading("", one) for one in self.columns]

    @property
    def groups(self) -> list[tuple[Entry, list[int]]]:
        """Each shared heading with its columns. A run of other columns has the heading ''."""
        headings = self.headings
        runs = groupby(range(len(headings)), lambda k: headings[k].group)
        return [(group, list(columns)) for group, columns in runs]

    @property
    def numeric(self) -> list[bool]:
        columns = range(len(self.columns))
        return [any(isinstance(row[k], Number) for row in self.rows) for k in columns]
