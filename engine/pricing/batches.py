"""Hand plain baskets to the compiled way of `express`, one or many at a time."""

import threading
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from engine.arrays import Floats, Integers
from engine.inputs.labels import for_assets
from engine.inputs.models import BlackScholes, Model
from engine.inputs.options import Basket, Option
from engine.integration.method import Method
from engine.integration.result import Request, Result
from engine.integration.sparse import index_set as at
from engine.integration.sparse.grid import Grid
from engine.integration.sparse.refinement import refine
from engine.integration.sparse.rules import differences
from engine.kernels.ahead import compiling_ahead
from engine.kernels.binding import Stage
from engine.paths.forwards import Forwards, forwards_of
from engine.paths.gaussian import Factors, factored
from engine.payoffs.single_root import Roots, beyond_root
from engine.pricing import express
from engine.pricing.program import Chain, run_chain

MOST_ASSETS = 16  # with a weight; beyond, LAPACK's eigenvectors are quicker than ours
_MOST_ALONE = 8  # a larger grid often outgrows the first attempt, which one price cannot afford
_INDICES, _LEVELS = 2**14, 7
_FIRST = np.zeros(1, np.int64)
_threads = threading.local()


def _bench(codes: Integers, indices: int = _INDICES) -> express.Bench:
    return express.bench_for(codes, differences(True, None, (_LEVELS,)), indices, MOST_ASSETS)


def refinement_code() -> int:
    return refine.code(_bench(_FIRST, 1).plain)


@cache
def _codes() -> Integers:
    vector, matrix = np.empty(0), np.empty((0, 0))
    with compiling_ahead(refinement_code, refine.function.__module__):
        codes = [
            factored.code(Factors(vector, matrix, False)),
            beyond_root.code(Roots(vector, False, matrix)),
            run_chain.code(Chain(_FIRST, 0, vector, 0.0, vector, False)),
        ]
        express.price_trades.bind(_job([BlackScholes(1, 0, 1)], matrix, matrix, Request(0.0)))
    return np.array([*codes, refinement_code()])


def _own_bench() -> tuple[express.Bench, Stage]:
    if not hasattr(_threads, "bench"):
        bench = _bench(_codes())
        _threads.bench = bench, express.price_trades.share(bench)
    return _threads.bench  # type: ignore[no-any-return]


def _job(
    models: Sequence[BlackScholes], weights: Floats, trades: Floats, request: Request
) -> express.Job:
    if len(models) == 1:
        (model,) = models
        forwards = forwards_of(model, model.vols)
        markets = express.Markets(model.spots[None], model.correlation[None], forwards, _FIRST)
    else:
        each = [forwards_of(model, model.vols) for model in models]
        markets = express.Markets(
            np.array([model.spots for model in models]),
            np.array([model.correlation for model in models]),
            Forwards(*map(np.concatenate, zip(*each, strict=True))),
            np.cumsum([0, *(len(one.ends) for one in each[:-1])]),
        )
        for shared in (markets.spots, markets.correlations, markets.forwards.vols):
            shared.setflags(write=False)  # as one model's are, so that they need no other kernel
    answers = np.zeros((len(trades), 5))
    return express.Job(markets, weights, trades, request.rtol, request.atol, answers)


def applies(method: Method, request: Request) -> bool:
    plain = method.integrator == "auto" and method.grid is None and method.steps is None
    return plain and not (request.points or request.max_points)


def is_plain(option: Option, model: Model) -> bool:
    return type(option) is Basket and type(model) is BlackScholes


def weights_of(option: Basket, model: BlackScholes) -> Floats:
    assets = len(model.spots)
    if option.weights is None:
        return np.full(assets, 1 / assets)
    return for_assets("weights", option.weights, option.labels, model.labels, assets)


def terms_of(option: Basket, market: int = 0) -> list[float]:
    sign = 1.0 if option.side == "call" else -1.0
    return [market, option.strike, option.maturity, sign, option.digital, express.ALONE]


def answers(
    models: Sequence[BlackScholes], weights: Floats, trades: Floats, request: Request
) -> list[list[float]]:
    bench, job = _own_bench()[1], _job(models, weights, trades, request)
    express.price_trades.bind(job).run(bench.data)
    return job.answers.tolist()  # type: ignore[no-any-return]


def result_of(answer: list[float], seconds: float, grid: Grid | None = None) -> Result:
    value, error, points, evaluations, variables = answer
    name = "aSG+NS" if variables else "closed form"
    return Result(
        value, error, True, name, int(points), int(evaluations), seconds, "converged", grid
    )


def first_attempt(option: Any, model: Any, request: Request) -> tuple[list[float], Grid] | None:
    weights = weights_of(option, model)
    if len(weights) > _MOST_ALONE and np.count_nonzero(weights) > _MOST_ALONE:
        return None
    (answer,) = answers([model], np.array([weights]), np.array([terms_of(option)]), request)
    if not answer[express.POINTS]:
        return None
    plain = _threads.bench[0].plain
    indices = plain.indices
    size, old = indices.counts.item(at.INDICES), indices.counts.item(at.OLD)
    kept = (
        indices.order[:old].copy(),
        indices.entries[:size].copy(),
        indices.facts[:size, at.USED].copy(),
    )
    return answer, Grid(int(answer[express.VARIABLES]), *kept, plain.rules, True)
