"""Sort a book's plain baskets into batches, and find in each the trades that can share a grid."""

from collections import defaultdict
from collections.abc import Iterator
from time import perf_counter
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.integration.result import Request, Result
from engine.paths.forwards import forwards_of
from engine.pricing.express import auto, calls
from engine.pricing.express import trades as of

_BATCH = 256  # trades in one compiled call: enough to pay for an anchor, and brief for Ctrl-C
_BATCH_NUMBERS = 2**21  # in the correlations of a batch's models, which are copied
# An anchor costs about three prices, and saves little where a grid is near its least size anyway.
_LEAST_LEANERS, _LEAST_ASSETS = 8, 5
_MOST_SHARING = 16  # assets, up to which a lost attempt now and then costs less than the rest gain
_NEAR = 0.2  # in the log of a term, a vol or the maturity: beyond, little would cancel


def _first_vols(model: Any) -> Any:
    return forwards_of(model, model.vols).vols[0] if type(model.vols) is tuple else model.vols


def _roles(models: list[Any], weights: Floats, trades: Floats) -> list[int] | slice:
    """An order of similar trades, with their roles set: the most central is the others' anchor."""
    live = weights[0] != 0
    if len(trades) < _LEAST_LEANERS or live.sum() < _LEAST_ASSETS:
        return slice(None)
    owners = trades[:, of.MARKET].astype(int)
    spots = np.array([model.spots for model in models])[owners]
    vols = np.array([_first_vols(model) for model in models])[owners]
    sizes = (weights * spots)[:, live] / abs(trades[:, [of.STRIKE]]).clip(1e-100)
    traits = np.log(np.abs(np.hstack([sizes, vols[:, live], trades[:, [of.MATURITY]]])) + 1e-100)
    centre = int(((traits - np.median(traits, axis=0)) ** 2).sum(axis=1).argmin())
    near = np.abs(traits - traits[centre]).max(axis=1) < _NEAR
    kinds = np.hstack([np.sign(weights), trades[:, [of.SIGN, of.DIGITAL]]])
    near &= (kinds == kinds[centre]).all(axis=1)
    if near.sum() >= _LEAST_LEANERS:
        trades[near, of.ROLE] = auto.LEANING
        trades[centre, of.ROLE] = auto.ANCHOR
    return [centre, *range(centre), *range(centre + 1, len(trades))]


def batches(options: list[Any], models: list[Any], most: int) -> Iterator[list[int]]:
    """The plain baskets, with those on the same assets and side together if there are many."""
    groups: dict[tuple[int, Any], list[int]] = defaultdict(list)
    for k, (option, model) in enumerate(zip(options, models, strict=True)):
        if not calls.is_plain(option, model):
            continue
        size, weights, kin = len(model.spots), option.weights, None
        listed = weights is not None and weights.ndim
        live = len(held := weights.nonzero()[0]) if listed else size
        if live > max(most, _MOST_SHARING) or (listed and len(weights) != size):
            continue
        if live >= _LEAST_ASSETS:
            assets = live < size and (held.tobytes(), option.labels, model.labels)
            kin = assets, option.side, option.digital
        groups[size, kin].append(k)
    for key in [key for key, group in groups.items() if key[1] and len(group) < _LEAST_LEANERS]:
        groups[key[0], None] += groups.pop(key)
    for (size, _), group in groups.items():
        several = len({id(models[k]) for k in group}) > 1
        length = max(1, min(_BATCH, _BATCH_NUMBERS // size**2)) if several else _BATCH
        yield from (group[k : k + length] for k in range(0, len(group), length))


def price_batch(
    name: str, options: list[Any], models: list[Any], request: Request
) -> list[Result | None]:
    start, places = perf_counter(), dict[int, int]()
    owners = [places.setdefault(id(model), len(places)) for model in models]
    distinct = list({id(model): model for model in models}.values())
    try:
        weights = np.array(list(map(calls.weights_of, options, models)))
    except ValueError:  # the general way names the option
        return [None] * len(options)
    trades = np.array(list(map(calls.row_of, options, owners)))
    order = _roles(distinct, weights, trades) if name == "auto" else slice(None)
    answers = np.empty((len(options), 5))
    answers[order] = calls.answers(name, distinct, weights[order], trades[order], request)
    seconds = (perf_counter() - start) / len(options)
    return [calls.result_of(name, x, seconds) if x[of.POINTS] else None for x in answers.tolist()]
