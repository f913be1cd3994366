"""From the options of a price file, or the rows of a trade sheet, to what the engine prices."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import engine
from pipeline.base.errors import InputError
from pipeline.book.answers import Answer
from pipeline.book.file import SETTINGS, Book, Quote, with_defaults
from pipeline.book.market import Market
from pipeline.inputs.trade_rows import PERFORMANCES, Trade, tickers_in
from pipeline.inputs.trades import read_trades
from pipeline.plan.instances import method_of, model_of, option_of, todays_level
from pipeline.spec.kinds import OPTION_KEYS, OPTIONS
from pipeline.spec.messages import validated
from pipeline.spec.schema import Quanto
from pipeline.spec.terms import (
    check_complete,
    count_assets,
    foreign_keys,
    read_files,
    takes_strike,
)
from pipeline.spec.units import unit_notes
from pipeline.spec.values import Percentage

# The market is the same for all trades, but whether one is a quanto is a term of its contract.
_COLUMNS = (
    *(key for key in OPTION_KEYS if key != "settings"),
    *(f"quanto_{key}" for key in Quanto.model_fields),
    *("method", *SETTINGS),
)
_FAR = 20  # an amount this many times above or below today's level is likely in another unit


@dataclass
class PricingJob:
    """Without an option it could not be built, and its answer has the reason."""

    answer: Answer
    quote: Quote = field(default_factory=Quote)
    option: Any = None
    model: Any = None
    method: engine.Method | None = None


@contextmanager
def _flagging(answer: Answer) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        answer.reason = "; ".join(str(error).splitlines())


def _build(job: PricingJob, own: Quote, quote: Quote) -> None:
    """`own` has the keys that are no defaults, and `quote` all of them, with its files read."""
    assets = count_assets(quote, job.answer.assets) or 1
    strike = quote.strike if takes_strike(quote) else own.strike
    check_complete(quote, assets, strike)
    job.quote, job.method = quote, method_of(quote, quote.method)
    job.model = job.model or model_of(quote, assets)
    if isinstance(strike, Percentage):
        strike *= todays_level(quote, job.model)
    job.option = option_of(quote, job.model, strike)


def option_jobs(book: Book, folder: Path) -> list[PricingJob]:
    jobs, defaults, unused = [], book.defaults(), set(book.defaults())
    for k, keys in enumerate(book.options or [{}]):
        name = keys.get("name", book.name)
        named = isinstance(name, str) and name.strip() and not re.search("[\\x00-\\x1f]", name)
        jobs.append(job := PricingJob(Answer(str(name) if named else f"option {k + 1}")))
        quote, notes = None, job.answer.notes
        with _flagging(job.answer):
            own = validated(Quote, keys, "") if book.options else book
            quote = with_defaults(own, defaults)
            notes += unit_notes(quote)
            overriding = own.model_fields_set if book.options and not own.assets else set()
            job.answer.assets = read_files(quote, folder, notes, overriding, book.valuation_date)
            _build(job, own, quote)
        foreign = foreign_keys(quote) if quote and book.options else {}
        unused &= foreign.keys()
    for key in sorted(unused):
        raise InputError(f"{key} belongs to {foreign[key]}, which no option has")
    return jobs


def _doubts(job: PricingJob) -> Iterator[str]:
    """Amounts that may have been meant as shares of today's level, or the reverse."""
    quote, weights = job.quote, job.quote.weights
    if quote.payoff or min(weights if isinstance(weights, list) else [weights or 1]) <= 0:
        return  # a spread's level is no scale for its strike
    level = todays_level(quote, job.model)
    amounts = {"strike": quote.strike, "barrier": quote.barrier and quote.barrier.level}
    falling = bool(quote.barrier and quote.barrier.kind.startswith("down"))
    for key, amount in amounts.items():
        share = amount if isinstance(amount, Percentage) else (amount or 0) / level
        if share > _FAR or 0 < share < 1 / _FAR:
            yield f"the {key} is {100 * share:.3g}% of today's level; write a share of that as 105%"
        if key == "barrier" and amount and (share >= 1) == falling:
            yield "today's level is already beyond the barrier, which counts only on its dates"
    relative = any(isinstance(amount, Percentage) for amount in amounts.values())
    extreme = weights is None and "weights" in quote.kinds[1].unshared
    if relative and extreme and len(set(job.model.spots)) > 1:
        yield f"prices are compared; for performances give the weights {PERFORMANCES}"


class TradeJobs:
    """Jobs are built as they are needed, so that a long book takes little memory."""

    def __init__(self, book: Book, folder: Path, notes: list[str]) -> None:
        notes += unit_notes(book)
        dating = book.valuation_date, book.day_first
        self._trades = read_trades(folder, book.trades or "", OPTIONS, _COLUMNS, notes, *dating)
        tickers = {name for cell in set(self._trades.cells("assets")) for name in tickers_in(cell)}
        self._market = Market(book, folder, tickers, notes)
        for key in foreign_keys(book).keys() & book.model_fields_set - {*OPTION_KEYS}:
            raise InputError(f"{key} belongs to {foreign_keys(book)[key]}; remove it")
        self._folder, self._defaults = folder, book.defaults() | {"assets": None}
        # Trades on the same assets share their keys, and the model that the first of them builds.
        self._shared: Any = lru_cache(maxsize=1024)(lambda rows: (self._market.keys(rows), []))

    def __len__(self) -> int:
        return len(self._trades)

    def names(self) -> Iterator[tuple[str, int]]:
        return self._trades.names()

    def __iter__(self) -> Iterator[PricingJob]:
        for trade in self._trades:
            answer = Answer(trade.name, trade.row, trade.notional, trade.notes, trade.fault)
            job = PricingJob(answer)
            if not trade.fault:
                with _flagging(answer):
                    self._fill(job, trade)
            yield job

    def _fill(self, job: PricingJob, trade: Trade) -> None:
        rows, notes = self._market.rows(trade.tickers), job.answer.notes
        job.answer.assets = [self._market.names[row] for row in rows]
        if self._defaults.get("process") and rows != self._market.rows(()):
            raise InputError(
                "a model in a file moves all of the market's assets, in their order; leave out "
                "the trade's assets, and give 0 weights to those that it is not on"
            )
        market, models = self._shared(rows)
        defaults = self._defaults | market
        if not trade.tickers and len(rows) > 1:
            notes.append(f"it names no assets, so it is on all of {self._market.file}")
        elif isinstance(defaults.get("weights"), list) and len(rows) < len(self._market.names):
            del defaults["weights"]  # which are those of a basket of all the assets
            if "weights" not in trade.keys:
                notes.append("the market's weights serve only trades on all of its assets")
        if trade.keys.get("weights") == PERFORMANCES:
            spots = market["spots"]
            trade.keys["weights"] = [1 / x for x in spots] if isinstance(spots, list) else 1 / spots
        own = validated(Quote, trade.keys, "")
        quote = with_defaults(own, defaults)
        read_files(quote, self._folder, notes)
        apart = own.quanto or (own.settings and quote.process)
        job.model = None if apart or not models else models[0]
        _build(job, own, quote)
        models += [job.model] * (not apart and not models)
        notes += _doubts(job)
