"""From the options of a price file, or the rows of a trade sheet, to entries."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

from pipeline.base.errors import InputError, listing
from pipeline.book.answers import Answer
from pipeline.book.entries import Common, Entry
from pipeline.book.file import SETTINGS, Book, Quote, with_defaults
from pipeline.book.market import Market
from pipeline.inputs.trade_rows import PERFORMANCES, Trade, tickers_in
from pipeline.inputs.trades import read_trades
from pipeline.inputs.workbooks import Cell
from pipeline.spec.kinds import OPTION_KEYS, OPTIONS
from pipeline.spec.messages import validated
from pipeline.spec.schema import Quanto
from pipeline.spec.terms import foreign_keys, read_files
from pipeline.spec.units import unit_notes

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
        self._sheet = read_trades(folder, book.trades or "", OPTIONS, _COLUMNS, notes, *dating)
        tickers = {name for cell in set(self._sheet.cells("assets")) for name in tickers_in(cell)}
        self._market = Market(book, folder, tickers, notes)
        for key in foreign_keys(book).keys() & book.model_fields_set - {*OPTION_KEYS}:
            raise InputError(f"{key} belongs to {foreign_keys(book)[key]}; remove it")
        self._folder = folder
        given = {*self._market.known_keys, "assets"}
        self._defaults = {key: x for key, x in book.defaults().items() if key not in given}
        self._common = lru_cache(maxsize=1024)(self._common_to)
        self.answers = [Answer(name, row) for name, row in self._sheet.names()]
        counts = Counter(answer.name for answer in self.answers)
        if repeated := [name for name, count in counts.items() if count > 1]:
            notes.append(
                f"several trades have one name, and all are priced: {listing(repeated, 5)}"
            )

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
        answer.notional, answer.notes = trade.notional, trade.notes
        entry = Entry(place, fault=trade.fault, keys=trade.keys)
        if not trade.fault:
            with _flagging(entry):
                self._fill(entry, trade)
        answer.assets = entry.assets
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
            notes.append(f"it names no assets, so it is on all of {self._market.file}")
        elif self._leaves_out_weights(rows) and "weights" not in trade.keys:
            notes.append("the market's weights serve only trades on all of its assets")
        if trade.keys.get("weights") == PERFORMANCES:
            spots = entry.common.market["spots"]
            trade.keys["weights"] = [1 / x for x in spots] if isinstance(spots, list) else 1 / spots
        if any(keys.get(key) for keys in (self._defaults, trade.keys) for key in _OWN_FILES):
            entry.resolve(self._folder, notes)
