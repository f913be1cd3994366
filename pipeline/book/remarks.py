"""What the `price` command tells of reasons, warnings and notes: each of them once."""

import re
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from pipeline.base.errors import listing
from pipeline.base.terminal import warn
from pipeline.book.answers import Answer

_MOST_REASONS = 50  # more would push the first off the screen


@dataclass
class Remarks:
    """Tells of reasons, warnings and notes as they arise: each second, in the book's order."""

    source: str
    tell: Callable[[str], None] = warn
    # Of the whole file; readers add to them until the last trade is read.
    notes: list[str] = field(default_factory=list)
    scenarios: list[str] = field(default_factory=list)
    _arrived: dict[int, Answer] = field(default_factory=dict)
    _since: float = 0.0
    _told: set[str] = field(default_factory=set)
    _read: int = 0
    _reasons: int = 0
    _untold: list[str] = field(default_factory=list)

    def _once(self, key: str, message: str) -> bool:
        if new := key not in self._told:
            self._told.add(key)
            self.tell(message)
        return new

    def of_file(self) -> None:
        for note in self.notes[self._read :]:
            self._once(note, f"Note: {note}")
        self._read = len(self.notes)

    def arrived(self, place: int, answer: Answer) -> None:
        self._since = self._since or time.monotonic()
        if answer.all_remarks(self.scenarios):
            self._arrived[place] = answer
        if time.monotonic() > self._since + 1:
            self.flush()

    def flush(self) -> None:
        self.of_file()
        for place in sorted(self._arrived):
            self._of(self._arrived.pop(place))
        self._since = time.monotonic()

    def _of(self, answer: Answer) -> None:
        name, told = answer.name, True
        if answer.row and not name.startswith("row "):
            name += f" (row {answer.row})"
        changes = list(zip(self.scenarios, answer.changes, strict=False))
        warnings = [f"under {x}: {text}" for x, change in changes for text in change.warnings]
        for kind, texts in (("Note", answer.notes), ("Warning", answer.warnings + warnings)):
            for text in texts:
                if answer.row:  # among many trades, what differs only in its numbers is the same
                    told &= self._once(
                        re.sub(r"-?\d[\d.,e+-]*", "", text), f"{kind}: {name}: {text}"
                    )
                elif kind == "Note":
                    self._once(text, f"Note: {text}")
                else:
                    self.tell(f"Warning: {name}: {text}")
        self._untold += [answer.name] * (not told)
        reasons = [f"under {x}: {change.reason}" for x, change in changes if change.reason]
        for reason in filter(None, [answer.reason, *reasons]):
            if self._reasons < _MOST_REASONS:
                self._reasons += self._once(reason, f"error: {self.source}: {name}: {reason}")

    def warn_of_book(self, text: str) -> None:
        """It joins the `notes`, which the output holds."""
        self._once(text, f"Warning: {text}")
        self.notes.append(text)

    def sum_up(self, answers: Sequence[Answer]) -> None:
        if self._untold:
            self.tell(
                f"Note: the notes and warnings above apply also to {listing(self._untold, 5)}"
            )
        for flaw, names in (
            ("missed the tolerance", [a.name for a in answers if a.row and _missed(a)]),
            *(
                (
                    f"no P&L under {name}",
                    [a.name for a in answers if a.changes and a.changes[k].reason],
                )
                for k, name in enumerate(self.scenarios)
            ),
            ("no Greeks", [a.name for a in answers if a.reason and a.price is not None]),
            ("no price", [a.name for a in answers if a.price is None]),
        ):
            if names and len(answers) > 1:
                self.tell(f"{len(names):,} of {len(answers):,} have {flaw}: {listing(names, 10)}")


def _missed(answer: Answer) -> bool:
    """With a fixed number of points, no tolerance is sought, and so none is warned of."""
    own = answer.warnings and not (answer.converged and answer.greeks_converged is not False)
    moved = any(x.warnings and not (x.converged or x.reason) for x in answer.changes)
    return answer.price is not None and bool(own or moved)
