"""From a file's numbers, ranges and sweeps to the engine's models."""

import hashlib
import warnings
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

import engine
from pipeline.base.errors import InputError
from pipeline.base.provenance import digest
from pipeline.plan.functions import bound
from pipeline.spec.kinds import Kind
from pipeline.spec.schema import PER_ASSET, Terms
from pipeline.spec.sweeps import SHIFTS, TABLES, key_of
from pipeline.spec.values import is_cash, is_curve, is_range

Model = Any  # what a row of the table of kinds builds
Option = Any
T = TypeVar("T", bound=Terms)
_MOST_ASSETS = 2520  # the engine's limit, tested here before matrices of that size are drawn
# Keys of a kind that are no arguments of its class
_APPLIED_APART = ("steps", "barrier", "process", "settings", "initial", "knocked_out")


def _draw(value: Mapping[str, list[float]], name: str, dimension: int, stream: list[int]) -> Any:
    """Uniform numbers come from a hash, so no library's release can change an instance."""
    ((kind, (low, high)),) = value.items()
    words = hashlib.shake_128(digest(name, dimension, stream).encode()).digest(8 * dimension)
    drawn = low + (high - low) * ((np.frombuffer(words, "<u8") >> 11) / 2.0**53)
    if kind == "doust":
        return engine.doust_correlation(drawn[:-1])
    return drawn if name in PER_ASSET else float(drawn[0])


def _shifted(value: Any, shift: float) -> Any:
    if is_cash(value):
        raise InputError("dividends_shift moves yields, and some dividends are cash; remove it")
    if is_curve(value):
        return value | {"values": _shifted(value["values"], shift)}
    return [_shifted(entry, shift) for entry in value] if isinstance(value, list) else value + shift


def instance(terms: T, dimension: int, stream: list[int], swept: Mapping[str, float]) -> T:
    """A copy with numbers in place of the ranges, and with these values of a sweep."""
    if dimension > _MOST_ASSETS:
        raise InputError(
            f"dimensions has {dimension}, beyond the engine's limit of {_MOST_ASSETS:,}"
        )
    ranges = {name: value for name, value in terms.parameters().items() if is_range(value)}
    values = {name: _draw(value, name, dimension, stream) for name, value in ranges.items()}
    copy = terms.model_copy()
    # Shifts come last, since they move what is drawn or swept.
    for name, value in sorted([*values.items(), *swept.items()], key=lambda x: x[0] in SHIFTS):
        key = key_of(name)
        before, entry = getattr(copy, key), {name.removeprefix(f"{key}_"): value}
        if name in SHIFTS:
            value = _shifted(before, value)
        elif key in TABLES:
            value = (before or {}) | entry if key == "settings" else before.model_copy(update=entry)
        setattr(copy, key, value)
    return copy


def quietly(build: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    """A file's units are queried as it is read, while it is still known which were spelled out."""
    with warnings.catch_warnings(action="ignore", category=engine.InputWarning):
        return build(*arguments, **keywords)


def _with_curves(value: Any) -> Any:
    if isinstance(value, list) and dict in map(type, value):
        return [_with_curves(entry) for entry in value]
    if is_cash(value):
        return quietly(engine.CashDividends, **value)
    return quietly(engine.Curve, **value) if is_curve(value) else value


def arguments_of(terms: Terms, kind: Kind) -> dict[str, Any]:
    given = ((key, getattr(terms, key, None)) for key in kind.keys)
    return {key: x for key, x in given if x is not None and key not in _APPLIED_APART}


def model_of(terms: Terms, assets: int) -> Model:
    kind, _ = terms.kinds
    arguments: dict[str, Any] = {"correlation": 1.0} if "correlation" in kind.keys else {}
    for key, value in arguments_of(terms, kind).items():
        try:
            arguments[key] = _with_curves(value)
        except ValueError as error:
            raise InputError(f"{key}: {error}") from None
    arguments["spots"] = np.broadcast_to(terms.spots, assets)
    if terms.quanto:
        arguments["quanto"] = quietly(engine.Quanto, **dict(terms.quanto))
    if terms.process:
        facts = {"dimension": assets, "rate": 0.0} | arguments
        arguments["function"] = bound(terms.process, "paths", terms.settings or {}, facts)
    return quietly(kind.build, **arguments)


def method_of(terms: Terms, name: str) -> engine.Method:
    return engine.Method(name, steps=terms.steps)
