"""The sheet, and the table in it, that gives the curves of rates, vols or dividend yields."""

from datetime import date
from pathlib import Path

from pipeline.base.errors import listing
from pipeline.inputs.curve_tables import Curves, key_of
from pipeline.inputs.dates import Calendar
from pipeline.inputs.dividends import lists_cash
from pipeline.inputs.headings import column_of
from pipeline.inputs.long_curves import LongCurves, long_curves
from pipeline.inputs.sheets import Sheet, only, preferring, read_sheets
from pipeline.inputs.wide_curves import wide_curves

Dating = tuple[date | None, bool | None]  # the valuation date, and whether days come first


def curves_in(
    sheet: Sheet, key: str, namings: list[list[str]], named: bool, dating: Dating
) -> Curves | None:
    """A sheet that is `named` holds this key, whatever its title says."""
    titled = named or key_of(sheet.title) in (key, "names", None)
    long = long_curves(Calendar(sheet, [], *dating), key, namings, titled)
    return long or wide_curves(Calendar(sheet, [], *dating), key, namings, titled)


def has_tenors(curves: Curves) -> bool:
    return not isinstance(curves, LongCurves) or curves.time_place is not None


def find_curves(
    folder: Path, name: str, key: str, namings: list[list[str]], notes: list[str], dating: Dating
) -> Curves:
    """The curves for `key`, which is "rate", "vols" or "dividends"."""
    usable = {
        sheet.name: found
        for sheet in preferring(read_sheets(folder, name), lambda one: not lists_cash(one))
        if (found := curves_in(sheet, key, namings, "#" in name, dating))
    }
    sheets = preferring(
        [one.sheet for one in usable.values()],
        lambda one: key_of(one.title) == key,
        lambda one: has_tenors(usable[one.name]),
        lambda one: "spots" not in (column_of(line.heading) for line in usable[one.name].others),
    )
    wanted = "a column of zero rates"
    if key != "rate":
        which = listing(namings[0], 5) if namings else "which `assets` must name"
        wanted = f"a column of {key} for each asset ({which}), or columns of tickers and {key}"
    curves = usable[only(sheets, name, f"table of tenors with {wanted}").name]
    if isinstance(curves, LongCurves) and key != "rate":
        curves.tickers.check()
    notes += [*curves.sheet.notes, *curves.calendar.notes, *curves.notes()]
    curves.calendar.notes = notes
    return curves
