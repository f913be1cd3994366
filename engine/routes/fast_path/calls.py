"""Hand plain baskets to a compiled method, one or many at a time.

The kernel of a small price takes about 10 microseconds, so each allocation in Python shows. Every
thread therefore keeps its memory, and a trade's arrays already bound, from one call to the next.
"""

import threading
from collections.abc import Sequence
from functools import cache
from time import perf_counter
from typing import Any, NamedTuple, cast

import numpy as np

from engine.arrays import Floats, Integers
from engine.assembly.program import Chain, run_chain
from engine.bounds.request import Request
from engine.factors.factorisation import SMALL
from engine.inputs.labels import for_assets
from engine.inputs.models import BlackScholes, Model
from engine.inputs.options import Basket, Option
from engine.integration.automatic import sampler_leads
from engine.integration.method import Method
from engine.integration.result import Result
from engine.integration.sparse import index_set as at
from engine.integration.sparse.grid import Grid
from engine.integration.sparse.refinement import refine
from engine.kernels.ahead import compiling_ahead
from engine.kernels.binding import Stage
from engine.kernels.small_matrices import JACOBI_UP_TO, Eigenproblem, by_lapack
from engine.models.black_scholes import Factors, factored
from engine.models.forwards import Forwards, forwards_of
from engine.payoffs.sums.conditional import Subset, conditional_expectation
from engine.payoffs.sums.single_root import Roots, beyond_root
from engine.routes.fast_path import auto, paper, sampled, trades
from engine.routes.fast_path.trades import FastPathWorkspace, Markets, TradeArrays

PAPER, SAMPLED = "aSG+CS", "RQMC+NS+MCV"  # the latter only as a part of auto
_METHODS = {"auto": auto.price_trades, PAPER: paper.price_trades, SAMPLED: sampled.price_trades}
_LOOSE = 1e-3  # the rtol from which a grid in dozens of variables ends within auto's first round
_INDICES = 2**14
_FIRST, _VECTOR, _MATRIX = np.zeros(1, np.int64), np.empty(0), np.empty((0, 0))


def shared_codes() -> list[int]:
    """`FACTORED`, `CHAIN` and `REFINE`, which take about as long to compile as a method."""
    return [
        factored.code(Factors(_VECTOR, _MATRIX, False)),
        run_chain.code(Chain(_FIRST, 0, _VECTOR, 0.0, _VECTOR, False, False)),
        refine.code(trades.EXAMPLE.refinement),
    ]


@cache
def _codes(name: str, large: bool) -> Integers:
    """The addresses of a method's callbacks. Only a `large` basket waits for LAPACK to compile."""
    codes = np.zeros(5, np.int64)
    if large:
        codes[:] = _codes(name, False)
        codes[trades.LAPACK] = by_lapack.code(Eigenproblem(_MATRIX, _VECTOR, _MATRIX))
        return codes
    with compiling_ahead(shared_codes, refine.function.__module__):
        if name == PAPER:
            codes[trades.PAYOFF] = conditional_expectation.code(Subset(_VECTOR, False, _VECTOR))
        else:
            codes[trades.PAYOFF] = beyond_root.code(Roots(_VECTOR, False, _MATRIX))
        _METHODS[name].bind(_blank(codes, 1))
    codes[: trades.PAYOFF] = shared_codes()
    return codes


def _blank(codes: Integers, assets: int) -> TradeArrays:
    """For one trade on a flat market."""
    spots, growth, vols, weights = np.empty((4, 1, assets))
    forwards = Forwards(np.array([np.inf]), np.empty(1), growth, vols)
    markets = Markets(spots, np.empty((1, assets, assets)), forwards, _FIRST)
    return TradeArrays(
        codes, markets, weights, np.empty((1, 5)), np.empty(4), np.empty((1, 5)), _MATRIX
    )


class _Slot(NamedTuple):
    """Arrays for one trade that are bound once, since binding costs as much as a small grid."""

    arrays: TradeArrays
    stage: Stage


class _PerThread(threading.local):
    """What a thread keeps between calls, for each method and number of assets."""

    def __init__(self) -> None:
        self.workspaces: dict[str, tuple[Any, Stage]] = {}
        self.slots: dict[tuple[str, int], _Slot] = {}

    def memory(self, name: str) -> tuple[Any, Stage]:
        if name not in self.workspaces:
            memory = (
                sampled.sampler_workspace()
                if name == SAMPLED
                else trades.fast_path_workspace(name != PAPER, _INDICES)
            )
            self.workspaces[name] = memory, _METHODS[name].share(memory)
        return self.workspaces[name]

    def slot(self, name: str, assets: int) -> _Slot:
        if (name, assets) not in self.slots:
            arrays = _blank(_codes(name, assets > JACOBI_UP_TO), assets)
            self.slots[name, assets] = _Slot(arrays, _METHODS[name].bind(arrays))
        return self.slots[name, assets]


_per_thread = _PerThread()


def markets_of(models: Sequence[BlackScholes]) -> Markets:
    """The models, which have equally many assets, as arrays."""
    if len(models) == 1:
        (model,) = models
        forwards = forwards_of(model, model.vols)
        return Markets(model.spots[None], model.correlation[None], forwards, _FIRST)
    each = [forwards_of(model, model.vols) for model in models]
    return Markets(
        np.array([model.spots for model in models]),
        np.array([model.correlation for model in models]),
        Forwards(*map(np.concatenate, zip(*each, strict=True))),
        np.cumsum([0, *(len(one.ends) for one in each[:-1])]),
    )


def compiled_name(method: Method, request: Request) -> str | None:
    """A size or a budget keeps to the general way, so a study's methods all pay the same set-up."""
    sized = request.points or request.max_points
    if sized or method.grid is not None or method.steps is not None:
        return None
    return method.name if method.name in ("auto", PAPER) else None


def is_sampled(name: str, assets: int, request: Request) -> bool:
    """Whether this method begins with `SAMPLED` on a basket that gives so many assets a weight."""
    return (
        name == "auto" and assets <= trades.MOST_SAMPLED and sampler_leads(assets - 1, request.rtol)
    )


def most_gridded(name: str, request: Request) -> int:
    """With more assets, the attempt would often be given up, and its work lost."""
    return SMALL if name == PAPER else trades.MOST_GRIDDED if request.rtol >= _LOOSE else 8


def is_plain(option: Option, model: Model) -> bool:
    """Whether the fast path may try this pair: exactly these types, and no subclass.

    Its forwards come from growth rates alone, which cash dividends do not enter.
    """
    return type(option) is Basket and type(model) is BlackScholes and not model.pays_cash


def weights_of(option: Basket, model: BlackScholes) -> Floats:
    """A weight for each of the model's assets, in its order."""
    assets, weights = len(model.spots), option.weights
    if weights is None:
        return np.full(assets, 1 / assets)
    if option.labels is None and weights.shape == (assets,):
        return weights
    return for_assets("weights", weights, option.labels, model.labels, assets)


def row_of(option: Basket, market: int) -> tuple[float, ...]:
    sign = 1.0 if option.side == "call" else -1.0
    return market, option.strike, option.maturity, sign, option.digital


def _settings(request: Request, role: int = auto.ALONE) -> tuple[float, ...]:
    seed = -1 if request.seed is None else request.seed % 2**53  # which a float holds
    return request.rtol, request.atol, role, seed


class BatchPricer(NamedTuple):
    """Some trades as arrays, with the method and the request that they share."""

    name: str
    markets: Markets
    weights: Floats
    rows: Floats
    request: Request

    def answers(self, chosen: Any, role: int = auto.ALONE, references: Floats = _MATRIX) -> Floats:
        """A row for each chosen trade. `references` is as in `TradeArrays`."""
        self.request.go_on()
        weights, rows = self.weights[chosen], self.rows[chosen]
        codes = _codes(self.name, bool(np.count_nonzero(weights, axis=1).max() > JACOBI_UP_TO))
        settings, found = np.array(_settings(self.request, role)), np.empty((len(rows), 5))
        arrays = TradeArrays(codes, self.markets, weights, rows, settings, found, references)
        _METHODS[self.name].bind(arrays).run(_per_thread.memory(self.name)[1].data)
        return found

    @property
    def memory(self) -> FastPathWorkspace:
        return cast(FastPathWorkspace, _per_thread.memory(self.name)[0])


def _frozen(kind: Any, fields: dict[str, Any]) -> Any:
    """A frozen dataclass's own `__init__` takes three times as long."""
    made = object.__new__(kind)
    object.__setattr__(made, "__dict__", fields)
    return made


def result_from(name: str, answer: list[float], seconds: float, grid: Grid | None = None) -> Any:
    """The `Result` of an answer that was not declined, and so has converged."""
    value, error, points, evaluations, variables = answer
    used = name if name != "auto" else "aSG+NS" if variables else "closed form"
    fields = {
        "value": value, "error": error, "converged": True, "method": used,
        "points": int(points), "evaluations": int(evaluations), "seconds": seconds,
        "status": "converged", "grid": grid, "bounded": name != PAPER,
    }  # fmt: skip
    return _frozen(Result, fields)


def _answer(name: str, option: Basket, model: Any, weights: Floats, request: Request) -> Any:
    """Of one trade. On a flat market it is written into a slot that is bound already."""
    row, rate, vols, dividends = row_of(option, 0), model.rate, model.vols, model.dividends
    flat = type(rate) is float and type(vols) is type(dividends) is np.ndarray and not model.quanto
    if not flat or len(weights) > trades.MOST_SAMPLED:
        batch = BatchPricer(
            name, markets_of([model]), np.array([weights]), np.array([row]), request
        )
        return batch.answers(slice(None)).tolist()[0]
    arrays, stage = _per_thread.slot(name, len(weights))
    spots, correlations, (_, rates, growth, own_vols), _ = arrays.markets
    spots[0], correlations[0], rates[0], own_vols[0] = model.spots, model.correlation, rate, vols
    growth[0], arrays.weights[0], arrays.trades[0] = rate - dividends, weights, row
    arrays.settings[:] = _settings(request)
    stage.run(_per_thread.memory(name)[1].data)
    return arrays.answers.tolist()[0]


def first_attempt(name: str, option: Any, model: Any, request: Request, start: float) -> Any:
    """The `Result`, or None to leave the option to the table of routes."""
    weights = weights_of(option, model)
    if not option.maturity:
        return None
    if len(weights) > SMALL:
        if is_sampled(name, live := int(np.count_nonzero(weights)), request):
            name = SAMPLED
        elif live > most_gridded(name, request):
            return None
    answer = _answer(name, option, model, weights, request)
    if not answer[trades.POINTS]:
        return None
    if name == SAMPLED:
        return result_from(name, answer, perf_counter() - start)
    refinement = _per_thread.workspaces[name][0].refinement
    indices = refinement.indices
    size, old = indices.counts.item(at.INDICES), indices.counts.item(at.OLD)
    fields = {
        "variables": int(answer[trades.VARIABLES]),
        "order": indices.order[:old].copy(),
        "_entries": indices.entries[:size].copy(),
        "_used": indices.facts[:size, at.USED].copy(),
        "_rules": refinement.rules,
        "_robust": name != PAPER,
    }
    return result_from(name, answer, perf_counter() - start, _frozen(Grid, fields))
