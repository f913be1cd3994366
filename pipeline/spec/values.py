"""The kinds of value in a study. Each check gives one plain sentence when it fails."""

import math
import re
import sys
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from pipeline.inputs.assets import PLAUSIBLE, query

_PERCENTAGE = re.compile(r"\s*([+-]?(\d+\.?\d*|\.\d+))\s*%\s*")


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
Name = Annotated[str, Field(max_length=80), AfterValidator(_text)]
Distinct = (Field(min_length=1), AfterValidator(distinct))


def parameter_value(value: Any, name: str, info: ValidationInfo) -> float:
    """A number, or a percentage in quotes."""
    limit = math.inf if info.context == "stored" else PLAUSIBLE.get(name, math.inf)
    if isinstance(value, str) and (found := _PERCENTAGE.fullmatch(value)):
        if name in ("spots", "maturity", "fixings", "past"):
            raise ValueError(f"has {value!r}: give a plain number, as it is no percentage")
        value, limit = float(f"{found[1]}e-2"), math.inf
    if isinstance(value, str):
        raise ValueError(f"has the text {value!r}: give a number such as 0.5, without quotes")
    if type(value) not in (int, float) or not abs(value) <= sys.float_info.max:
        raise ValueError(f"has {value!r:.60}: give a finite number")
    if abs(value) > limit:
        raise ValueError(f"{query(value)} (a percentage needs quotes)")
    return float(value)


def _quantity(depth: int, draws: tuple[str, ...], file: bool = False) -> Callable[..., Any]:
    """A number, lists of numbers up to this depth, a range to draw from, or a file's name."""

    def check(value: Any, info: ValidationInfo) -> Any:
        def nested(item: Any, levels: int) -> Any:
            if isinstance(item, list) and levels:
                if not item and info.field_name not in ("fixings", "past"):
                    raise ValueError("is empty: give an entry for each asset")
                if levels > 1 and any(not isinstance(x, list) or len(x) != len(item) for x in item):
                    raise ValueError("is not square: give a row for each asset, as long as that")
                return [nested(entry, levels - 1) for entry in item]
            return parameter_value(item, info.field_name or "", info)

        if value is None:
            return value
        if file and isinstance(value, str) and re.search(r"[^\d\s.,%+-]", value):
            return _text(value)
        if not isinstance(value, dict):
            return nested(value, depth)
        if len(value) == 1 and (kind := next(iter(value))) in draws:
            ends = nested(value[kind], 1)
            if isinstance(ends, list) and len(ends) == 2 and ends[0] <= ends[1]:
                return {kind: ends}
        forms = " or ".join(f"{{ {kind} = [low, high] }}" for kind in draws) or "numbers"
        raise ValueError(f"is {value!r}: write {forms}")

    return check


Scalar = Annotated[Any, AfterValidator(_quantity(0, ("uniform",)))]
PerAsset = Annotated[Any, AfterValidator(_quantity(1, ("uniform",)))]
Correlation = Annotated[Any, AfterValidator(_quantity(2, ("doust", "uniform"), file=True))]
Numbers = Annotated[Any, AfterValidator(_quantity(1, ()))]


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
