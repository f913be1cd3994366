"""Units that stand outside the header: in a row under it, or in a title above it."""

import re
from dataclasses import replace

from pipeline.inputs.sheets import Sheet
from pipeline.inputs.stated_units import joined_to_header
from pipeline.inputs.trades.columns import Layout
from pipeline.inputs.trades.units import NO_UNIT, heading_words, number_and_unit, unit_of
from pipeline.inputs.workbooks import Cell

_SCALES = re.compile(
    r"\b(in|[$€£¥]|usd|eur|gbp|chf|jpy) (thousands|millions|billions|k|m[mn]?|bn)\b"
)


def with_units_row(sheet: Sheet, top: int) -> Sheet:
    """A row of nothing but units under the header belongs to its headings."""
    below = next((number for number in sheet.rows if number > top), top)
    words = [[*a, *b] for a, b in map(heading_words, sheet.rows[below])]
    units = [unit_of(some) for some in words if some]
    spelt = any(len(word) > 1 or not word.isalpha() for some in words for word in some)
    if not spelt or any(unit.unknown for unit in units) or all(unit is NO_UNIT for unit in units):
        return sheet
    return joined_to_header(sheet, top, below)


def _scale_in(title: Cell) -> str | None:
    outside, inside = heading_words(title)
    text = " ".join([*outside, "in", *inside])
    other = re.search(r"\b(pnl|pv|mtm|premiums?|greeks)\b", text) and "notional" not in text
    return found[2] if not other and (found := _SCALES.search(text)) else None


def heed_titles(sheet: Sheet, titles: list[int], layout: Layout) -> None:
    """'In thousands' above the table is a unit too, but of which columns is not known."""
    cells = (x for number in titles for x in sheet.rows[number] if not number_and_unit(x))
    if scale := next(filter(None, map(_scale_in, cells)), None):
        for columns in (layout.read.get(key, []) for key in ("notional", "amount")):
            for k, column in enumerate(columns):
                if not column.mapped:
                    columns[k] = replace(column, unit=replace(column.unit, title=scale))
