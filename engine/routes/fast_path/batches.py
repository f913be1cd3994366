"""Sort a book's plain baskets into batches, and price one.

A batch goes to the compiled method as a few arrays, so that Python's cost is paid once for many
trades. Baskets that may share a reference grid are kept together.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats
from engine.bounds.request import Request
from engine.integration.result import Result
from engine.routes.fast_path import calls
from engine.routes.fast_path import trades as of
from engine.routes.fast_path.scenarios import (
    LEAST_ASSETS,
    LEAST_SCENARIOS,
    chunks,
    price_on_reference_grid,
)

_BATCH = 512  # trades: enough to pay for a reference grid, and few enough to share among threads
_BATCH_NUMBERS = 2**21  # in the correlations of a batch's models, which are copied
_MOST_SHARING = 16  # assets, up to which a lost attempt now and then costs less than the rest gain


def batches(
    options: list[Any], models: list[Any], is_plain: Callable[[Any, Any], bool]
) -> Iterator[list[int]]:
    """The plain baskets, with those on the same assets and side together if there are many."""
    groups: dict[tuple[int, Any], list[int]] = defaultdict(list)
    for k, (option, model) in enumerate(zip(options, models, strict=True)):
        if not is_plain(option, model):
            continue
        size, weights, kin = len(model.spots), option.weights, None
        listed = weights is not None and weights.ndim
        live = len(held := weights.nonzero()[0]) if listed else size
        if live > of.MOST_SAMPLED or (listed and len(weights) != size):
            continue
        if LEAST_ASSETS <= live <= _MOST_SHARING:
            assets = live < size and (held.tobytes(), option.labels, model.labels)
            kin = assets, option.side, option.digital
        groups[size, kin].append(k)
    for key in [key for key, group in groups.items() if key[1] and len(group) < LEAST_SCENARIOS]:
        groups[key[0], None] += groups.pop(key)
    for (size, _), group in groups.items():
        several = len({id(models[k]) for k in group}) > 1
        length = max(1, min(_BATCH, _BATCH_NUMBERS // size**2)) if several else _BATCH
        yield from (group[k : k + length] for k in range(0, len(group), length))


def _price_alone(pricer: calls.BatchPricer, chosen: NDArray[np.bool_], answers: Floats) -> None:
    trades = np.flatnonzero(chosen)
    for chunk in chunks(trades):
        answers[trades[chunk]] = pricer.answers(trades[chunk])


def price_batch(
    name: str, options: list[Any], models: list[Any], request: Request
) -> list[Result | None]:
    """A result for each option, or None where the fast path declines it."""
    start, places = perf_counter(), dict[int, int]()
    owners = [places.setdefault(id(model), len(places)) for model in models]
    distinct = list({id(model): model for model in models}.values())
    try:
        weights = np.array(list(map(calls.weights_of, options, models)))
    except ValueError:  # the general way names the option
        return [None] * len(options)
    rows, answers = np.array(list(map(calls.row_of, options, owners))), np.zeros((len(options), 5))
    pricer = calls.BatchPricer(name, calls.markets_of(distinct), weights, rows, request)
    live, sampler = np.count_nonzero(weights, axis=1), pricer._replace(name=calls.SAMPLED)
    sampled = [calls.is_sampled(name, count, request) for count in live.tolist()]
    _price_alone(sampler, np.array(sampled), answers)
    names = [calls.SAMPLED if points else name for points in answers[:, of.POINTS].tolist()]
    gridded = live <= max(calls.most_gridded(name, request), _MOST_SHARING)
    if name == "auto" and live.max() <= _MOST_SHARING:
        price_on_reference_grid(pricer, answers)
    _price_alone(pricer, gridded & (answers[:, of.POINTS] == 0), answers)
    seconds = (perf_counter() - start) / len(options)
    return [
        calls.result_from(used, x, seconds) if x[of.POINTS] else None
        for used, x in zip(names, answers.tolist(), strict=True)
    ]
