"""The sheets that `rate`, `vols` and `dividends` name, read together since they may be one."""

import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from pipeline.base.errors import InputError, listing
from pipeline.inputs.asset_columns import term_of
from pipeline.inputs.assets import Assets
from pipeline.inputs.blanks import is_blank
from pipeline.inputs.curve_tables import NO_ZERO_RATE, Curves, key_of
from pipeline.inputs.curves import Dating, curves_in, find_curves, has_tenors
from pipeline.inputs.dates import is_time
from pipeline.inputs.dividends import Schedules, find_cash, schedules_in
from pipeline.inputs.headings import plain
from pipeline.inputs.quantities import is_quote
from pipeline.inputs.sheets import is_number, label, read_sheets
from pipeline.inputs.tenors import Line

Source = Curves | Schedules
_SMILE = re.compile(r".*\b(strikes?|moneyness|mny|deltas?|k)\b.*")
_AT_THE_MONEY = re.compile(r"atmf?|(100|1|-?50|-?0[.,]5)([.,]?0*) ?[%d]?")
_KIND = re.compile(r"(\w+ )?(type|kind|instrument)")


def _doubt(line: Line, curves: Curves, given: Collection[str]) -> str | None:
    """Why a column that is not read may yet bear on the prices."""
    cells = [label(cell) for _, cell in line.entries if not is_blank(cell)]
    if curves.key == "vols" and _SMILE.fullmatch(plain(line.heading)):
        away = not all(map(_AT_THE_MONEY.fullmatch, cells))
        return "each quote serves all strikes" if away else None
    if curves.key == "rate" and _KIND.fullmatch(plain(line.heading)):
        quoted = any(map(NO_ZERO_RATE.search, cells))
        return "the quotes are read as zero rates, and not bootstrapped" if quoted else None
    if (
        curves.key != "rate"
        and not curves.names
        and len(set(cells)) > 1
        and not any(is_time(cell) or is_quote(cell) for cell in cells)
    ):
        return "the quotes are one curve for all assets; if it holds tickers, call it 'ticker'"
    if not any(is_quote(cell) and re.search("[1-9]", cell) for cell in cells):
        return None
    term = term_of(line.heading, given)
    if term and term.stops and term.key in ("rate", "dividends"):
        return f"to use it, name this sheet as `{term.key}` too"
    return term.cure if term and (term.stops or not key_of(line.heading)) else None


def _unused(sources: list[Curves], given: Collection[str]) -> Iterator[str]:
    """Notes on the columns of one sheet that none of these reads. The graver also go to trades."""
    sheet = sources[0].sheet
    used = {(line.row, line.heading) for curves in sources for line in curves.used}
    quoted = []
    for curves in sources:
        for line in (line for line in curves.others if (line.row, line.heading) not in used):
            if doubt := _doubt(line, curves, given):
                curves.doubts.append(f"{sheet.name}: {line.heading!r} is not used: {doubt}")
                yield curves.doubts[-1]
            elif line.heading != "" and any(is_number(cell) for _, cell in line.entries):
                quoted.append(repr(line.heading))
    if quoted:
        yield f"{sheet.name}: the numbers under {listing(quoted, 8)} are not used"


def _cash(
    folder: Path, name: str, assets: Assets, notes: list[str], dating: Dating
) -> Source | None:
    if not (table := find_cash(folder, name)):
        return None
    for sheet in read_sheets(folder, name):
        if sheet.name != table.sheet.name:
            yields = curves_in(sheet, "dividends", assets.namings, False, dating)
            if yields and has_tenors(yields):
                both = f"{table.sheet.name} or {sheet.name}"
                raise InputError(f"{name}: has both cash dividends and yields; name one: {both}")
    return schedules_in(table, assets, notes, *dating)


def read_sources(
    folder: Path,
    files: Mapping[str, str],
    assets: Assets,
    given: Collection[str],
    notes: list[str],
    dating: Dating = (None, None),
) -> dict[str, Source]:
    """`files` has the sheet of each key that names one, and `given` all keys that have a value."""
    sources: dict[str, Source] = {}
    for key, name in files.items():
        cash = _cash(folder, name, assets, notes, dating) if key == "dividends" else None
        sources[key] = cash or find_curves(folder, name, key, assets.namings, notes, dating)
    curves = {key: source for key, source in sources.items() if isinstance(source, Curves)}
    vols, dividends = curves.get("vols"), curves.get("dividends")
    if (
        vols
        and dividends
        and (vols.sheet.name, vols.used) == (dividends.sheet.name, dividends.used)
    ):
        raise InputError(
            f"{vols.sheet.name}: the same columns would give both vols and dividends; head them "
            "as 'A vol' and 'A dividend'"
        )
    for name in dict.fromkeys(one.sheet.name for one in curves.values()):
        sharing = [one for one in curves.values() if one.sheet.name == name]
        notes += dict.fromkeys(_unused(sharing, {*given, *files, *assets.columns}))
    return sources


def of_all(source: Source, notes: list[str]) -> Any:
    """An entry for each asset, in their order, or the one that serves them all."""
    if not source.names:
        return source.of(0, notes)
    return [source.of(asset, notes) for asset in range(len(source.names))]
