"""Curves: a column of tenors, and a column of quotes for the rate or for each asset."""

import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from pipeline.base.errors import InputError, listing
from pipeline.inputs.dates import Calendar
from pipeline.inputs.headings import column_of, plain
from pipeline.inputs.quantities import check_scale, check_unit, quantity
from pipeline.inputs.sheets import (
    Sheet,
    in_percent,
    label,
    only,
    preferring,
    read_sheets,
)
from pipeline.inputs.tenors import Line, lines_of, times_of
from pipeline.inputs.workbooks import Cell

CurveTable = dict[str, list[float]]  # as `{ times, values }` in a TOML file
_RATE = re.compile(r"([a-z]{3,4} )?(zero |spot |interest |risk free )*(rate|zero|yield|r)s?")
_NO_ZERO_RATE = re.compile(r"\b(discount|df|factor|forward|fwd|par|swap|spread|fx)s?\b")
_Chosen = dict[str, list[Line]]  # by the asset's name, or "" for a curve that serves all


def _key_of(heading: Cell) -> str | None:
    return "rate" if _RATE.fullmatch(plain(heading)) else column_of(heading)


def _subjects(heading: Cell, key: str) -> tuple[str, list[str]]:
    """The name that a heading is, and the names that it holds beside a word for this key."""
    text = re.sub(r"\s*(\(.*\)|\[.*\]|\bin %|%)", "", label(heading))
    cuts = [(text[: x.start()], text[x.end() :]) for x in re.finditer(r"[ _:./-]+", text)]
    pairs = [*cuts, *(cut[::-1] for cut in cuts)]
    return text, [name for name, word in pairs if column_of(word) == key]


@dataclass
class Curves:
    """One key's curves in a sheet. Only those that are asked for must be sound."""

    sheet: Sheet
    key: str
    times: list[float]
    lines: _Chosen
    names: list[str]
    notes: list[str]

    def same_as(self, other: "Curves") -> bool:
        return self.sheet.name == other.sheet.name and self.lines == other.lines

    def of(self, asset: int) -> CurveTable:
        sheet, name = self.sheet, self.names[asset] if self.names else ""
        if len(lines := self.lines.get(label(name), [])) != 1:
            whose = f"the {self.key} of {name!r}" if name else f"the {self.key}"
            cause = "two columns give" if lines else "no column gives"
            raise InputError(f"{sheet.name}: {cause} {whose}; give one, under such a heading")
        (line,) = lines
        check_unit(sheet, line.row, line.heading, self.key)
        quotes, bare = {}, []
        for time, (number, cell) in zip(self.times, line.entries, strict=True):
            if cell not in ("", "-"):  # assets need not be quoted at the same tenors
                quotes[time] = quantity(sheet, line.heading, (number, cell), self.key, self.notes)
                bare += [(number, quotes[time])] * (not in_percent(cell))
        check_scale(sheet, line.row, line.heading, self.key, bare)
        if quotes.pop(0.0, None) is not None:
            self.notes.append(f"{sheet.name}: a quote for no time at all is left out")
        if not quotes:
            raise sheet.error(line.row, f"{line.heading!r} has no quotes: give at least one")
        return {"times": sorted(quotes), "values": [quotes[time] for time in sorted(quotes)]}


def _by_asset(lines: list[Line], key: str, names: list[str], titled: bool) -> _Chosen:
    known, spelt, bare = set(map(label, names)), _Chosen(), _Chosen()
    for line in lines:
        whole, held = _subjects(line.heading, key)
        for name in known.intersection(held):
            spelt.setdefault(name, []).append(line)
        for name in known & {whole, label(line.heading)}:
            bare.setdefault(name, []).append(line)
    # Beside "A dividend" or "dividend", a column that is only named "B" holds something else.
    if spelt or not titled or any(_key_of(line.heading) == key for line in lines):
        return spelt
    return bare


def _rate(
    lines: list[Line], namings: list[list[str]], sheet: Sheet, notes: list[str]
) -> list[Line]:
    lines = [line for line in lines if not _NO_ZERO_RATE.search(label(line.heading))]
    if len(lines) == 1 and not _key_of(heading := lines[0].heading):
        if any(label(heading) in map(label, names) for names in namings):
            return []
        notes.append(f"{sheet.name}: the column {heading!r} is read as zero rates")
        return lines
    return [line for line in lines if _key_of(line.heading) == "rate"]


def _in_sheet(
    calendar: Calendar, key: str, namings: list[list[str]], titled: bool
) -> Curves | None:
    """`titled` is false if the sheet's title says that it is about something else."""
    sheet, notes = calendar.sheet, calendar.notes
    if not (found := lines_of(sheet, notes)):
        return None
    times, *lines = found
    choices = [(_by_asset(lines, key, names, titled), names) for names in namings if key != "rate"]
    chosen, names = max(choices, key=lambda choice: len(choice[0]), default=({}, []))
    if not chosen:
        common = [line for line in lines if _key_of(line.heading) == key]
        common = _rate(lines, namings, sheet, notes) if key == "rate" and titled else common
        if not common:
            return None
        chosen, names = {"": common}, []
    for number in sheet.rows:
        if number > times.row:
            sheet.check_headed(times.row, number)
    return Curves(sheet, key, times_of(times, calendar), chosen, names, notes)


def find_curves(
    folder: Path,
    name: str,
    key: str,
    namings: list[list[str]],
    notes: list[str],
    today: date | None = None,
    day_first: bool | None = None,
) -> Curves:
    """The curves for `key`, which is "rate", "vols" or "dividends"."""
    usable = {}
    for sheet in read_sheets(folder, name):
        titled = "#" in name or _key_of(sheet.title) in (key, "names", None)
        if found := _in_sheet(Calendar(sheet, [], today, day_first), key, namings, titled):
            usable[sheet.name] = found
    sheets = preferring(
        [one.sheet for one in usable.values()], lambda one: _key_of(one.title) == key
    )
    wanted = "a column of zero rates"
    if key != "rate":
        which = listing(namings[0], 5) if namings else "which `assets` must name"
        wanted = f"a column of {key} for each asset ({which})"
    sheet = only(sheets, name, f"table of tenors with {wanted}")
    curves = usable[sheet.name]
    notes += [*sheet.notes, *curves.notes]
    curves.notes = notes
    return curves


def read_curves(
    folder: Path,
    name: str,
    key: str,
    namings: list[list[str]],
    notes: list[str],
    today: date | None = None,
) -> CurveTable | list[CurveTable]:
    """A curve for each asset, in their order, or the one that serves them all."""
    curves = find_curves(folder, name, key, namings, notes, today)
    return [curves.of(k) for k in range(len(curves.names))] if curves.names else curves.of(0)
