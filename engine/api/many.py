"""Many options in one call.

Plain baskets go through the fast path in batches. The others are priced one by one, as by `price`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from threading import Event
from time import perf_counter
from typing import Any

from engine.api.price import review_prices
from engine.assembly.problems import problem_of
from engine.bounds.estimate import Estimate
from engine.bounds.request import Request
from engine.inputs.models import Model
from engine.inputs.options import Option
from engine.integration.method import Method, as_method
from engine.integration.result import Result, result_of
from engine.routes import table
from engine.routes.fast_path.batches import batches, price_batch
from engine.routes.fast_path.calls import compiled_name
from engine.routes.route import Query
from engine.smoothing.problem import Problem


@contextmanager
def _at(position: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"options[{position}]: {error}") from error


@contextmanager
def _mapper(threads: int, halt: Event) -> Iterator[Callable[..., Iterator[Any]]]:
    """A `map` over this many threads. Leaving it sets `halt`, so that Ctrl-C ends their work."""
    if threads == 1:
        yield map
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield pool.map
    finally:
        halt.set()
        pool.shutdown(cancel_futures=True)


def _listed(options: Any, models: Any) -> tuple[list[Any], list[Any]]:
    """The options, and a model for each."""
    if not isinstance(options, Iterable):
        raise ValueError(f"options is a {type(options).__name__}: give a list of options")
    options = list(options)
    models = list(models) if isinstance(models, Iterable) else [models] * len(options)
    if len(models) != len(options):
        raise ValueError(
            f"models has {len(models)} entries for {len(options)} options: give one model, or one "
            "for each option"
        )
    return options, models


def price_many(
    options: Iterable[Option],
    models: Model | Iterable[Model],
    method: str | Method = "auto",
    *,
    rtol: float = 1e-6,
    atol: float = 0.0,
    max_points: int | None = None,
    seed: int | None = None,
    threads: int = 1,
) -> list[Result]:
    """The prices of many options, as `price` gives them but with less overhead.

    Similar baskets, such as one under many scenarios, use a central one as a control variate. Their
    values then depend, within their bounds, on the rest of the call.

    Parameters
    ----------
    options : iterable of options
        As in `price`.
    models : model, or iterable of models
        One for all options, or one for each.
    method, rtol, atol, max_points, seed, threads
        As in `price`. Each option has its own budget, and the threads share out the options.

    Returns
    -------
    list of Result
        One for each option, with its own bound and no `grid`.

    Examples
    --------
    >>> from engine import Basket, BlackScholes, price_many
    >>> results = price_many([Basket(100, 1), Basket(100, 4)], BlackScholes(100, 0.2, 1))
    >>> [round(result.value, 3) for result in results]
    [7.966, 15.852]
    """
    chosen, halt = as_method(method), Event()
    request = Request(rtol, atol, None, max_points, seed, threads, halt)
    listed, markets = _listed(options, models)
    results: list[Any] = [None] * len(listed)
    name = compiled_name(chosen, request) or ""

    def plain(batch: list[int]) -> list[Result | None]:
        return price_batch(name, [listed[k] for k in batch], [markets[k] for k in batch], request)

    def general(k: int) -> tuple[Problem, Estimate, float]:
        start = perf_counter()
        with _at(k):
            problem = problem_of(listed[k], markets[k], chosen.steps)
            estimate = table.prices(Query(problem, chosen, replace(request, threads=1)))
        return problem, replace(estimate, grid=None), perf_counter() - start

    with _mapper(request.threads, halt) as each:
        is_plain = table.fast_path_filter(name)
        quick = list(batches(listed, markets, is_plain)) if name else []
        for batch, found in zip(quick, each(plain, quick), strict=True):
            for k, result in zip(batch, found, strict=True):
                results[k] = result
        rest = [k for k, result in enumerate(results) if result is None]
        for k in rest:  # a fault shows before any long computation
            with _at(k):
                problem_of(listed[k], markets[k], chosen.steps)
        for k, (problem, estimate, seconds) in zip(rest, each(general, rest), strict=True):
            placed = replace(estimate, method=f"options[{k}]: {estimate.method}")
            review_prices(problem, placed, request)
            results[k] = result_of(estimate, 0, seconds)
    return results
