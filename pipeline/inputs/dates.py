"""Times as people write them: years, tenors such as 3M, and dates."""

import re
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property

from pipeline.inputs.sheets import Sheet, in_money, in_percent, is_number, label
from pipeline.inputs.workbooks import Cell, Since1904

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_CLOCK = re.compile(r"[ t,]+\d\d?:\d\d.*$")
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d\d|\d{4})")
_YEAR_FIRST = re.compile(
    r"(\d{4})[-/. 年] ?(\d\d?)[-/. 月] ?(\d\d?)[.日]?|(20\d\d)(\d\d)(\d\d)(?:\.0)?"
)
_SPAN = r"(\d+(?:\.\d+)?)[ -]?(d(?:ays?)?|w(?:ee)?k?s?|m(?:o|th|onth)?s?|y(?:r|ear)?s?) ?"
_PER_YEAR = {"d": 365, "w": 365 / 7, "m": 12, "y": 1}
_SERIALS = range(36526, 73051)  # the years 2000 to 2099, as a spreadsheet counts days


def tenor(cell: Cell) -> float | None:
    """The years of 3M, 2 years or 1Y6M."""
    text = label(cell).removesuffix(" 00:00:00")  # as pandas writes a span of days
    if text in ("on", "o/n", "overnight"):
        return 1 / 365
    if not re.fullmatch(f"({_SPAN})+", text):
        return None
    return sum(float(count) / _PER_YEAR[unit[0]] for count, unit in re.findall(_SPAN, text))


def _bare(cell: Cell) -> str:
    return _WEEKDAY.sub("", _CLOCK.sub("", label(cell).lstrip("'")))


def _with_month_name(text: str) -> tuple[str, int, str] | None:
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bof\b", "", text))
    digits = [part for part in parts if part.isdecimal()]
    months = [
        month
        for month, name in enumerate(_MONTHS.split(), 1)
        if any(len(part) > 2 and name.startswith(part) for part in parts)
    ]
    if len(parts) != 3 or len(digits) != 2 or len(months) != 1:
        return None
    day, year = digits[::-1] if len(digits[0]) == 4 else digits
    return (year, months[0], day) if len(year) in (2, 4) and len(day) < 3 else None


def serial_date(cell: Cell) -> date | None:
    """The day that a spreadsheet stores as this number. A fraction is the time of day."""
    if (found := re.fullmatch(r"'?(\d{5})(\.\d+)?", label(cell))) and int(found[1]) in _SERIALS:
        epoch = date(1904, 1, 1) if isinstance(cell, Since1904) else date(1899, 12, 30)
        return epoch + timedelta(int(found[1]))
    return None


def is_time(cell: Cell) -> bool:
    text = _bare(cell)
    dated = _YEAR_FIRST.fullmatch(text) or _YEAR_LAST.fullmatch(text) or _with_month_name(text)
    return bool(dated) or tenor(cell) is not None or is_number(cell)


@dataclass
class Calendar:
    """Turns the times of one sheet into years from today, as days / 365."""

    sheet: Sheet
    notes: list[str]
    today: date | None = None
    day_first: bool | None = None
    _noted: set[str] = field(default_factory=set)

    @cached_property
    def _proven_day_first(self) -> bool | None:
        cells = {cell for row in self.sheet.rows.values() for cell in row if isinstance(cell, str)}
        days = {_bare(part) for cell in cells for part in re.split(r"[;|\n]", cell)}
        pairs = [(int(x[1]), int(x[3])) for day in days if (x := _YEAR_LAST.fullmatch(day))]
        proven = {first > 12 for first, second in pairs if (first > 12) != (second > 12)}
        return proven.pop() if len(proven) == 1 else None

    def _date(
        self, row: int, cell: Cell, what: str, day_first: bool | None
    ) -> tuple[date, str] | None:
        """The day, and the reason for reading it so, where it could be another."""
        text, reason = _bare(cell), ""
        if found := _YEAR_FIRST.fullmatch(text):
            year, month, day = filter(None, found.groups())
        elif found := _YEAR_LAST.fullmatch(text):
            day, _, month, year = found.groups()
            reason = "the year is taken to come last" * (len(year) == 2)
            if day_first is None and (max(int(day), int(month)) > 12 or int(day) == int(month)):
                day_first = int(month) <= 12
            elif day_first is None:
                day_first = self._proven_day_first
                reason = "other dates in the sheet show that order"
            if day_first is None:
                cure = "write it as year-month-day, or set day_first = true or false"
                raise self.sheet.error(
                    row, f"{what} is {cell!r}: day and month are ambiguous; {cure}"
                )
            day, month = (day, month) if day_first else (month, day)
        elif named := _with_month_name(text):
            year, month, day = map(str, named)
        elif serial := serial_date(cell):
            return serial, "spreadsheets store dates as such numbers"
        else:
            return None
        try:
            return date(int(year) + 2000 * (len(year) == 2), int(month), int(day)), reason
        except ValueError:
            raise self.sheet.error(row, f"{what} is {cell!r}: there is no such day") from None

    def _note(self, row: int, cell: Cell, day: date, reason: str, own: list[str] | None) -> None:
        if own is not None:
            if not any(note.endswith(reason) for note in own):
                own.append(f"{label(cell)} is read as {day}: {reason}")
        elif reason not in self._noted:
            self._noted.add(reason)
            reading = f"{label(cell)} is read as {day.day} {day:%B %Y}, and others alike"
            self.notes.append(f"{self.sheet.name}, row {row}: {reading}: {reason}")

    def years(
        self,
        row: int,
        cell: Cell,
        what: str,
        own: list[str] | None = None,
        day_first: bool | None = None,
    ) -> tuple[float, bool]:
        """The time, and whether it was a bare number, which may have been meant in another unit.

        `own` takes the notes of a row that has its own, and `day_first` is what a heading says.
        """
        if (span := tenor(cell)) is not None:
            return span, False
        if found := self._date(row, cell, what, self.day_first if day_first is None else day_first):
            day, reason = found
            if reason:
                self._note(row, cell, day, reason, own)
            if not self.today:
                cure = "give a valuation_date, or write years or a tenor such as 3M"
                raise self.sheet.error(row, f"{what} is the date {day}: {cure}")
            return (day - self.today).days / 365, False
        if not is_number(cell) or in_percent(cell) or in_money(cell):
            cure = "give a date such as 2027-12-18, a tenor such as 3M, or years"
            raise self.sheet.error(row, f"{what} is {repr(cell) if cell else 'empty'}: {cure}")
        return float(self.sheet.number(row, cell, what)), True
