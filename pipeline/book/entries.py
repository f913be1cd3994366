"""An option or trade as it travels to a worker, and how the engine's objects are built from it.

Building takes as long as most prices do, so it is left to the workers. Only files are read before.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import engine
from pipeline.book.file import SETTINGS, Quote, with_defaults
from pipeline.book.levels import doubts, unlisted_dividends
from pipeline.plan.instances import Model, Option, method_of, model_of
from pipeline.plan.options import initial_level, option_of
from pipeline.spec.messages import validated
from pipeline.spec.terms import check_complete, count_assets, read_files, takes_strike
from pipeline.spec.values import Percentage


@dataclass(eq=False)
class Common:
    """What the trades on the same assets share."""

    defaults: dict[str, Any]  # the file's keys
    market: dict[str, Any]
    model: Model = None  # built by the first of them that has no need of its own
    identity: str = ""  # of the market, once it has been asked for


@dataclass(eq=False)
class Entry:
    place: int  # in the book
    assets: list[str] | None = None
    fault: str | None = None  # why it could not be read
    keys: dict[str, Any] = field(default_factory=dict)  # of a trade's row
    common: Common | None = None  # of a trade
    quote: Quote | None = None  # all its keys, checked, and with their files read
    strike: float | None = None

    def complete(self, own: Quote, quote: Quote) -> None:
        """`own` has the keys that are no defaults, and `quote` all of them."""
        self.quote, self.strike = quote, quote.strike if takes_strike(quote) else own.strike

    def resolve(self, folder: Path, notes: list[str]) -> None:
        """Check a trade's keys, and fill its blanks from the file and the market."""
        assert self.common
        own = validated(Quote, self.keys, "")
        quote = with_defaults(own, self.common.defaults | self.common.market)
        read_files(quote, folder, notes)
        self.complete(own, quote)


class Built(NamedTuple):
    quote: Quote
    arguments: tuple[Option, Model, engine.Method]  # of `price` and `greeks`
    settings: dict[str, Any]  # their keywords


def build(entry: Entry, notes: list[str]) -> Built:
    """It raises a ValueError that says what is wrong with the entry."""
    if entry.fault:
        raise ValueError(entry.fault)
    if not entry.quote:
        (entry := replace(entry)).resolve(Path(), notes)
    quote, strike, common = entry.quote, entry.strike, entry.common
    assert quote
    assets = count_assets(quote, entry.assets) or 1
    check_complete(quote, assets, strike)
    method = method_of(quote, quote.method)
    if not common or entry.keys.get("quanto") or (entry.keys.get("settings") and quote.process):
        model = model_of(quote, assets)
    else:
        model = common.model = common.model or model_of(quote, assets)
    if isinstance(strike, Percentage):
        strike *= initial_level(quote, model)
    option = option_of(quote, model, strike)
    notes += doubts(quote, model, entry.strike) if common else ()
    notes += unlisted_dividends(model, option.maturity, entry.assets)
    return Built(quote, (option, model, method), {key: getattr(quote, key) for key in SETTINGS})
