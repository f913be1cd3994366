"""The kinds of value in a study. Each check gives one plain sentence when it fails."""

import math
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from pipeline.inputs.assets import PLAUSIBLE, query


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


Whole = Annotated[int, BeforeValidator(_whole), Field(ge=0)]
Count = Annotated[int, BeforeValidator(_whole), Field(ge=1, le=2**39)]
Positive = Annotated[float, Field(gt=0)]
Name = Annotated[str, Field(min_length=1, max_length=80, pattern=r"^[^\x00-\x1f]*$")]
Distinct = (Field(min_length=1), AfterValidator(distinct))


def parameter_value(value: Any, name: str, info: ValidationInfo) -> float:
    """A number, or a percentage in quotes."""
    if isinstance(value, str) and value.strip().endswith("%"):
        try:
            return float(value.strip()[:-1].strip() + "e-2")
        except ValueError:
            pass
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"has {value!r}: give a finite number")
    if abs(value) > PLAUSIBLE.get(name, math.inf) and info.context != "stored":
        raise ValueError(f"{query(value)} (a percentage needs quotes)")
    return float(value)


def _quantity(depth: int, draws: tuple[str, ...], file: bool = False) -> Callable[..., Any]:
    """A number, lists of numbers up to this depth, a range to draw from, or a file's name."""

    def check(value: Any, info: ValidationInfo) -> Any:
        def nested(item: Any, levels: int) -> Any:
            if isinstance(item, list) and levels:
                return [nested(entry, levels - 1) for entry in item]
            return parameter_value(item, info.field_name or "", info)

        if value is None or (file and isinstance(value, str) and not value.endswith("%")):
            return value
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
PointLadders = Annotated[
    dict[str, Annotated[list[Count], *Distinct]], BeforeValidator(_by_dimension)
]
ToleranceLadders = Annotated[
    dict[str, Annotated[list[Positive], *Distinct]], BeforeValidator(_by_dimension)
]
