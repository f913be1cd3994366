"""A scenario's keys: how it moves the market."""

import re
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import AfterValidator, ValidationInfo

from pipeline.spec.values import Percentage, Table, parameter_value

# From these sizes on, a move without a unit was more likely meant in per cent. Spots can double,
# but "100%" then says so; no desk stresses a vol by 100 points, or a rate by 25.
_LARGEST_BARE = {"spots": 1.0, "vols": 1.0, "rate": 0.25}
# Beyond these, a move is larger than the usual stress tests, and may have been meant as a level.
_LARGEST_USUAL = {"spots": 0.5, "vols": 0.3, "rate": 0.05}
_BASIS_POINTS = re.compile(r"\s*([+-]?\d+\.?\d*)\s*bps?\s*")


def _move(value: Any, key: str) -> float:
    if isinstance(value, str) and (found := _BASIS_POINTS.fullmatch(value)):
        value = Percentage(f"{found[1]}e-4")
    move = parameter_value(value, "move")
    if abs(move) >= _LARGEST_BARE[key] and not isinstance(move, Percentage):
        cure = f'for {move:g} per cent write "{move:g}%" or {move / 100:g}'
        raise ValueError(f"has {move:g}, which is a move of {100 * move:+g}%: {cure}")
    if key == "spots" and move <= -1:
        raise ValueError(f'has {value!r}, which leaves no spot: give a move above "-100%"')
    return float(move)


def _moves(value: Any, info: ValidationInfo) -> float | dict[str, float]:
    key = info.field_name or ""
    if not isinstance(value, dict | list):
        return _move(value, key)
    if key == "rate":
        raise ValueError('takes one move for the whole curve, such as 0.01 or "25bp"')
    if isinstance(value, list) or not value or any(isinstance(x, dict) for x in value.values()):
        raise ValueError('takes one move for all, or a table by ticker such as { "A.N" = "-5%" }')
    return {str(ticker): _move(move, key) for ticker, move in value.items()}


class Scenario(Table):
    """`spots` are moved by this share of themselves. `vols` and `rate` are added to each quote."""

    spots: Annotated[Any, AfterValidator(_moves)] = 0.0
    vols: Annotated[Any, AfterValidator(_moves)] = 0.0
    rate: Annotated[Any, AfterValidator(_moves)] = 0.0

    def doubts(self) -> Iterator[str]:
        for key, given in self:
            moves = given.values() if isinstance(given, dict) else [given]
            largest = max(moves, key=None if key == "spots" else abs)
            if key == "spots" and largest > _LARGEST_USUAL[key]:
                yield f'spots rise by {100 * largest:g}%; a fall to 80% of today is written "-20%"'
            elif key != "spots" and abs(largest) > _LARGEST_USUAL[key]:
                yield f"{key} adds {100 * largest:g} points to each quote; one point is 0.01"
