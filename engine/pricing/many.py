"""Many options in one call."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from threading import Event
from time import perf_counter
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.inputs.models import Model
from engine.inputs.options import Option
from engine.integration.method import Method, as_method
from engine.integration.result import Estimate, Request, Result
from engine.paths.forwards import forwards_of
from engine.pricing import batches, express
from engine.pricing.price import prices, review_prices
from engine.pricing.problems import problem_of
from engine.smoothing.problem import Problem

_BATCH = 128  # trades in one compiled call: enough to pay for an anchor, and brief for Ctrl-C
_BATCH_NUMBERS = 2**21  # in the correlations of a batch's models, which are copied
# An anchor costs about three prices, and saves little where a grid is near its least size anyway.
_LEAST_LEANERS, _LEAST_ASSETS = 8, 5
_NEAR = 0.2  # in the log of a term, a vol or the maturity: beyond, little would cancel


def _first_vols(model: Any) -> Any:
    return forwards_of(model, model.vols).vols[0] if type(model.vols) is tuple else model.vols


def _roles(models: list[Any], weights: Floats, trades: Floats) -> list[int]:
    """An order of similar trades, with their roles set: the most central is the others' anchor."""
    live = weights[0] != 0
    if len(trades) < _LEAST_LEANERS or live.sum() < _LEAST_ASSETS:
        return list(range(len(trades)))
    owners = trades[:, express.MARKET].astype(int)
    spots = np.array([model.spots for model in models])[owners]
    vols = np.array([_first_vols(model) for model in models])[owners]
    sizes = (weights * spots)[:, live] / abs(trades[:, [express.STRIKE]]).clip(1e-100)
    traits = np.log(
        np.abs(np.hstack([sizes, vols[:, live], trades[:, [express.MATURITY]]])) + 1e-100
    )
    centre = int(((traits - np.median(traits, axis=0)) ** 2).sum(axis=1).argmin())
    near = np.abs(traits - traits[centre]).max(axis=1) < _NEAR
    kinds = np.hstack([np.sign(weights), trades[:, [express.SIGN, express.DIGITAL]]])
    near &= (kinds == kinds[centre]).all(axis=1)
    if near.sum() >= _LEAST_LEANERS:
        trades[near, express.ROLE] = express.LEANING
        trades[centre, express.ROLE] = express.ANCHOR
    return [centre, *range(centre), *range(centre + 1, len(trades))]


def _batches(options: list[Any], models: list[Any]) -> Iterator[list[int]]:
    """The plain baskets, with those on the same assets and side together if there are many."""
    groups: dict[object, list[int]] = defaultdict(list)
    for k, (option, model) in enumerate(zip(options, models, strict=True)):
        if batches.is_plain(option, model):
            size, weights, kin = len(model.spots), option.weights, None
            live = size if weights is None or not weights.ndim else np.count_nonzero(weights)
            if _LEAST_ASSETS <= live <= batches.MOST_ASSETS:
                held = live < size and (weights.nonzero()[0].tobytes(), option.labels, model.labels)
                kin = held, option.side, option.digital
            if live <= batches.MOST_ASSETS and (weights is None or weights.size in (1, size)):
                groups[size, kin].append(k)
    for key in [key for key, group in groups.items() if key[1] and len(group) < _LEAST_LEANERS]:  # type: ignore[index]
        groups[key[0], None] += groups.pop(key)  # type: ignore[index]
    for group in groups.values():
        several = any(models[k] is not models[group[0]] for k in group)
        length = (
            min(_BATCH, _BATCH_NUMBERS // len(models[group[0]].spots) ** 2) if several else _BATCH
        )
        yield from (group[k : k + max(length, 1)] for k in range(0, len(group), max(length, 1)))


def _express(options: list[Any], models: list[Any], request: Request) -> list[Result | None]:
    start, places = perf_counter(), dict[int, int]()
    owners = [places.setdefault(id(model), len(places)) for model in models]
    distinct = list({id(model): model for model in models}.values())
    try:
        weights = np.array(list(map(batches.weights_of, options, models)))
    except ValueError:  # the general way names the option
        return [None] * len(options)
    trades = np.array(list(map(batches.terms_of, options, owners)))
    order = _roles(distinct, weights, trades)
    answers = batches.answers(distinct, weights[order], trades[order], request)
    found: list[Result | None] = [None] * len(options)
    seconds = (perf_counter() - start) / len(options)
    for k, answer in zip(order, answers, strict=True):
        if answer[express.POINTS]:
            found[k] = batches.result_of(answer, seconds)
    return found


@contextmanager
def _at(position: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"options[{position}]: {error}") from error


@contextmanager
def _mapper(threads: int, halt: Event) -> Iterator[Callable[..., Iterator[Any]]]:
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
    """The result of `price` for each option, on one model or on one model each.

    Each has its own bound and budget, and no `grid`. `threads` never changes a value. Similar
    baskets, such as one under many scenarios, integrate only their gap to a central one.
    """
    chosen, halt = as_method(method), Event()
    request = Request(rtol, atol, None, max_points, seed, threads, halt)
    listed, markets = _listed(options, models)
    results: list[Any] = [None] * len(listed)

    def plain(batch: list[int]) -> list[Result | None]:
        return _express([listed[k] for k in batch], [markets[k] for k in batch], request)

    def general(k: int) -> tuple[Problem, Estimate, float]:
        start = perf_counter()
        with _at(k):
            problem = problem_of(listed[k], markets[k], chosen.steps)
            estimate = prices(problem, chosen, replace(request, threads=1))
        return problem, replace(estimate, grid=None), perf_counter() - start

    with _mapper(request.threads, halt) as each:
        quick = list(_batches(listed, markets)) if batches.applies(chosen, request) else []
        for batch, found in zip(quick, each(plain, quick), strict=True):
            for k, result in zip(batch, found, strict=True):
                results[k] = result
        rest = [k for k, result in enumerate(results) if result is None]
        for k in rest:  # a fault shows before any long computation
            with _at(k):
                problem_of(listed[k], markets[k], chosen.steps)
        for k, (problem, estimate, seconds) in zip(rest, each(general, rest), strict=True):
            review_prices(problem, replace(estimate, method=f"options[{k}]: {estimate.method}"))
            results[k] = estimate.result(0, seconds)
    return results
