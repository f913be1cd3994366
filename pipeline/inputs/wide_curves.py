"""A column of tenors, and a column of quotes for the rate or for each asset."""

import re
from dataclasses import dataclass
from functools import cached_property

from pipeline.base.errors import InputError
from pipeline.inputs.curve_tables import (
    NO_ZERO_RATE,
    Curves,
    CurveTable,
    curve_of,
    key_of,
    stated_beside,
)
from pipeline.inputs.dates import Calendar
from pipeline.inputs.headings import column_of, plain
from pipeline.inputs.quantities import Column
from pipeline.inputs.sheets import Sheet, label
from pipeline.inputs.stated_units import UNIT_WORDS, scale_of, title_says_percent
from pipeline.inputs.tenors import Line, lines_of, times_of
from pipeline.inputs.workbooks import Cell

_Chosen = dict[str, list[Line]]  # by the asset's name, or "" for a curve that serves all


def _subjects(heading: Cell, key: str) -> tuple[str, list[str]]:
    """The name that a heading is, and the names that it holds beside a word for this key."""
    text = re.sub(r"\s*(\(.*\)|\[.*\]|\bin %|%)", "", label(heading))
    cuts = [(text[: x.start()], text[x.end() :]) for x in re.finditer(r"[ _:./-]+", text)]
    pairs = [*cuts, *(cut[::-1] for cut in cuts)]
    names = [name for name, word in pairs if column_of(word) == key]
    return text, names + [UNIT_WORDS.sub("", name).strip() for name in names if " " in name]


@dataclass
class WideCurves(Curves):
    times: list[float]
    lines: _Chosen
    corner: Line  # the tenors. Where they run across, their heading may give the quotes' unit

    @cached_property
    def _columns(self) -> dict[str, Column]:
        """Those that state the same unit, or none, are judged together."""
        beside = stated_beside(self.sheet, self.others)
        if self.used[0].row != self.corner.row:
            beside += f" ({self.corner.heading})"
        dated = plain(self.corner.heading) == "date"
        percent = title_says_percent(self.sheet, self.corner.row)
        peers: dict[int | None, list[Cell]] = {}
        columns = {}
        for name, (line, *_) in self.lines.items():
            said = label(line.heading).replace(name, "", 1) + beside  # BP is no unit
            cells = peers.setdefault(scale_of(said), [])
            cells += [cell for _, cell in line.entries]
            columns[name] = Column(
                self.sheet, self.key, line.heading, said, cells, dated=dated, beside_percent=percent
            )
        return columns

    def notes(self) -> list[str]:
        return [note for column in self._columns.values() for note in column.notes()][:1]

    def of(self, asset: int, notes: list[str]) -> CurveTable:
        sheet, name = self.sheet, self.names[asset] if self.names else ""
        lines = self.lines.get(label(name), [])
        if len({tuple(cell for _, cell in line.entries) for line in lines}) != 1:
            whose = f"the {self.key} of {name!r}" if name else f"the {self.key}"
            cause = "two columns give" if lines else "no column gives"
            raise InputError(f"{sheet.name}: {cause} {whose}; give one, under such a heading")
        line = lines[0]
        for number in {number for number, _ in line.entries}:
            sheet.check_headed(self.corner.row, number)
        notes += self.doubts
        quotes = list(zip(self.times, line.entries, strict=True))
        return curve_of(self._columns[label(name)], line.row, quotes, notes)


def _by_asset(lines: list[Line], key: str, names: list[str], titled: bool) -> _Chosen:
    known, spelt, bare = set(map(label, names)) - {""}, _Chosen(), _Chosen()
    for line in lines:
        whole, held = _subjects(line.heading, key)
        for name in known.intersection(held):
            spelt.setdefault(name, []).append(line)
        for name in known & {whole, label(line.heading)}:
            bare.setdefault(name, []).append(line)
    # Beside "A dividend" or "dividend", a column that is only named "B" holds something else.
    if spelt or not titled or any(key_of(line.heading) == key for line in lines):
        return spelt
    return bare


def _rate(
    lines: list[Line], namings: list[list[str]], sheet: Sheet, notes: list[str]
) -> list[Line]:
    lines = [line for line in lines if not NO_ZERO_RATE.search(label(line.heading))]
    if len(lines) == 1 and not key_of(heading := lines[0].heading):
        if any(label(heading) in map(label, names) for names in namings):
            return []
        notes.append(f"{sheet.name}: the column {heading!r} is read as zero rates")
        return lines
    return [line for line in lines if key_of(line.heading) == "rate"]


def wide_curves(
    calendar: Calendar, key: str, namings: list[list[str]], titled: bool
) -> WideCurves | None:
    """`titled` is false if the sheet's title says that it is about something else."""
    sheet, notes = calendar.sheet, calendar.notes
    if not (found := lines_of(sheet, notes)):
        return None
    times, *lines = found
    if times.row != lines[0].row and key_of(times.heading) not in (key, "names", None):
        titled = False  # as the corner of a table whose tenors run across does
    choices = [(_by_asset(lines, key, names, titled), names) for names in namings if key != "rate"]
    chosen, names = max(choices, key=lambda choice: len(choice[0]), default=({}, []))
    if not chosen:
        common = [line for line in lines if key_of(line.heading) == key]
        common = _rate(lines, namings, sheet, notes) if key == "rate" and titled else common
        if not common:
            return None
        chosen, names = {"": common}, []
    used = [line for group in chosen.values() for line in group]
    taken = set(map(id, used))
    others = [line for line in lines if id(line) not in taken]
    return WideCurves(calendar, key, names, used, others, times_of(times, calendar), chosen, times)
