"""The dates that a word such as monthly stands for."""

import calendar
import math
import re
from dataclasses import dataclass
from datetime import date, timedelta

from pipeline.inputs.dates import tenor
from pipeline.inputs.sheets import label
from pipeline.inputs.workbooks import Cell

_TRADING_DAYS, _WEEKS = 252, 52
_IN_A_YEAR = {
    word: count
    for words, count in (
        ("daily d dailyclose", _TRADING_DAYS),
        ("weekly w", _WEEKS),
        ("fortnightly", _WEEKS // 2),
        ("monthly m", 12),
        ("quarterly q", 4),
        ("semiannual semiannually halfyearly semi sa", 2),
        ("yearly annual annually y a", 1),
    )
    for word in words.split()
}
_AT_EXPIRY = re.compile(r"((only )?(at|on) )?(expiry|expiration|maturity)( only)?|european|final")
_SATURDAY = 5
_HALF_A_DAY = 0.5 / 365  # a date nearer than this is today


def at_expiry(cell: Cell) -> bool:
    return _AT_EXPIRY.fullmatch(label(cell)) is not None


def _on_a_weekday(day: date) -> date:
    """Modified following: the Monday after a weekend, unless that is in the next month."""
    if day.weekday() < _SATURDAY:
        return day
    monday = day + timedelta(7 - day.weekday())
    return monday if monday.month == day.month else monday - timedelta(3)


@dataclass(frozen=True)
class Period:
    in_a_year: float
    rolls: bool = True  # off weekends, if the expiry is a weekday too

    def count(self, maturity: float) -> float:
        """The nearest number of even steps, for a trade that begins today."""
        return float(max(round(self.in_a_year * maturity), 1))

    def _before(self, expiry: date, steps: int) -> date | None:
        """None, if the period is no whole number of weekdays, weeks or months."""
        if self.in_a_year == _TRADING_DAYS:
            weeks, day = divmod(min(expiry.weekday(), _SATURDAY) - steps, 5)
            return expiry + timedelta(7 * weeks + day - expiry.weekday() if steps else 0)
        if (months := 12 / self.in_a_year).is_integer():
            year, month = divmod(12 * expiry.year + expiry.month - 1 - steps * int(months), 12)
            last = calendar.monthrange(year, month + 1)[1]
            ends_month = (expiry + timedelta(1)).day == 1
            then = date(year, month + 1, last if ends_month else min(expiry.day, last))
            return _on_a_weekday(then) if self.rolls and expiry.weekday() < _SATURDAY else then
        weeks_apart = _WEEKS / self.in_a_year
        return expiry - timedelta(weeks=steps * weeks_apart) if weeks_apart.is_integer() else None

    def time(self, maturity: float, steps: int, today: date | None) -> float:
        """So many periods before expiry: by the calendar, if `today` says that expiry is a date."""
        if today and (day := self._before(today + timedelta(round(365 * maturity)), steps)):
            return (day - today).days / 365
        time = maturity - steps / self.in_a_year
        return 0.0 if steps and abs(time) < _HALF_A_DAY else time

    def counted_back(self, maturity: float, today: date | None) -> list[float]:
        """The times after today. They stay the same days from one valuation date to the next."""
        most = math.ceil(1.1 * self.in_a_year * maturity) + 2  # a year has 261 weekdays
        earlier = (self.time(maturity, steps, today) for steps in range(most, 0, -1))
        return [*(time for time in earlier if time > 0), maturity]


def period(cell: Cell, is_frequency: bool = False) -> Period | None:
    """That of 'quarterly' or 'every 3M', and of '3M' where the heading says it is a frequency."""
    text = label(cell)
    if count := _IN_A_YEAR.get(re.sub(r"[ /_-]", "", text)):
        return Period(count)
    span = text.removeprefix("every ")
    if (span != text or is_frequency) and (years := tenor(span) or tenor(f"1 {span}")):
        days = round(365 * years, 9)
        in_weeks = not days % 7
        return Period(_TRADING_DAYS if days == 1 else 7 * _WEEKS / days if in_weeks else 1 / years)
    return None
