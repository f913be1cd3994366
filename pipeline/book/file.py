"""The keys of a price file."""

from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from pipeline.base.errors import InputError
from pipeline.book.scenarios import Scenario
from pipeline.inputs.text import parse_toml, read_text
from pipeline.spec.messages import validated
from pipeline.spec.schema import Terms
from pipeline.spec.study import about
from pipeline.spec.terms import foreign_keys
from pipeline.spec.values import Count, Distinct, Name, Number, Text, Whole

Greek = Literal["delta", "gamma", "vega", "theta", "rho", "correlation"]
_DATED = ("maturity", "fixings", "dates", "barrier_dates", "times")
SETTINGS = ("rtol", "atol", "points", "max_points", "seed")  # as the engine names them


def _day(value: Any) -> Any:
    if isinstance(value, str):
        try:
            return date.fromisoformat(value)
        except ValueError:
            raise ValueError(f"is {value!r}: write year-month-day, as in 2026-12-18") from None
    return value.date() if isinstance(value, datetime) else value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class Quote(Terms):
    name: Name | None = None
    strike: Number = None
    method: Name = "auto"
    rtol: Annotated[float, Field(ge=0)] = 1e-6
    atol: Annotated[float, Field(ge=0)] = 0.0
    points: Count | None = None
    max_points: Count | None = None
    seed: Whole | None = None
    greeks: Annotated[list[Greek], *Distinct] | None = None


class Book(Quote):
    """The keys of a `Quote` are the defaults of its options or trades, or describe the only one."""

    # Each is validated by itself, so that a faulty one spares the others.
    options: list[dict[str, Any]] = Field(default_factory=list)
    trades: Text | None = None
    valuation_date: Annotated[date, BeforeValidator(_day)] | None = None
    day_first: bool | None = None
    threads: Count | None = None
    # By a heading of the trade sheet: the column that it stands for, or "ignore"
    columns: dict[str, Text] = Field(default_factory=dict)
    group_by: Annotated[list[Text], *Distinct, BeforeValidator(_listed)] | None = None
    scenarios: dict[Name, Scenario] = Field(default_factory=dict)

    def defaults(self) -> dict[str, Any]:
        return {
            key: getattr(self, key) for key in Quote.model_fields if key in self.model_fields_set
        }


def with_defaults(own: Quote, defaults: dict[str, Any]) -> Quote:
    """An option with those of the shared keys that its model and kind of option have."""
    given = own.model_fields_set
    shared = {key: value for key, value in defaults.items() if key not in given}
    kinds: dict[str, Any] = {key: shared[key] for key in ("model", "option") if key in shared}
    foreign = foreign_keys(own.model_copy(update=kinds) if kinds else own)
    quote = own.model_copy(update={k: value for k, value in shared.items() if k not in foreign})
    if own.settings and "process" in shared and quote.process:  # the shared model keeps its own
        quote.settings = (defaults.get("settings") or {}) | own.settings
    return quote


def _in_years(value: Any, key: str, today: date | None) -> Any:
    """The same data, with years from today for its dates."""
    if isinstance(value, dict):
        return {name: _in_years(entry, name, today) for name, entry in value.items()}
    if isinstance(value, list):
        return [_in_years(entry, "maturity" if key in _DATED else key, today) for entry in value]
    if not isinstance(value, date) or key not in _DATED:
        return value
    if today is None:
        raise InputError(f"has the date {value}; add a valuation_date, or give years")
    years = (_day(value) - today).days / 365
    return years if key == "maturity" else [years]  # one number would be a count of dates


def read_book(path: Path, notes: list[str]) -> Book:
    return checked_book(parse_toml(read_text(path, notes), path), str(path))


def checked_book(data: dict[str, Any], path: str) -> Book:
    """`path` says in an error where the keys came from."""
    if "experiments" in data:
        raise InputError(f"{path}: is a study; use `run`, or see `init book` for a price file")
    dated = {key: data[key] for key in data.keys() & {"valuation_date"}}
    today = validated(Book, dated, path).valuation_date
    with about(path):
        data = _in_years(data, "", today)
    book = validated(Book, data, path)
    if book.options and book.trades:
        raise InputError(f"{path}: has both trades and [[options]]; give them in two files")
    for key in ("columns", "group_by"):
        if getattr(book, key) and not book.trades:
            raise InputError(f"{path}: {key} names columns of a trade sheet; add `trades`")
    if book.name and (book.options or book.trades):
        raise InputError(f"{path}: name belongs to one option; move it under its [[options]]")
    return book
