"""Cash dividends: a row for each, with its ticker, its ex date and its amount."""

import re
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import engine
from pipeline.base.errors import InputError, listing
from pipeline.inputs import stated_units as units
from pipeline.inputs.assets import Assets
from pipeline.inputs.blanks import is_blank
from pipeline.inputs.dates import Calendar
from pipeline.inputs.headings import CURRENCY, column_of, plain, unitless
from pipeline.inputs.long_tables import LongTable, Tickers, tables_in
from pipeline.inputs.quantities import scaled
from pipeline.inputs.sheets import Sheet, label, only, preferring, read_sheets
from pipeline.inputs.stated_units import Currency
from pipeline.inputs.workbooks import Cell

_DIVIDEND = r"(div|dvd|dividend)s?"
_EX_DATE = re.compile(rf"({_DIVIDEND} ?)?ex ?({_DIVIDEND} ?)?(/ ?eff )?(dates?|dt|day)?")
_DATE = re.compile(rf"({_DIVIDEND} )?dates?")
_TIME = re.compile(r"(time|year|tenor|t)s?")
_OTHER_DATE = re.compile(r".*\b(pay\w*|record|decl\w*|announce\w*)\b.*")
_AMOUNT = re.compile(
    rf"((gross|net|cash|forecast|expected|est|regular|{_DIVIDEND}|amounts?|amt|dps|value"
    r"|per share|/ ?sh(are)?) ?)+"
)
_TYPE = re.compile(r".*\b(type|status|kind|action)\b.*")
_NO_CASH = re.compile(
    r"split|stock|scrip|bonus|rights|spin|cancel|omit|suspend|discontinu|proportion|yield|percent|%"
)
_UNIT = re.compile(rf"{CURRENCY.pattern}|units?")
_PROPORTION = re.compile(r".*\bproportion\w*\b.*")
_FREQUENCY = re.compile(r".*\bfreq\w*")
_LARGE = 0.15  # of the spot: few single dividends are more, while amounts in cents mostly are
_SMALL = 2e-4  # and one in pounds is less than this of a price in pence


def _amounts(header: list[Cell]) -> list[int]:
    found = [k for k, cell in enumerate(header) if _AMOUNT.fullmatch(unitless(cell))]
    return [k for k in found if "amount" in plain(header[k]).split()[:1]] or found


def _is_header(row: list[Cell]) -> bool:
    """An ex date marks cash, and so does an amount of money on a date. A curve has neither."""
    words, amounts = [plain(cell) for cell in row], [row[k] for k in _amounts(row)]
    if any(map(_EX_DATE.fullmatch, words)):
        return True
    if any(map(_DATE.fullmatch, words)) or any(map(_OTHER_DATE.fullmatch, words)):
        return any(map(units.says_money, amounts))
    return any(map(_TIME.fullmatch, words)) and any("amount" in plain(cell) for cell in amounts)


def lists_cash(sheet: Sheet) -> bool:
    return any(tables_in(sheet, _is_header))


def _only_cash(table: LongTable) -> bool:
    """In a workbook, the assets' own table may give each one's next ex date too."""
    if column_of(table.sheet.title) == "dividends":
        return True
    others = any(column_of(cell) == "spots" or plain(cell) == "strike" for cell in table.header)
    return bool(_amounts(table.header)) and not others


def find_cash(folder: Path, name: str) -> LongTable | None:
    """The table of cash dividends that this name stands for, if it is one."""
    sheets = read_sheets(folder, name)
    tables = {
        one.name: table for one in sheets if (table := next(tables_in(one, _is_header), None))
    }
    schedules = [table.sheet for table in tables.values() if len(sheets) == 1 or _only_cash(table)]
    if not schedules:
        return None
    schedules = preferring(schedules, lambda sheet: column_of(sheet.title) == "dividends")
    return tables[only(schedules, name, "table of cash dividends").name]


@dataclass
class Schedules:
    """Each asset's cash dividends. Only the rows that are asked for, and to come, must be sound."""

    table: LongTable
    assets: Assets
    calendar: Calendar
    date_place: int
    amount_places: dict[int, int] = field(default_factory=dict)  # by asset
    tickers: Tickers | None = None
    names: list[str] = field(default_factory=list)

    @property
    def sheet(self) -> Sheet:
        return self.table.sheet

    def _time(self, number: int) -> float:
        cell = self.sheet.rows[number][self.date_place]
        heading = self.table.header[self.date_place]
        years, bare = self.calendar.years(number, cell, "the ex date")
        if bare and (unit := re.search(r"\b(days|months)\b", label(heading))):
            return years / (365 if unit[0] == "days" else 12)
        if bare and (query := engine.query_units("maturity", years)):
            raise self.sheet.error(number, f"the ex date {query}, or give a date")
        return years

    def _power(self, number: int, paid: Currency | None, asset: int, notes: list[str]) -> int:
        """The power of ten that turns an amount into the unit of the asset's spot."""
        quoted = self.assets.currencies[asset] if self.assets.currencies else None
        if paid is None:
            return 0
        if quoted and paid.code and quoted.code and paid.code != quoted.code:
            cause = f"the amount is in {paid.code}, and the spot in {quoted.code}"
            raise self.sheet.error(number, f"{cause}: convert it")
        if quoted:
            return 2 * (quoted.hundredths - paid.hundredths)
        if paid.hundredths and paid.code in ("GBP", "ZAR", "ILS"):  # their shares may be quoted so
            cure = "give `assets` a column 'currency', with GBP for pounds or GBp for pence"
            raise self.sheet.error(
                number, f"the amount is in hundredths, as the spot may be: {cure}"
            )
        if paid.hundredths:
            notes.append(
                f"{self.sheet.name}: amounts in cents are divided by 100, and spots are not"
            )
        return -2 * paid.hundredths

    def _amount(self, number: int, asset: int, notes: list[str]) -> float:
        row, place = self.sheet.rows[number], self.amount_places[asset]
        heading = self.table.header[place]
        for kind in (row[k] for k in self.table.places(_TYPE) if _NO_CASH.search(label(row[k]))):
            raise self.sheet.error(number, f"{kind!r} is no cash dividend: remove the row")
        for share in (row[k] for k in self.table.places(_PROPORTION)):
            if re.search("[1-9]", label(share)):
                raise self.sheet.error(number, "has a proportional part: include it in the amount")
        said = heading  # less the ticker, where each asset has a column
        if not self.tickers:
            said = re.sub(re.escape(self.names[asset]), "", str(heading), count=1, flags=re.I)
        digits, own = units.split_currency(row[place])
        shares = (
            units.split_scale(row[place])[1],
            None if own else units.scale_of(said, yearly=False),
        )
        if shares != (None, None) or units.unread_unit(said, "amounts"):
            cure = "give the money that one share gets on that date"
            raise self.sheet.error(number, f"{heading!r} is {label(row[place])}: {cure}")
        if (amount := self.sheet.number(number, digits, repr(heading))) < 0:
            raise self.sheet.error(number, f"{heading!r} is {amount:g}: it cannot be negative")
        beside = [row[k] for k in self.table.places(_UNIT) if not is_blank(row[k])]
        for unknown in (cell for cell in beside if not units.currency_named(cell)):
            raise self.sheet.error(number, f"{unknown!r} is no currency: give a code such as USD")
        stated = [*filter(None, [units.currency_of(said), *map(units.currency_named, beside)])]
        paid = own or max(stated, key=lambda one: one.hundredths, default=None)
        if paid and not paid.code:
            paid = Currency(next((one.code for one in stated if one.code), ""), paid.hundredths)
        return scaled(amount, self._power(number, paid, asset, notes))

    def _rows(self, asset: int, notes: list[str]) -> list[int]:
        if self.tickers:
            return self.tickers.rows(asset, notes)
        if (place := self.amount_places.get(asset)) is None:
            return []
        for number in self.table.numbers:
            self.table.check_headed(number)
        return [n for n in self.table.numbers if not is_blank(self.sheet.rows[n][place])]

    def _query_size(self, number: int, amount: float, asset: int, notes: list[str]) -> None:
        spots = self.assets.columns.get("spots")
        if spots and amount and not _SMALL < amount / spots[asset] < _LARGE:
            size = f"the amount {amount:g} is {100 * amount / spots[asset]:.2g}% of the spot"
            cure = "if the two are in different units, give each sheet a column 'currency'"
            notes.append(str(self.sheet.error(number, f"{size}: {cure}")))

    def _yield(self, asset: int, listed: bool, notes: list[str]) -> float:
        """The assets' own column serves those that have no cash dividends."""
        name, yields = self.names[asset], self.assets.columns.get("dividends")
        if listed and yields and yields[asset]:
            notes.append(f"{self.sheet.name}: the amounts of {name} take the place of its yield")
        elif yields and not listed:
            if fault := self.assets.faults.get(("dividends", asset)):
                raise InputError(fault)
            notes += self.assets.doubts["dividends", asset]
            return yields[asset]
        elif not listed:
            notes.append(f"{self.sheet.name}: has no dividend to come for {name}, so it pays none")
        return 0.0

    def of(self, asset: int, notes: list[str]) -> Any:
        """As `{ times, amounts }` in a TOML file, or else a yield."""
        amounts: dict[float, list[float]] = {}
        for number in self._rows(asset, notes):
            day, paid = (
                self.sheet.rows[number][k] for k in (self.date_place, self.amount_places[asset])
            )
            if is_blank(day) and (is_blank(paid) or label(paid) == "0"):
                continue  # as an export lists an asset that pays none
            if (time := self._time(number)) == 0:
                notes.append(str(self.sheet.error(number, "it goes ex today, so the spot is ex")))
            if time <= 0:
                continue
            amount = self._amount(number, asset, notes)
            if amount in amounts.setdefault(time, []) and amount:
                notes.append(str(self.sheet.error(number, "repeats another row, and both count")))
            amounts[time].append(amount)
            self._query_size(number, amount, asset, notes)
        if amounts and self.table.places(_FREQUENCY):
            notes.append(f"{self.sheet.name}: only its listed dates count, at any frequency")
        otherwise, times = self._yield(asset, bool(amounts), notes), sorted(amounts)
        totals = [sum(sorted(amounts[time])) for time in times]
        return {"times": times, "amounts": totals} if any(totals) else otherwise


def _date_place(table: LongTable, notes: list[str]) -> int:
    sheet = table.sheet
    places = table.places(_EX_DATE) or table.places(_DATE) or table.places(_TIME)
    if len(places) != 1:
        cure = "give one, as the price falls on that day and not on the day of payment"
        raise sheet.error(table.top, f"has {len(places) or 'no'} columns 'ex date': {cure}")
    if not table.places(_EX_DATE):
        notes.append(f"{sheet.name}: {table.header[places[0]]!r} is read as the ex date")
    return places[0]


def _columns_by_asset(table: LongTable, names: list[str]) -> dict[int, int]:
    """For a table with a column of amounts for each asset."""
    subjects = [re.sub(rf"(^|\s)({_DIVIDEND}|amount)($|\s)", "", plain(x)) for x in table.header]
    return {
        k: subjects.index(plain(name)) for k, name in enumerate(names) if plain(name) in subjects
    }


def schedules_in(
    table: LongTable, assets: Assets, notes: list[str], today: date | None, day_first: bool | None
) -> Schedules:
    sheet, amounts = table.sheet, _amounts(table.header)
    notes += sheet.notes
    calendar = Calendar(sheet, notes, today, day_first)
    found = Schedules(table, assets, calendar, _date_place(table, notes))
    if len(amounts) > 1:
        both = " or ".join(repr(table.header[k]) for k in amounts)
        raise sheet.error(table.top, f"two columns give the amount: remove {both}")
    if amounts and (tickers := table.tickers(assets.namings, [found.date_place, *amounts])):
        tickers.check()
        found.tickers, found.names = tickers, tickers.names
        found.amount_places = dict.fromkeys(range(len(found.names)), amounts[0])
    elif amounts and len(assets.rows) <= 1:
        found.amount_places = {0: amounts[0]}
        found.names = assets.namings[0] if assets.namings else ["the asset"]
    elif assets.namings:
        found.names = max(assets.namings, key=lambda names: len(_columns_by_asset(table, names)))
        found.amount_places = _columns_by_asset(table, found.names)
    if not (found.amount_places or found.tickers):
        missing = "ticker" if amounts else "amount"
        raise sheet.error(table.top, f"has no column {missing!r}: give ticker, ex date and amount")
    used = {found.date_place, *found.amount_places.values(), *table.places(_UNIT)}
    used |= {found.tickers.place} if found.tickers else set()
    if unused := [
        repr(cell) for k, cell in enumerate(table.header) if k not in used and cell != ""
    ]:
        notes.append(f"{sheet.name}: of its columns, {listing(unused, 8)} are not used")
    return found
