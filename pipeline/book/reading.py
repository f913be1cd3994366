"""From the options of a price file, or the rows of a trade sheet, to entries."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from pipeline.base.errors import InputError
from pipeline.book.answers import Answer
from pipeline.book.entries import Common, Entry
from pipeline.book.file import SETTINGS, Book, Quote, with_defaults
from pipeline.book.market import Market
from pipeline.book.notionals import count_options
from pipeline.inputs.assets import Assets
from pipeline.inputs.sheets import label
from pipeline.inputs.trades.cells import tickers_in
from pipeline.inputs.trades.sheet import read_trades
from pipeline.inputs.trades.terms import FROM_INITIAL, PERFORMANCES, Trade
from pipeline.inputs.workbooks import Cell
from pipeline.spec.kinds import OPTION_KEYS, OPTIONS
from pipeline.spec.messages import validated
from pipeline.spec.schema import Quanto
from pipeline.spec.sources import read_source
from pipeline.spec.terms import count_assets, foreign_keys, read_files
from pipeline.spec.units import unit_notes
from pipeline.spec.values import Percentage

# The market is the same for all trades, but whether one is a quanto is a term of its contract.
_COLUMNS = (
    *(key for key in OPTION_KEYS if key != "settings"),
    *(f"quanto_{key}" for key in Quanto.model_fields),
    *("method", *SETTINGS),
)
_OWN_FILES = ("payoff", "process")
# What decides an option's cost. Of a list, that is its length.
_DECISIVE = (
    "model", "option", "spots", "fixings", "barrier", "method", "rtol", "points", "max_points",
)  # fmt: skip


@contextmanager
def _flagging(entry: Entry) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        entry.fault = str(error)


class Entries(ABC):
    """A book. Each answer has its name from the start, and the rest once its entry is read."""

    answers: list[Answer]
    market = Assets()  # that trades take their assets from. Options bring their own

    @abstractmethod
    def kinds(self) -> Iterable[Hashable]:
        """For each entry. Those of one kind should take about equally long."""

    @abstractmethod
    def have_their_own(self, key: str) -> bool:
        """Whether any entry gives this key itself."""

    @abstractmethod
    def read(self, place: int) -> Entry: ...

    def carried(self) -> dict[str, list[Cell]]:
        """The sheet's columns that are not read, by heading, with a cell for each entry."""
        return {}

    def column(self, heading: str) -> list[Cell]:
        """Any column of the sheet, read or not."""
        raise InputError(f"there is no column {heading!r}, as the file names no sheet of trades")


class Options(Entries):
    def __init__(self, book: Book, folder: Path) -> None:
        self.answers, self._entries, self._options = [], list[Entry](), book.options
        dating = book.valuation_date, book.day_first
        defaults, unused = book.defaults(), set(book.defaults())
        for k, keys in enumerate(book.options or [{}]):
            name = keys.get("name", book.name)
            named = isinstance(name, str) and name.strip() and not re.search("[\\x00-\\x1f]", name)
            self.answers.append(answer := Answer(str(name) if named else f"option {k + 1}"))
            self._entries.append(entry := Entry(k))
            quote, notes = None, answer.notes
            with _flagging(entry):
                own = validated(Quote, keys, "") if book.options else book
                quote = with_defaults(own, defaults)
                notes += unit_notes(quote)
                overriding = own.model_fields_set if book.options and not own.assets else set()
                names = read_files(quote, folder, notes, overriding, *dating)
                entry.assets = answer.assets = names
                entry.complete(own, quote)
            foreign = foreign_keys(quote) if quote and book.options else {}
            unused &= foreign.keys()
        for key in sorted(unused):
            raise InputError(f"{key} belongs to {foreign[key]}, which no option has")

    def kinds(self) -> Iterator[Hashable]:
        for entry in self._entries:
            yield entry.quote and tuple(
                len(value) if isinstance(value := getattr(entry.quote, key), list) else str(value)
                for key in _DECISIVE
            )

    def have_their_own(self, key: str) -> bool:
        return any(key in keys for keys in self._options)

    def read(self, place: int) -> Entry:
        return self._entries[place]


class Trades(Entries):
    """Rows are read as they are needed, while the workers price those before."""

    def __init__(self, book: Book, folder: Path, notes: list[str]) -> None:
        notes += unit_notes(book)
        dating = book.valuation_date, book.day_first
        shared = {
            key: f"{100 * value}%" if isinstance(value, Percentage) else value
            for key, value in book.parameters().items()
        }
        self._sheet = read_trades(
            folder, book.trades or "", OPTIONS, _COLUMNS, notes, *dating, book.columns, shared
        )
        tickers = {name for cell in self._sheet.cells("assets") for name in tickers_in(cell)}
        self._market = Market(book, folder, tickers, notes)
        self.market = self._market.assets
        for key in foreign_keys(book).keys() & book.model_fields_set - {*OPTION_KEYS}:
            raise InputError(f"{key} belongs to {foreign_keys(book)[key]}; remove it")
        self._folder = folder
        given = {*self._market.known_keys, "assets"}
        self._defaults = {key: x for key, x in book.defaults().items() if key not in given}
        self._common = lru_cache(maxsize=1024)(self._common_to)
        self.answers = [Answer(name, row) for name, row in self._sheet.names()]
        counts = Counter(answer.name for answer in self.answers)
        self._repeated = {name for name, count in counts.items() if count > 1}

    def kinds(self) -> Iterable[Hashable]:
        return self._sheet.kinds()

    def have_their_own(self, key: str) -> bool:
        return any(cell != "" for cell in self._sheet.cells(key))

    def carried(self) -> dict[str, list[Cell]]:
        return self._sheet.carried()

    def column(self, heading: str) -> list[Cell]:
        return self._sheet.column(heading)

    def read(self, place: int) -> Entry:
        answer = self.answers[place]
        trade = self._sheet.read(answer.name, answer.row or 0)
        if answer.name in self._repeated:
            trade.notes.append("several trades have its name, and all are priced")
        entry = Entry(place, fault=trade.fault, keys=trade.keys)
        if not trade.fault:
            with _flagging(entry):
                self._fill(entry, trade)
        answer.assets, answer.notional, answer.notes = entry.assets, trade.notional, trade.notes
        return entry

    def _leaves_out_weights(self, rows: tuple[int, ...]) -> bool:
        """The market's weights are those of a basket of all its assets."""
        return self._market.lists_weights and len(rows) < len(self._market.names)

    def _common_to(self, rows: tuple[int, ...]) -> Common:
        market = self._market.keys(rows)
        if self._leaves_out_weights(rows):
            del market["weights"]
        return Common(self._defaults, market)

    def _fill(self, entry: Entry, trade: Trade) -> None:
        rows, notes = self._market.rows(trade.tickers), trade.notes
        entry.assets = [self._market.names[row] for row in rows]
        if self._defaults.get("process") and rows != self._market.rows(()):
            raise InputError(
                "a model in a file moves all of the market's assets, in their order; leave out "
                "the trade's assets, and give 0 weights to those that it is not on"
            )
        entry.common = self._common(rows)
        notes += self._market.notes_on(rows)
        if not trade.tickers and len(rows) > 1:
            self._check_for_tickers(trade)
            notes.append(f"it names no assets, so it is on all of {self._market.file}")
        elif self._leaves_out_weights(rows) and "weights" not in trade.keys:
            notes.append("the market's weights serve only trades on all of its assets")
        if trade.keys.get("weights") in (PERFORMANCES, FROM_INITIAL):
            trade.keys["weights"] = _performances(trade.keys, entry.common.market)
        self._fill_tables(trade.keys, entry.common)
        if any(keys.get(key) for keys in (self._defaults, trade.keys) for key in _OWN_FILES):
            entry.resolve(self._folder, notes)
        if len(trade.sizes) > 1 or any(size.money for size in trade.sizes):
            if not (whole := replace(entry)).quote:
                whole.resolve(self._folder, [])
            assert whole.quote
            count_assets(whole.quote, entry.assets)
            count_options(trade, whole.quote, len(rows))

    def _check_for_tickers(self, trade: Trade) -> None:
        """A trade that names no assets is on all, unless some other column does name them."""
        known = list(map(label, self._market.names))
        for column, cell in self._sheet.unread(trade.row):
            named = list(map(label, tickers_in(cell)))
            headed = column.hint is not None and column.hint.key == "assets"
            if named != known and (headed or (isinstance(cell, str) and {*named} <= {*known})):
                raise column.stop(cell, "assets")

    def _fill_tables(self, keys: dict[str, Any], common: Common) -> None:
        """The file's `barrier`, `quanto` and `settings` give the entries that a row lacks."""
        for table in ("barrier", "quanto"):
            shared = common.market.get(table) or common.defaults.get(table)
            if shared and (own := keys.get(table)) is not None:
                entries = {key: value for key, value in shared if value is not None}
                if "level" in own:
                    entries.pop("relative", None)
                keys[table] = entries | own
        payoff = keys.get("payoff") or common.defaults.get("payoff")
        if payoff and "settings" in keys and (shared := common.defaults.get("settings")):
            # Those that the payoff does not take are meant for another.
            functions = read_source(self._folder, payoff).functions.values()
            taken = {key for one in functions for key in (shared if one.open else one.named(0))}
            keys["settings"] = {key: shared[key] for key in shared if key in taken} | keys[
                "settings"
            ]


def _performances(keys: dict[str, Any], market: dict[str, Any]) -> float | list[float]:
    """The weights that make each price a share of its initial one, or else of today's."""
    prices = keys.get("initial", market.get("initial"))
    if prices is None and keys["weights"] == FROM_INITIAL:
        raise InputError(f"the weights are {FROM_INITIAL}, but `initial` is missing; add it")
    prices = market["spots"] if prices is None else prices
    if (least := min(prices) if isinstance(prices, list) else prices) <= 0:
        raise InputError(f"initial has {least:g}: give each asset's price at the start")
    return [1 / x for x in prices] if isinstance(prices, list) else 1 / prices
