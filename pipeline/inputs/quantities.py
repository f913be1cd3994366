"""A column of numbers in the unit that its key needs, or the reason why that is in doubt."""

import engine
from pipeline.inputs.headings import OTHER_UNIT, plain
from pipeline.inputs.sheets import Sheet, in_money, in_percent, label
from pipeline.inputs.workbooks import Cell, Percent

# Under a heading with %, a column that stays below these more likely holds fractions.
_LEAST_PERCENT = {"vols": 1.5, "dividends": 0.15, "rate": 0.15}
_COUNTS = ("quantit", "qty", "units", "shares")  # headings that cannot mean per cent
Entry = tuple[int, Cell]  # a cell, after the number of its row


def check_unit(sheet: Sheet, top: int, heading: Cell, key: str) -> None:
    if OTHER_UNIT.search(label(heading)) or (key == "spots" and in_percent(heading)):
        raise sheet.error(top, f"{heading!r} names a unit: give plain prices and yearly rates")


def quantity(sheet: Sheet, heading: Cell, entry: Entry, key: str, notes: list[str]) -> float:
    number, cell = entry
    value = float(sheet.number(number, cell, repr(heading)))
    if (key == "spots" and (value <= 0 or in_percent(cell))) or (key == "vols" and value < 0):
        raise sheet.error(number, f"{heading!r} is {cell}: give a positive number")
    if key != "spots" and (in_money(cell) or in_money(heading)):
        wanted = "the units held" if key == "weights" else "a yearly rate, such as 2%"
        raise sheet.error(number, f"{heading!r} is {cell}, an amount of money: give {wanted}")
    if in_percent(heading) and not in_percent(cell):
        return float(f"{value / 100:.15g}")
    if (isinstance(cell, str) and "%" in cell) or not (query := engine.query_units(key, value)):
        return value
    if isinstance(cell, Percent):  # 25 was typed, and then formatted
        query = f"shows {100 * value:g}%: type {value:g}% again, or '{100 * value:g}% as text"
    else:
        query += f", or {100 * value:g}%"
    doubt = sheet.error(number, f"{heading!r} {query} if you mean that")
    if key in _LEAST_PERCENT:  # quotes that every market gives in per cent
        raise doubt
    notes.append(str(doubt))
    return value


def check_scale(
    sheet: Sheet, top: int, heading: Cell, key: str, bare: list[tuple[int, float]]
) -> None:
    """Refuse numbers without a % of their own, if together they leave their unit open."""
    bare = [(number, value) for number, value in bare if value]
    if bare and in_percent(heading):
        # No asset has a volatility of 0.3%, while a small dividend beside larger ones is usual.
        number, value = (min if key == "vols" else max)(bare, key=lambda pair: abs(pair[1]))
        if abs(typed := 100 * value) <= _LEAST_PERCENT.get(key, 1.0):
            cure = f"write {typed:g}% or {100 * typed:g}%"
            raise sheet.error(number, f"{heading!r} is {typed:g}, which may be a fraction: {cure}")
    elif key == "weights" and not any(word in plain(heading) for word in _COUNTS):
        query = engine.query_units(key, [value for _, value in bare])
        cure = "or name the column 'weight %'; if not, name it 'quantity'"
        if query:
            raise sheet.error(top, f"the weights under {heading!r} {query} {cure}")
