"""Price jobs in their order, so that neither a bad one nor an interruption costs the others."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, get_args

import numpy as np

import engine
from pipeline.book.answers import Answer, finite
from pipeline.book.file import SETTINGS, Greek
from pipeline.book.jobs import PricingJob

_WINDOW = 128  # jobs that are built at a time: enough to share the cost of a call
_FEW_ASSETS = 5  # up to here a sparse grid takes milliseconds


def _settings(job: PricingJob) -> dict[str, Any]:
    return {key: getattr(job.quote, key) for key in SETTINGS}


def _is_quick(job: PricingJob) -> bool:
    """Only such jobs gain from a batch, and a slow one would hold up all that are beside it."""
    quote = job.quote
    if not job.option or quote.method != "auto" or quote.points or quote.barrier or quote.fixings:
        return False
    gridded = all(kind.sampled_from > 1 for kind in quote.kinds)
    return gridded and len(job.model.spots) <= _FEW_ASSETS


def _interrupted(error: BaseException | None) -> bool:
    """Ctrl-C within compiled code surfaces as the cause of a SystemError."""
    while error and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


@contextmanager
def _guarded(answer: Answer, prefix: str = "") -> Iterator[None]:
    """Give the answer whatever the engine, or a user's payoff, warns of or raises."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            yield
        except Exception as error:
            if _interrupted(error):
                raise KeyboardInterrupt from None
            kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
            answer.reason = f"{prefix}{kind}{error}"
    answer.warnings = list(dict.fromkeys([*answer.warnings, *(str(x.message) for x in caught)]))


def _record(answer: Answer, result: engine.Result) -> None:
    answer.error, answer.converged = finite(result.error), result.converged
    answer.method, answer.points, answer.seconds = result.method, result.points, result.seconds
    answer.bounded = result.bounded
    answer.price = result.value


def _price_together(jobs: list[PricingJob], threads: int) -> None:
    """Leaves unpriced what a call of its own must explain."""
    settings = _settings(jobs[0])
    del settings["points"]
    options, models = [job.option for job in jobs], [job.model for job in jobs]
    batch = Answer("")
    with _guarded(batch):
        results = engine.price_many(options, models, threads=threads, **settings)
    if batch.reason or (batch.warnings and all(result.converged for result in results)):
        return
    for job, result in zip(jobs, results, strict=True):
        if result.converged:
            _record(job.answer, result)


def _finish(job: PricingJob, greeks: bool, threads: int) -> None:
    answer, problem = job.answer, (job.option, job.model, job.method or "auto")
    if answer.price is None:
        with _guarded(answer):
            _record(answer, engine.price(*problem, threads=threads, **_settings(job)))
    # The engine speaks up only where a kink is left, but a table would pass any error for a bound.
    if answer.error is not None and not (answer.bounded or "no bound" in str(answer.warnings)):
        cure = "auto, MC and RQMC give one"
        answer.warnings.append(f"the error of {answer.method} is an indicator and no bound; {cure}")
    if greeks and answer.price is not None:
        which = job.quote.greeks  # without it, the model's usual ones
        with _guarded(answer, "no Greeks: "):
            found = engine.greeks(*problem, which=which, threads=threads, **_settings(job))
            answer.greeks = {
                name: (
                    np.asarray(getattr(found, name)),
                    np.asarray(getattr(found, f"{name}_error")),
                )
                for name in get_args(Greek)
                if getattr(found, name) is not None
            }
            answer.greeks_converged = found.converged


def price_jobs(
    jobs: Iterable[PricingJob], greeks: bool, threads: int, together: bool, answers: list[Answer]
) -> Iterator[Answer]:
    """Yield each answer when it is complete. `answers` gets it as soon as it may hold a price."""
    waiting = iter(jobs)
    while window := list(islice(waiting, _WINDOW)):
        answers += [job.answer for job in window]
        batches: dict[tuple[Any, ...], list[PricingJob]] = {}
        for job in filter(_is_quick, window) if together else ():
            batches.setdefault(tuple(_settings(job).values()), []).append(job)
        for batch in batches.values():
            _price_together(batch, threads)
        for job in window:
            if job.option:
                _finish(job, greeks, threads)
            yield job.answer
