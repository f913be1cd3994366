"""Price entries, each by itself, so that its value depends on no other and on no worker."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, get_args

import numpy as np

import engine
from pipeline.book.answers import Answer, Change, finite
from pipeline.book.entries import Built, Entry, build
from pipeline.book.file import Greek
from pipeline.book.moves import Move, moved_model, unmoved_facts
from pipeline.book.understood import understood
from pipeline.execution.clock import Stopwatch
from pipeline.execution.outcomes import pass_on_ctrl_c
from pipeline.execution.settings import warnings_into
from pipeline.execution.tasks import Job, Outcome
from pipeline.plan.cells import Status
from pipeline.plan.instances import Model
from pipeline.storage.records import Record


@dataclass
class Wanted:
    """What is asked of every entry."""

    greeks: bool
    threads: int


@contextmanager
def _guarded(answer: Answer | Change, prefix: str = "") -> Iterator[None]:
    """Give the answer whatever the engine, or a user's payoff, warns of or raises."""
    with warnings_into(answer.warnings):
        try:
            yield
        except Exception as error:
            pass_on_ctrl_c(error)
            kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
            answer.reason = f"{prefix}{kind}{'; '.join(str(error).splitlines())}"
    answer.warnings = list(dict.fromkeys(answer.warnings))


def greeks_of(found: engine.Greeks) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Those that were asked for, each with its error."""
    return {
        name: (np.asarray(getattr(found, name)), np.asarray(getattr(found, f"{name}_error")))
        for name in get_args(Greek)
        if getattr(found, name) is not None
    }


def _add_greeks(answer: Answer, built: Built, threads: int) -> None:
    which = built.quote.greeks  # without it, the model's usual ones
    found = engine.greeks(*built.arguments, which=which, threads=threads, **built.settings)
    answer.greeks, answer.greeks_converged = greeks_of(found), found.converged
    answer.spots = built.arguments[1].spots.tolist()


def _change(built: Built, base: engine.Result, moved: Callable[[], Model], threads: int) -> Change:
    (option, model, method), change = built.arguments, Change()
    with _guarded(change, "no P&L: "):
        settings: dict[str, Any] = built.settings | {"base": base, "threads": threads}
        (found,) = engine.price_changes(option, model, [moved()], method, **settings)
        change.pnl, change.error = found.value, finite(found.error)
        change.converged, change.bounded = found.converged, found.bounded
    return change


def _answer(entry: Entry, moves: list[Move], wanted: Wanted) -> Answer:
    answer = Answer("")
    with _guarded(answer):
        built = build(entry, answer.notes)
        answer.terms = understood(built)
        result = engine.price(*built.arguments, threads=wanted.threads, **built.settings)
        answer.price, answer.error = result.value, finite(result.error)
        answer.method, answer.points, answer.seconds = result.method, result.points, result.seconds
        answer.converged, answer.bounded = result.converged, result.bounded
    # The engine speaks up only where a kink is left, but a table would pass any error for a bound.
    if answer.error is not None and not (answer.bounded or "no bound" in str(answer.warnings)):
        cure = "auto, MC and RQMC give one"
        answer.warnings.append(f"the error of {answer.method} is an indicator and no bound; {cure}")
    if wanted.greeks and answer.price is not None:
        with _guarded(answer, "no Greeks: "):
            _add_greeks(answer, built, wanted.threads)
    for move in moves if answer.price is not None else ():
        moved = partial(moved_model, built.arguments[1], move, entry.assets, answer.notes)
        answer.changes.append(_change(built, result, moved, wanted.threads))
    answer.notes += unmoved_facts(built.arguments[0]) if answer.changes else []
    answer.notes = list(dict.fromkeys(answer.notes))
    return answer


@dataclass(eq=False)
class PricingJob(Job):
    """Each entry is a cell."""

    entries: list[Entry]
    moves: list[list[Move]]  # of each entry
    wanted: Wanted
    group: int

    @property
    def size(self) -> int:
        return len(self.entries)

    @property
    def runs_own_code(self) -> bool:
        return any(one.quote and (one.quote.payoff or one.quote.process) for one in self.entries)

    def part(self, cells: slice) -> "PricingJob":
        return replace(self, entries=self.entries[cells], moves=self.moves[cells])

    def compute(self, cell: int, watch: Stopwatch) -> Outcome:
        answer = _answer(self.entries[cell], self.moves[cell], self.wanted)
        status = Status.failed if answer.failed else Status.done
        return {"status": status, "answer": answer.outcome(), "work": watch.read()[0]}

    def record(self, outcomes: list[Outcome], machine: str) -> Record:
        answers = [one.get("answer") or {"reason": one["reason"]} for one in outcomes]
        return {"machine": machine, "answers": answers}
