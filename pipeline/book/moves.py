"""Scenarios as they move one entry's own assets, and the model that results.

Only the model is moved. The option is built once, on today's market, so its terms stay.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

import engine
from pipeline.base.errors import InputError, listing
from pipeline.book.scenarios import Scenario
from pipeline.inputs.sheets import label
from pipeline.plan.instances import Model, Option, quietly

PerAsset = float | list[float]
# What a payoff may ask for and a scenario moves. Its `spots` are the levels that it is struck at.
_MOVED_FACTS = {"model", "rate", "variances", "vols"}


class Move(NamedTuple):
    spots: PerAsset
    vols: PerAsset
    rate: float


def _rows_by_label(names: Sequence[str]) -> dict[str, list[int]]:
    """Two classes of share may have one company's name."""
    rows = defaultdict(list)
    for row, name in enumerate(names):
        rows[label(name)].append(row)
    return dict(rows)


class Moves:
    """`namings` has each list of names that the market's assets go by."""

    def __init__(self, scenarios: Mapping[str, Scenario], namings: Sequence[Sequence[str]]) -> None:
        self.names = list(scenarios)
        self._rows = list(map(_rows_by_label, namings if scenarios else ()))
        self._by_row = [
            [self._placed(f"scenarios.{name}.{key}", moves) for key, moves in scenario]
            for name, scenario in scenarios.items()
        ]
        self._of = cache(self._for_assets)

    def _placed(self, key: str, moves: float | dict[str, float]) -> float | dict[int, float]:
        if not isinstance(moves, dict):
            return moves
        placed: dict[int, float] = {}
        for ticker, move in moves.items():
            rows = next((x[label(ticker)] for x in self._rows if label(ticker) in x), [])
            if not rows and not any(self._rows):
                raise InputError(f"{key} names {ticker!r}, but tickers need a sheet of `assets`")
            if not rows:
                raise InputError(f"{key} names {ticker!r}, which is no asset of the market")
            if placed.keys() & rows:
                raise InputError(f"{key} names the asset {ticker!r} twice; remove one")
            placed |= dict.fromkeys(rows, move)
        return placed

    def _for_assets(self, assets: tuple[str, ...]) -> list[Move]:
        labels = list(map(label, assets))
        rows = next((rows for rows in self._rows if rows.keys() >= set(labels)), {})

        def own(moves: float | dict[int, float]) -> Any:
            if not isinstance(moves, dict):
                return moves
            found = [moves.get(rows[name][0], 0.0) for name in labels if name in rows]
            return found if any(found) else 0.0

        return [Move(*map(own, scenario)) for scenario in self._by_row]

    def of(self, assets: Sequence[str] | None) -> list[Move]:
        """One for each scenario."""
        return self._of(tuple(assets or ())) if self.names else []


def _shifted(quote: Any, shift: float) -> Any:
    if isinstance(quote, engine.Curve):
        return quietly(engine.Curve, quote.times, quote.values + shift)
    return quote + shift


def _moved_vols(vols: Any, shifts: np.ndarray, assets: Sequence[str] | None) -> list[Any]:
    moved = [_shifted(vol, shift) for vol, shift in zip(vols, shifts.tolist(), strict=True)]
    lowest = np.array([np.min(getattr(vol, "values", vol)) for vol in moved])
    names = assets or [f"asset {k + 1}" for k in range(len(moved))]
    if negative := list(compress(names, lowest < 0)):
        raise ValueError(
            f"the vol of {listing(negative, 3)} would fall to {lowest.min():.2%}; give a smaller "
            "move, or a table by ticker"
        )
    return moved


def moved_model(model: Model, move: Move, assets: Sequence[str] | None, notes: list[str]) -> Model:
    """Yields and cash dividends stay as they are, and so does a quanto's foreign rate."""
    changes: dict[str, Any] = {"spots": model.spots * (1 + np.asarray(move.spots))}
    shifts = np.broadcast_to(move.vols, len(model.spots))
    if isinstance(model, engine.Process):
        if shifts.any() or move.rate:
            notes.append("only a scenario's spots apply to a model in a file, not its vols or rate")
        return quietly(replace, model, **changes)
    if shifts.any() and isinstance(model, engine.Heston):
        vols = _moved_vols(np.sqrt(model.variances), shifts, assets)
        changes["variances"] = np.where(shifts != 0, np.square(vols), model.variances)
    elif shifts.any():
        changes["vols"] = _moved_vols(model.vols, shifts, assets)
    return quietly(replace, model, rate=_shifted(model.rate, move.rate), **changes)


def unmoved_facts(option: Option) -> list[str]:
    """A note, if a payoff's file has been given parts of today's market."""
    if not isinstance(option, engine.Payoff):
        return []
    facts = sorted(_MOVED_FACTS & getattr(option.function, "arguments", {}).keys())
    return [f"no scenario moves what the payoff takes as {listing(facts)}"] * bool(facts)
