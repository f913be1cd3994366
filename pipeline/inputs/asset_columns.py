"""Which columns of the assets' table are read, and which of the others would move a price."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from pipeline.inputs import headings
from pipeline.inputs.headings import column_of, own_column, plain, unitless
from pipeline.inputs.quantities import is_quote
from pipeline.inputs.sheets import Sheet, is_number, label
from pipeline.inputs.stated_units import says_money, says_yield, split_currency, split_scale
from pipeline.inputs.workbooks import Cell


class Term(NamedTuple):
    """What a column that is not read may hold."""

    words: str  # a pattern for its heading
    cure: str
    key: str = ""  # the key that, if it is given, leaves the column nothing to add
    stops: bool = False  # whether a price without it is wrong, and not only in doubt
    neutral: int = 0  # the value that changes nothing


_RATE = r"(zero |interest |risk ?free |discount |foreign |domestic )*rates?|rf|risk ?free"
_INITIAL = r"initials?( (level|price|fixing|spot)s?)?"
_TERMS = (
    Term(
        r".*\b(borrow\w*|repo|(stock|sec|securities) (loan|lending)|lending|htb|carry|convenience"
        r"|storage|lease)\b.*",
        "include it in the dividend yield, and remove it",
        stops=True,
    ),
    Term(
        r"(?!.*\b(date|dt|ex|freq\w*|growth|payout|cover\w*|ratio|tax)\b).*\b(dps|dvd|divs?|dividends?"
        r"|distributions?)\b.*",
        "give a yield under 'dividend', or a sheet of ticker, ex date and amount",
        "dividends",
        stops=True,
    ),
    Term(
        _RATE,
        "give it as the key `rate`, and remove it",
        "rate",
        stops=True,
    ),
    Term(rf"{_RATE}|r|funding( rate| spread)?", "one `rate` serves all assets"),
    Term("q", "if it is the dividend yield, call it so", "dividends"),
    Term(r".*\b(quanto|fx (vol|corr)\w*)\b.*", "a quanto takes its terms from `quanto`", "quanto"),
    Term(
        r".*\b(multiplier|contract size|(price|quote|scal\w+) (scale|factor)|fx|exchange rate)\b.*",
        "prices are for one unit, in the currency of the spot",
        neutral=1,
    ),
    Term(
        r".*\b(skew|smile|vol (shift|spread|add\w*|adj\w*))\b.*",
        "one volatility serves all strikes",
    ),
    Term(
        rf"{_INITIAL}|(strike|reference|ref)( (level|price|fixing|spot))?",
        "give it as a term of the trade",
        "initial",
    ),
)


def term_of(heading: Cell, given: Collection[str]) -> Term | None:
    text = plain(heading).replace("/", " ")
    terms = (term for term in _TERMS if term.key not in given and re.fullmatch(term.words, text))
    return next(terms, None)


def _fills(cell: Cell, term: Term) -> bool:
    """With a number that would change something. Dates and words are no such terms."""
    number = split_currency(split_scale(cell)[0])[0]
    digits = re.sub(r"[^\d.,]", "", label(number)).replace(",", ".")
    return is_number(number) and not re.fullmatch(rf"0*{term.neutral}(\.0*)?", digits)


def unread_terms(
    sheet: Sheet, top: int, numbers: list[int], given: Collection[str]
) -> Iterator[tuple[int, Term, str]]:
    """The rows that fill a column which may hold a term, each with what to say of it."""
    for place, heading in enumerate(sheet.rows[top]):
        if column_of(heading) or not (term := term_of(heading, given)):
            continue
        for number in numbers:
            if _fills(cell := sheet.rows[number][place], term):
                cause = f"{heading!r} is {label(cell)}, which is not used: {term.cure}"
                yield number, term, str(sheet.error(number, cause))


def initial_place(header: list[Cell]) -> dict[str, int]:
    places = (k for k, cell in enumerate(header) if re.fullmatch(_INITIAL, unitless(cell)))
    return {} if (place := next(places, None)) is None else {"initial": place}


def _rank(heading: Cell) -> int:
    """Of several columns for one key, the lowest is read: ours, and then a vendor's."""
    if column_of(heading) == "dividends" and says_money(heading) and not says_yield(heading):
        return 3
    return 0 if own_column(heading) else 1 if unitless(heading) == plain(heading) else 2


def places_of(
    sheet: Sheet, top: int, spare: Collection[str], given: Collection[str], notes: list[str]
) -> dict[str, int]:
    """The column of each key. No vendor's heading fills a key in `spare`."""
    places: dict[str, int] = {}
    cells, below = sheet.rows[top], [number for number in sheet.rows if number > top]
    for place, cell in sorted(enumerate(cells), key=lambda pair: _rank(pair[1])):
        if (key := column_of(cell)) is None or key == "names":
            continue
        if key in places and _rank(cell) == _rank(cells[places[key]]):
            both = f"{cells[places[key]]!r} or {cell!r}"
            raise sheet.error(top, f"two columns give the {key}: remove or rename {both}")
        if key in places or (key in spare and _rank(cell)):
            rival = f": {cells[places[key]]!r} gives the {key}" if key in places else ""
            notes.append(f"{sheet.name}: the column {cell!r} is not used{rival}")
        else:
            places[key] = place
    for place, cell in enumerate(cells):
        if column_of(cell) or not (found := headings.resembled(cell)):
            continue
        if found[0] in (*places, *given):
            continue
        if any(is_quote(sheet.rows[number][place]) for number in below):
            cure = f"if it holds {headings.MEANINGS[found[0]]}, call it {found[1]!r}"
            raise sheet.error(top, f"unknown column {cell!r}: {cure}; if not, remove it")
    return places
