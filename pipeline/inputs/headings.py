"""What the headings of users' columns mean."""

import re
from functools import lru_cache

from pipeline.base.errors import misspelt
from pipeline.inputs.sheets import Sheet, label
from pipeline.inputs.stated_units import UNIT_WORDS
from pipeline.inputs.workbooks import Cell

_HEADINGS = {
    "names": "name,asset,asset name,ticker,symbol,underlying,stock",
    "spots": "spot,spot price,price,s0,last,last price,close",
    "vols": "vol,volatility,volatilities,sigma,\u03c3,implied vol,implied volatility",
    "weights": "weight,quantity,qty,units,shares",
    "dividends": "dividend,dividend yield,div,div yield,yield",
    "theta": "theta,\u03b8",
}
_COLUMNS = {
    heading + plural: column
    for column, headings in _HEADINGS.items()
    for heading in headings.split(",")
    for plural in ("", "s")
}
_VOL_WORD = r"(atmf?|mid|annual(i[sz]ed)?|ann|hist(orical)?|reali[sz]ed|(?!1d)\d+(d|day|w|m|mth|y))"
# What data vendors call them, without spaces. An export has many such columns beside the one that
# is meant, so these give way to a heading above, and to a key in the file that names the sheet.
_VENDORS = {
    "names": r"(bbg|bloomberg|security|company|instrument)(ticker|name|id|code)?"
    r"|ric|isin|sedol|cusip|code|id|underlier",
    "spots": r"(px|cf)?(last|mid|close|spot|settle)(px|price)?|px|last(trade|close)"
    r"|(spot|index)level|(adj|adjusted|prev|previous)close"
    r"|(closing|current|market|share|stock|underlying|settlement)price",
    "vols": rf"{_VOL_WORD}*(iv|ivol|(imp|impl|implied)?vol(atility)?)(\d\d+|{_VOL_WORD})*",
    "weights": r"wt|wgt|weighting|(basket|portfolio)weight|(no|num|number)(of)?(shares|units)",
    "dividends": r"(eqy)?(div|dvd|dividend)(yld|yield)(ind|12m|est|ttm)?|dy",
    "variances": r"(initial|spot)?variances?|v0",
    "kappa": r"kappa|\u03ba",
    "xi": r"xi|\u03be|volofvol|volvol",
    "rho": r"rho|\u03c1",
}
MEANINGS = {
    "spots": "today's price of each asset",
    "vols": "the yearly volatility",
    "weights": "the basket's units of each asset",
    "dividends": "the yearly dividend yield",
    "theta": "the model's theta",
}
# Beside one of these, a known word means something else: a strike price is no spot.
_OTHER_THING = re.compile(
    r"\b(date|ex|outstanding|out|float|strike|target|change|chg|growth|payout|earnings|cost|book"
    r"|volume|high|low|open|bid|ask|ratio|rank|currency|ccy|freq|frequency|fx)\b"
)
CURRENCY = re.compile(
    r"((div|dvd|dividend|quote|quoted|price|trading) )?(currency|ccy|crncy|curr?)"
)
_LAST_UNIT = re.compile(rf" ({UNIT_WORDS.pattern})$")
REMARK = re.compile(r"(sources?|notes?|as of|as at)\b|[*#]+ ")
SUMMARY = re.compile(
    r"(grand |sub ?|weighted |portfolio |basket )?(totals?|sum|average|avg|mean|portfolio|basket)"
)


@lru_cache(maxsize=4096)  # the search for a header meets the same cells again and again
def plain(cell: Cell) -> str:
    """A heading without its unit and punctuation."""
    return " ".join(re.sub(r"\(.*\)|\[.*\]|\bin %|[%_.:*-]", " ", label(cell)).split())


def own_column(cell: Cell) -> str | None:
    return _COLUMNS.get(plain(cell))


def unitless(cell: Cell) -> str:
    """A plain heading without a last word that is a unit, as in 'Spot USD' or 'Vol pct'."""
    return _LAST_UNIT.sub("", plain(cell))


@lru_cache(maxsize=4096)
def column_of(cell: Cell) -> str | None:
    """The key that a heading of the assets' table stands for, be it ours or a vendor's."""
    joined = unitless(cell).replace(" ", "")
    vendors = (key for key, pattern in _VENDORS.items() if re.fullmatch(pattern, joined))
    return _COLUMNS.get(unitless(cell)) or next(vendors, None)


def resembled(cell: Cell) -> tuple[str, str] | None:
    """The key and the known heading that this one misspells or holds, as 'Index weight' does."""
    heading = plain(cell)
    if _OTHER_THING.search(heading):
        return None
    close = [known for known in _COLUMNS if misspelt(heading, [known])]
    for known in close + heading.split()[::-1]:
        if _COLUMNS.get(known, "names") != "names":
            return _COLUMNS[known], known
    return None


def lists_times(sheet: Sheet) -> bool:
    """Whether this sheet of a workbook is rather one of trades or of curves."""
    words = {"strike", "tenor", "tenors", "term", "years", "expiry", "maturity"}
    return any(plain(cell) in words for row in list(sheet.rows.values())[:10] for cell in row)
