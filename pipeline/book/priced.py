"""A priced book: all that its tables, its JSON and the screen are made from."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from typing import Any

from pipeline.book.answers import Answer
from pipeline.book.sums import Sums, sums_of
from pipeline.book.table import Value
from pipeline.book.understood import TERMS, Term

_LAST_YEARS = 5_000  # an expiry beyond them has no date


@dataclass
class PricedBook:
    answers: list[Answer]
    source: str = ""
    valuation_date: date | None = None
    scenarios: list[str] = field(default_factory=list)  # the names of each answer's `changes`
    # By heading, a value for each trade: the sheet's other columns, and those of `group_by`
    carried: dict[str, list[Value]] = field(default_factory=dict)
    grouping: dict[str, list[Value]] = field(default_factory=dict)
    currencies: list[set[str]] = field(default_factory=list)  # of each trade, if any is known
    notes: list[str] = field(default_factory=list)  # on the book and its market as a whole

    @cached_property
    def sums(self) -> Sums:
        return sums_of(self.answers, self.scenarios)

    def terms(self, answer: Answer) -> dict[str, Term]:
        """As they were understood. There are none if the trade could not be built."""
        terms = dict(answer.terms)
        if terms and answer.assets:
            terms["assets"] = ";".join(answer.assets)
        if terms and self.valuation_date and (years := float(terms["expiry"])) < _LAST_YEARS:
            terms["expiry_date"] = str(self.valuation_date + timedelta(round(365 * years)))
        return {key: terms[key] for key in TERMS if key in terms}

    def as_json(self) -> list[dict[str, Any]]:
        """An object for each entry, and so the book's own notes stand in each."""
        found = []
        for place, answer in enumerate(self.answers):
            more = {
                "scenarios": {x: answer.under(k) for k, x in enumerate(self.scenarios)},
                "terms": self.terms(answer),
                "columns": {heading: cells[place] for heading, cells in self.carried.items()},
                "book_notes": self.notes,
            }
            found.append(answer.as_json() | {key: part for key, part in more.items() if part})
        return found
