"""The currencies of a book's trades, as far as its sheets tell. None is ever converted."""

import re
from collections.abc import Mapping, Sequence

from pipeline.base.errors import listing
from pipeline.book.answers import Answer
from pipeline.book.table import Value
from pipeline.inputs.assets import Assets
from pipeline.inputs.headings import plain
from pipeline.inputs.sheets import label
from pipeline.inputs.stated_units import Currency, currency_of

_HEADING = re.compile(r"\b(currency|ccy|crncy|curr?)\b")
_CODE = re.compile(r"[A-Za-z]{3}")


def _name(currency: Currency) -> str:
    """A bare dollar sign counts as USD. Pence are not pounds."""
    return (currency.code or "USD") + " hundredths" * currency.hundredths


def _code(cell: Value) -> str | None:
    if not isinstance(cell, str):
        return None
    if known := currency_of(cell):
        return _name(known)
    return cell.upper() if _CODE.fullmatch(cell) else None


def of_market(assets: Assets) -> dict[str, str]:
    """By the label of each name that an asset has."""
    return {
        label(name): _name(currency)
        for names in reversed(assets.namings)
        for name, currency in zip(names, assets.currencies, strict=True)
        if currency
    }


def of_trades(
    answers: Sequence[Answer], carried: Mapping[str, Sequence[Value]], market: Mapping[str, str]
) -> list[set[str]]:
    """A trade's own, or else its assets', unless it is a quanto. One without a price has none."""
    columns = [cells for heading, cells in carried.items() if _HEADING.search(plain(heading))]
    found = []
    for place, answer in enumerate(answers if columns or market else ()):
        codes = {code for cells in columns if (code := _code(cells[place]))}
        if not codes and "quanto" not in answer.terms:
            codes = {market[x] for x in map(label, answer.assets or ()) if x in market}
        found.append(set() if answer.price is None else codes)
    return found


def warning(currencies: Sequence[set[str]]) -> str | None:
    if len(codes := set[str]().union(*currencies)) < 2:
        return None
    return (
        f"the totals add up several currencies ({listing(sorted(codes), 8)}), and none is "
        "converted; name the trades' column of currencies in `group_by` for a total of each"
    )
