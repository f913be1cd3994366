"""The unit that a heading or a cell of a market sheet states."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from pipeline.inputs.sheets import Sheet, in_money, in_percent, is_number, label
from pipeline.inputs.workbooks import Cell

FRACTION, PERCENT, BASIS_POINTS = 0, -2, -4  # the power of ten that makes a fraction of each
_SCALES = {
    BASIS_POINTS: r"bps?|basis ?(points?|pts?)",
    PERCENT: r"pct|per ?cent(age)?s?( points?)?|vol (points|pts)",
    FRACTION: r"decimals?|fractions?",
}
CURRENCY_CODES = (
    "usd|eur|gbp|jpy|chf|cad|aud|nzd|hkd|sgd|cny|cnh|rmb|sek|nok|dkk|pln|czk|huf|inr|krw|twd|brl"
    "|mxn|zar|ils|try|thb|myr|idr|aed|sar"
)
_NAMES = {"€": "EUR", "£": "GBP", "euro": "EUR", "euros": "EUR", "pounds": "GBP", "yen": "JPY"}
_HUNDREDTHS = {"pence": "GBP", "p": "GBP", "gbx": "GBP", "zac": "ZAR", "zax": "ZAR", "ila": "ILS"}
_HUNDREDTHS |= {"usx": "USD", "usc": "USD", "cents": "", "cent": "", "c": "", "cps": "", "¢": ""}
_PER_SHARE = r"per (share|unit)|/ ?sh(are|r)?|dps|cash|amount|amt|points|pts"
# Any of these words in a heading is a unit, and so says nothing of what the column holds.
UNIT_WORDS = re.compile(
    rf"\b(in )?({'|'.join(_SCALES.values())}|{CURRENCY_CODES}|gbx|pence|cents)\b|[$€£¥¢]"
)
_UNREAD = re.compile(
    r"\b(daily|weekly|monthly|quarterly|per (day|week|month|quarter|mille)|thousands?|millions?"
    r"|000s?|x ?10+|squared)\b|‰|[(\[]\W?(k|mm|mn|bn|(?<=[$€£¥])m)[)\]]"
)
_NOT_CONTINUOUS = re.compile(
    r"\b(simple|semi\w*|act ?/? ?360|30/360|(annual|ann)\w*\W+comp\w*|comp\w*\W+annual\w*)\b"
)


@dataclass(frozen=True)
class Currency:
    code: str = ""  # none for a dollar sign, or for cents
    hundredths: bool = False


def _words(cell: Cell) -> str:
    return label(cell).replace("_", " ")


@lru_cache(maxsize=1024)
def scale_of(heading: Cell, yearly: bool = True) -> int | None:
    """Points are per cent only of a `yearly` quote. Those of a dividend are an index's money."""
    text = re.sub(r"\d ?%", "", _words(heading))  # the 100% of 'vol (100%)' is a strike
    if "%" in text:
        return PERCENT
    found = (scale for scale, words in _SCALES.items() if re.search(rf"\b({words})\b", text))
    return next(found, PERCENT if yearly and re.search(r"\b(points|pts)\b", text) else None)


def split_scale(cell: Cell) -> tuple[Cell, int | None]:
    """A cell's number, and the scale that it is still to be multiplied by, if it has its own."""
    if in_percent(cell):
        return cell, FRACTION  # the sign is read with the number
    for scale, words in _SCALES.items() if isinstance(cell, str) and not is_number(cell) else ():
        if found := re.fullmatch(rf"(.*\d\)?) ?(?:{words})", label(cell)):
            return found[1], scale
    return cell, None


def currency_of(cell: Cell) -> Currency | None:
    if not isinstance(cell, str):
        return Currency() if in_money(cell) else None
    if "GBp" in cell:  # vendors tell pence from pounds by this case alone
        return Currency("GBP", hundredths=True)
    text = re.sub(r"\b(p[./]? ?a|c[./]c)\b", "", _words(cell))
    words = re.findall(r"[^\W\d]+|[$€£¥¢]", text)
    codes = [word.upper() for word in words if re.fullmatch(CURRENCY_CODES, word)]
    codes += [_NAMES[word] for word in words if word in _NAMES]
    for word in _HUNDREDTHS.keys() & words:
        return Currency(_HUNDREDTHS[word] or "".join(codes[:1]), hundredths=True)
    named = codes or in_money(cell) or "dollars" in words
    return Currency("".join(codes[:1])) if named else None


def currency_named(cell: Cell) -> Currency | None:
    """In a column of currencies, where any three letters are a code."""
    code = re.fullmatch("[A-Z]{3}", str(cell)) and scale_of(cell) is None
    return currency_of(cell) or (Currency(str(cell)) if code else None)


def title_says_percent(sheet: Sheet, top: int) -> bool:
    above = (label(cell) for number, row in sheet.rows.items() if number < top for cell in row)
    return any(re.search(r"in (%|per ?cent)|\(%\)|^%$", cell) for cell in above)


def split_currency(cell: Cell) -> tuple[Cell, Currency | None]:
    """The number in '26c' or 'USD 0.26', and its currency."""
    if isinstance(cell, str) and (found := re.fullmatch(r"(\D*?) ?([-\d.,' ]*\d) ?(\D*)", cell)):
        unit = f"{found[1]} {found[3]}".strip()
        if " " not in unit and (currency := currency_of(unit)):
            return found[2], currency
    return cell, None if isinstance(cell, str) else currency_of(cell)


def says_yield(heading: Cell) -> bool:
    return re.search(r"yield|yld|\bdy\b", _words(heading)) is not None


def says_money(heading: Cell) -> bool:
    return bool(currency_of(heading) or re.search(rf"\b({_PER_SHARE})\b|/ ?sh", _words(heading)))


def unread_unit(heading: Cell, key: str) -> str | None:
    """The cure for a heading whose unit is not converted."""
    text = _words(heading)
    if _UNREAD.search(text) or (key == "spots" and (in_percent(text) or "bp" in text.split())):
        return "give plain prices and yearly rates"
    if key in ("rate", "dividends") and _NOT_CONTINUOUS.search(text):
        return "give rates that compound continuously, on years of 365 days"
    return None


def joined_to_header(sheet: Sheet, top: int, number: int, first: int = 0) -> Sheet:
    """Without the row of units `number`, whose cells from `first` on end their headings."""
    pairs = enumerate(zip(sheet.rows[top], sheet.rows[number], strict=True))
    header: list[Cell] = [
        f"{heading} ({str(unit).strip('()[]')})" if place >= first and heading and unit else heading
        for place, (heading, unit) in pairs
    ]
    rows = {n: row for n, row in sheet.rows.items() if n != number}
    return replace(sheet, rows=rows | {top: header})


def with_units_row(sheet: Sheet, top: int) -> Sheet:
    """With a row of units under the header joined to the headings."""
    number = next((number for number in sheet.rows if number > top), None)
    if number is None:
        return sheet
    filled = [cell for cell in sheet.rows[number][1:] if cell != ""]
    if not filled or any(re.search(r"\d", str(cell)) for cell in filled):
        return sheet
    if not any(scale_of(cell) is not None for cell in filled) and not all(map(currency_of, filled)):
        return sheet
    return joined_to_header(sheet, top, number, first=1)
