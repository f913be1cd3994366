"""A scenario's keys: how it moves the market."""

from typing import Annotated, Any

from pydantic import AfterValidator, ValidationInfo

from pipeline.spec.values import Percentage, Table, parameter_value

# From these sizes on, a move without a unit was more likely meant in per cent. Spots can double,
# but "100%" then says so; no desk stresses a vol by 100 points, or a rate by 25.
_LARGEST_BARE = {"spots": 1.0, "vols": 1.0, "rate": 0.25}


def _move(value: Any, key: str) -> float:
    move = parameter_value(value, "move")
    if abs(move) >= _LARGEST_BARE[key] and not isinstance(move, Percentage):
        meant = f'write "{move:g}%", or "{100 * move:g}%" if you mean that'
        raise ValueError(f"has {move:g}, which is a move of {100 * move:+g}%: {meant}")
    if key == "spots" and move <= -1:
        raise ValueError(f'has {value!r}, which leaves no spot: give a move above "-100%"')
    return float(move)


def _moves(value: Any, info: ValidationInfo) -> float | dict[str, float]:
    key = info.field_name or ""
    if key == "rate" or not isinstance(value, dict | list):
        return _move(value, key)
    if isinstance(value, list) or not value:
        raise ValueError('needs one move for all, or a table by ticker such as { ABC = "-5%" }')
    return {str(ticker): _move(move, key) for ticker, move in value.items()}


class Scenario(Table):
    """`spots` are moved by this share of themselves. `vols` and `rate` are added to each quote."""

    spots: Annotated[Any, AfterValidator(_moves)] = 0.0
    vols: Annotated[Any, AfterValidator(_moves)] = 0.0
    rate: Annotated[Any, AfterValidator(_moves)] = 0.0
