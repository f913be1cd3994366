"""Columns that are not read, and whether a trade can be priced without them.

A column is judged by its heading and by its cells. If either hints at a term that the trade does
not state already, that trade is stopped, and the message shows the line of `columns` to add.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

from pipeline.base.errors import InputError, misspelt
from pipeline.inputs.dates import Calendar, is_time
from pipeline.inputs.sheets import in_percent, label
from pipeline.inputs.trades import hints
from pipeline.inputs.trades.columns import IGNORE, WORDS, Column
from pipeline.inputs.trades.hints import Hint
from pipeline.inputs.trades.stated import Stated
from pipeline.inputs.trades.terms import NOTE_KEYS
from pipeline.inputs.trades.units import NO_UNIT, unit_of, words_in
from pipeline.inputs.trades.words import (
    OTHER_PRODUCT,
    SEVERAL_LEGS,
    UNPRICED,
    Meaning,
    flag,
    reading,
    text_of,
)
from pipeline.inputs.workbooks import Cell

# What a cell may say under any heading without changing the trade
_USUAL = re.compile(
    r"absolute|abs|fixed|standard|normal|regular|discrete|close|closing|arithmetic|automatic|cash|"
    r"physical|live|alive|active|open|untouched|uncapped|unlimited|inf|(no|not|non|never)\b.*"
)
_ENDED = re.compile(r"\b(knocked[ -](in|out)|autocalled|cancell?ed|terminated|unwound)\b")
_KNOCKED = ("knocked_in", "knocked_out")
# A column in which fewer of the distinct cells are terms holds names, such as Long or Asian.
_LEAST_TERMS = 1 / 3


@dataclass
class OtherColumn:
    column: Column
    cells: Collection[Cell]  # the distinct ones that are filled
    calendar: Calendar
    spellings: Mapping[str, str]  # our headings, with their keys
    options: tuple[str, ...]

    def __post_init__(self) -> None:
        self._heading = heading = hints.respelt(self.column.words)
        self._remarks = self.column.key == "name" or bool(hints.REMARKS.search(heading))
        self.is_of_another_thing = self._remarks or hints.is_of_another_thing(heading)
        self._dates_start = bool(hints.START_DATES.fullmatch(heading))
        pooled = hints.POOLED.fullmatch(heading)
        self.is_read = bool(pooled and pooled["kind"] and " " in heading)

    @cached_property
    def hint(self) -> Hint | None:
        if self.column.key or self._remarks:
            return None
        spared = self.is_of_another_thing or hints.LABELS.search(self._heading)
        fitting = (hint for hint in hints.HINTS if hint.words.search(self._heading))
        if found := next((hint for hint in fitting if hint.overrules or not spared), None):
            return found
        meant = not spared and misspelt(self._heading, self.spellings)
        if meant and (key := self.spellings[meant]) not in ("name", WORDS):
            only = "note" * (key in NOTE_KEYS)
            return Hint(re.compile(""), meant, key, unless=(key,), only=only, neutral=())
        return None

    def stop(self, cell: Cell, target: str | None) -> InputError:
        column = self.column
        found = f"{column.heading!r} is {text_of(cell)[:60]!r}"
        if target is None:
            return InputError(
                f"{found}, which may be a term that is not priced: leave the trade out, or if "
                f"it changes nothing set {column.line(IGNORE)}"
            )
        yearly = f' ("{target} p.a." for a yearly rate)' * (target == "coupon")
        return InputError(
            f"{found}, but the column is not known: if it is the trade's own {target}, set "
            f'{column.line(target)}{yearly}, and if it changes nothing, "{IGNORE}"'
        )

    def _terms_in(self, cell: Cell) -> list[Meaning]:
        """Those of a cell that holds nothing else, but for numbers as in 'KO at 120'."""
        found, rest = reading(cell, self.options)
        alone = all(word.isdecimal() or word == "at" for word in rest)
        return [meaning for meaning in found if alone and meaning[0] != OTHER_PRODUCT]

    @cached_property
    def _share_of_terms(self) -> float:
        texts = [cell for cell in self.cells if flag(cell) is None]
        return sum(bool(self._terms_in(cell)) for cell in texts) / max(len(texts), 1)

    def _said(self, cell: Cell) -> list[Meaning]:
        if self.is_of_another_thing or not isinstance(cell, str):
            return []
        if self.is_read or (self.hint and self.hint.key == WORDS):
            american = label(cell) == "a"  # where E is European
            return [(UNPRICED, True)] if american else reading(cell, self.options).meanings
        if not (found := self._terms_in(cell)):
            return []
        if not re.search(r"[^\W\d]{3}|\bk[io]\b", label(cell)):  # B, S, C and P are grades too
            graded = hints.GRADES.search(self._heading)
            return found if self._share_of_terms == 1 and not graded else []
        sure = any(key in (UNPRICED, *_KNOCKED) for key, _ in found)
        return found if sure or self._share_of_terms >= _LEAST_TERMS else []

    def _is_neutral(self, hint: Hint, cell: Cell) -> bool:
        try:
            number = label(cell).removesuffix("x") if isinstance(cell, str) else cell
            value = self.calendar.sheet.number(0, number, "")
        except InputError:
            if flag(cell) is False:  # but 'Is call: no' is a put
                return not (hint.key == WORDS and re.search("call|buy|bought|long", self._heading))
            wordy = hint.numeric and flag(cell) is None and not re.search(r"\d", str(cell))
            return wordy or bool(_USUAL.fullmatch(label(cell)))
        percent = "%" in self.column.words and not in_percent(cell)
        return (value / 100 if percent else value) in hint.neutral

    def _repeats(self, hint: Hint, stated: Stated, row: list[Cell]) -> bool:
        """Whether the cell says what a column that is read has said."""
        cell, trade = label(row[self.column.place]), stated.trade
        if hint.key == "barrier_dates" and cell == "european":
            return bool(trade.keys.get("barrier_dates", 1.0) == 1.0)
        source = trade.sources.get(hint.key)
        return source is not None and label(row[source.place]) == cell

    def _check_heading(self, stated: Stated, row: list[Cell], understood: bool) -> None:
        hint, cell = self.hint, row[self.column.place]
        # Whether assets are missing depends on the market, which is not read yet.
        if not hint or hint.key == "assets" or any(map(stated.has, hint.unless)):
            return
        if hint.only and not stated.has(hint.only):
            return
        if understood and hint.key in (WORDS, "barrier_kind", "digital"):
            return
        if not self._is_neutral(hint, cell) and not self._repeats(hint, stated, row):
            # Read as the target, it would displace what is given, or be no value for it.
            taken = stated.has(hint.key) or (hint.key == WORDS and flag(cell) is not None)
            raise self.stop(cell, None if taken else hint.target)

    def _check_unit(self, cell: Cell) -> None:
        """A column such as 'Tenor Unit' holds what belongs in the cells beside it."""
        named = hints.UNITS.search(self._heading)
        if not isinstance(cell, str) or not (named or label(cell) in ("thousands", "millions")):
            return
        unit = unit_of(words_in(label(cell).replace("000", " k ")))
        sized = unit.scale or unit.share or unit.in_a_year not in (None, 1)
        if unit is not NO_UNIT and sized and not unit.unknown.strip("s"):
            raise InputError(
                f"{self.column.heading!r} is {text_of(cell)!r}, which may be the unit of another "
                f"column: write that in its cells or heading, and set {self.column.line(IGNORE)}"
            )

    def _note_start(self, stated: Stated, cell: Cell) -> None:
        """A strike date stops no trade, but may show that it does not begin today."""
        trade, heading = stated.trade, self.column.heading
        struck_today = stated.has("shares") and not stated.has("initial")
        by_tenor = stated.has("maturity") and not trade.dated
        try:
            timed = (struck_today or by_tenor) and is_time(cell)
            years, bare = self.calendar.years(trade.row, cell, heading, []) if timed else (0, True)
        except InputError:
            return
        if years and not bare and struck_today:
            cure = "give `initial`" if years < 0 else "no forward start is priced"
            trade.notes.append(f"it is struck at today's spots, and not on its {heading!r}: {cure}")
        if years < 0 and not bare and by_tenor:
            trade.notes.append(f"its tenor counts from today, and not from its {heading!r}")

    def _note_remark(self, stated: Stated, cell: str) -> None:
        """Nor does a comment, but one may speak of another trade than the columns do."""
        text, said = label(cell), []
        if self.column.key != "name" and self._remarks and len(text) > 2:
            said = [meaning for meaning in self._terms_in(cell) if meaning[0] != "sign"]
        if stated.has("strike") and not stated.has("side") and re.search(r"\bput\b(?! on)", text):
            said = [("side", "put")]
        ended = _ENDED.search(text) and not any(map(stated.has, _KNOCKED))
        if ended or any(stated.would_change(*meaning) for meaning in said):
            heading = self.column.heading
            stated.trade.notes.append(f"{heading!r} says {text_of(cell)[:60]!r}, which is not read")

    def judge(self, stated: Stated, row: list[Cell]) -> list[Meaning]:
        """Raise an InputError if the trade has to stop. Return any terms that are to be read."""
        if self.is_of_another_thing and not (self.hint or self._remarks or self._dates_start):
            return []
        cell = row[self.column.place]
        said = self._said(cell)
        changes = [meaning for meaning in said if stated.would_change(*meaning)]
        if any(key in (UNPRICED, OTHER_PRODUCT, SEVERAL_LEGS) for key, _ in changes):
            raise self.stop(cell, None)
        if self.is_read and said and not reading(cell, self.options).rest:
            return [meaning for meaning in said if meaning[0] == "sign" or meaning in changes]
        for key, _ in changes:
            own = key.replace("_", " ") if key in (*_KNOCKED, "barrier_kind") else "option"
            raise self.stop(cell, "side" if key in ("side", "sign") else own)
        self._check_heading(stated, row, bool(said))
        if not self.is_of_another_thing:
            self._check_unit(cell)
        if self._dates_start:
            self._note_start(stated, cell)
        elif isinstance(cell, str) and (self._remarks or not self.is_of_another_thing):
            self._note_remark(stated, cell)
        return []
