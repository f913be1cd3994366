"""The kinds of value in a study. Each check gives one plain sentence when it fails."""

import json
import math
import re
import sys
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from pipeline.inputs.dates import tenor

LONGEST_NAME = 80
_PERCENTAGE = re.compile(r"\s*([+-]?(\d+\.?\d*|\.\d+))\s*%\s*")
NEVER = "none"  # a level of infinity, which JSON cannot hold
_MAY_BE_EMPTY = ("fixings", "past", "dates", "barrier_dates")
_CURVE = "{ times = [...], values = [...] }"
_CASH = "{ times = [...], amounts = [...] }"


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def distinct(values: list[Any]) -> list[Any]:
    seen = set()
    for value in values:
        if value in seen:
            raise ValueError(f"has {value!r} twice: remove one")
        seen.add(value)
    return values


def _text(value: str) -> str:
    if found := re.search(r"[\x00-\x1f\x7f]", value):
        raise ValueError(f"has the control character {found[0]!r}: write one plain line")
    if not value.strip():
        raise ValueError("is empty: fill it, or remove the key")
    return value


def _one_line(value: str) -> str:
    line = " ".join(value.split())
    return line and _text(line)


Whole = Annotated[int, BeforeValidator(_whole), Field(ge=0)]
Count = Annotated[int, BeforeValidator(_whole), Field(ge=1, le=2**39)]
Positive = Annotated[float, Field(gt=0)]
Text = Annotated[str, AfterValidator(_text)]
Prose = Annotated[str, AfterValidator(_one_line)]
Name = Annotated[str, Field(max_length=LONGEST_NAME), AfterValidator(_text)]
Distinct = (Field(min_length=1), AfterValidator(distinct))


class Percentage(float):
    """A number that was written with %, so that its unit is beyond doubt."""


def parameter_value(value: Any, name: str) -> float:
    """A number, or a percentage in quotes."""
    if isinstance(value, str) and (found := _PERCENTAGE.fullmatch(value)):
        if name in (*_MAY_BE_EMPTY, "spots", "initial", "maturity", "times", "amounts"):
            raise ValueError(f"has {value!r}: give a plain number, as it is no percentage")
        value = Percentage(f"{found[1]}e-2")
    if isinstance(value, str):
        raise ValueError(f"has the text {value!r}: give a number such as 0.5, without quotes")
    if type(value) not in (int, float, Percentage) or not abs(value) <= sys.float_info.max:
        raise ValueError(f"has {value!r:.60}: give a finite number")
    return value if isinstance(value, float) else float(value)


def is_curve(value: Any) -> bool:
    return isinstance(value, dict) and "values" in value


def is_cash(value: Any) -> bool:
    return isinstance(value, dict) and "amounts" in value


def is_range(value: Any) -> bool:
    return isinstance(value, dict) and "times" not in value


def _years(time: Any) -> float:
    return (isinstance(time, str) and tenor(time)) or parameter_value(time, "times")


def _cash(table: dict[str, Any]) -> dict[str, list[float]] | float:
    """The dividends to come, in order. One that goes ex today has come off the spot already."""
    if table.keys() != {"times", "amounts"}:
        raise ValueError(f"is {table!r:.80}: write {_CASH}")
    times, amounts = table["times"], table["amounts"]
    times = times if isinstance(times, list) else [times]
    amounts = amounts if isinstance(amounts, list) else [amounts] * len(times)
    if len(times) != len(amounts):
        raise ValueError(f"has {len(times)} times and {len(amounts)} amounts: give one for each")
    totals: dict[float, float] = {}
    paid = (parameter_value(amount, "amounts") for amount in amounts)
    for time, amount in sorted(zip(map(_years, times), paid, strict=True)):
        if amount < 0:
            raise ValueError(f"has the amount {amount:g}: it cannot be negative")
        if time > 0:
            totals[time] = totals.get(time, 0.0) + amount
    return {"times": [*totals], "amounts": [*totals.values()]} if any(totals.values()) else 0.0


def _curve(table: dict[str, Any], name: str) -> dict[str, list[float]] | float:
    if name == "dividends" and any("amount" in key for key in table):
        return _cash(table)
    times, values = table.get("times"), table.get("values")
    if len(table) != 2 or not (isinstance(times, list) and isinstance(values, list)):
        raise ValueError(f"is {table!r:.80}: write {_CURVE}")
    if not 0 < len(times) == len(values):
        raise ValueError(f"has {len(times)} times and {len(values)} values: give one for each")
    return {
        "times": [_years(time) for time in times],
        "values": [parameter_value(value, name) for value in values],
    }


def _quantity(
    depth: int, draws: tuple[str, ...], file: str | None = None, curves: bool = False
) -> AfterValidator:
    """A number, lists of them up to this depth, a range to draw from, a curve, or a file's name.

    Text that holds the pattern `file` is a name.
    """

    def check(value: Any, info: ValidationInfo) -> Any:
        name = info.field_name or ""

        def nested(item: Any, levels: int) -> Any:
            if isinstance(item, list) and levels:
                if not item and name not in _MAY_BE_EMPTY:
                    raise ValueError("is empty: give an entry for each asset")
                if levels > 1 and any(not isinstance(x, list) or len(x) != len(item) for x in item):
                    raise ValueError("is not square: give a row for each asset, as long as that")
                return [nested(entry, levels - 1) for entry in item]
            if curves and isinstance(item, dict):
                return _curve(item, name)
            return parameter_value(item, name)

        if value is None:
            return value
        if file and isinstance(value, str) and re.search(file, value):
            return _text(value)
        if not isinstance(value, dict) or (
            curves and value.keys() & {"times", "values", "amounts"}
        ):
            return nested(value, depth)
        if len(value) == 1 and (kind := next(iter(value))) in draws:
            ends = value[kind] if isinstance(value[kind], list) else []
            ends = [parameter_value(end, name) for end in ends]
            if len(ends) == 2 and ends[0] <= ends[1]:
                return {kind: ends}
        forms = [f"{{ {kind} = [low, high] }}" for kind in draws] + [_CURVE] * curves
        raise ValueError(f"is {value!r:.80}: write {' or '.join(forms) or 'numbers'}")

    return AfterValidator(check)


_SHEET = r"\.[A-Za-z]{3}"  # by its suffix, since "1e-2" and "3 pct" are faulty numbers
Number = Annotated[Any, _quantity(0, ())]
Numbers = Annotated[Any, _quantity(1, ())]
Scalar = Annotated[Any, _quantity(0, ("uniform",))]
ScalarOrCurve = Annotated[Any, _quantity(0, ("uniform",), _SHEET, curves=True)]
PerAsset = Annotated[Any, _quantity(1, ("uniform",)), "per asset"]
PerAssetOrCurves = Annotated[Any, _quantity(1, ("uniform",), _SHEET, curves=True), "per asset"]
Correlation = Annotated[Any, _quantity(2, ("doust", "uniform"), r"[^\d\s.,%+-]")]


def _level(value: Any) -> float | str:
    word = value.strip().casefold() if isinstance(value, str) else None
    if value == math.inf or word in (NEVER, "inf", "infinity", "no call"):
        return NEVER
    return parameter_value(value, "trigger")


def _levels(value: Any) -> Any:
    if value is None:
        return value
    return [_level(entry) for entry in value] if isinstance(value, list) else _level(value)


Levels = Annotated[Any, AfterValidator(_levels)]


def _plain_data(settings: dict[str, Any]) -> dict[str, Any]:
    try:
        json.dumps(settings, allow_nan=False)
    except (TypeError, ValueError):
        raise ValueError("may hold finite numbers, text, lists and tables only") from None
    return settings


Settings = Annotated[dict[str, Any], AfterValidator(_plain_data)]


def _by_dimension(value: Any) -> Any:
    return value if isinstance(value, dict) else {"default": value}


# One list, or a table of lists with dimensions, and optionally "default", as its keys.
# Levels are put in order of cost, so that the last is the finest.
PointLadders = Annotated[
    dict[str, Annotated[list[Count], *Distinct, AfterValidator(lambda x: sorted(x))]],
    BeforeValidator(_by_dimension),
]
ToleranceLadders = Annotated[
    dict[str, Annotated[list[Positive], *Distinct, AfterValidator(lambda x: sorted(x)[::-1])]],
    BeforeValidator(_by_dimension),
]


def _labelled(form: str) -> BeforeValidator:
    """Numbers without labels take their own, in this form."""

    def label(value: Any) -> Any:
        values = value if isinstance(value, list) else [value]
        if all(type(entry) in (int, float) for entry in values):
            return {form.format(entry): entry for entry in distinct(values)}
        return value

    return BeforeValidator(label)


Moneyness = Annotated[dict[Name, float], Field(min_length=1), _labelled("K/S = {}")]
Strikes = Annotated[dict[Name, float], Field(min_length=1), _labelled("K = {}")]
