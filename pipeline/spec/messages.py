"""Validate against a schema, and word the failures: the key, the cause and a suggestion."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from pipeline.base.errors import InputError, misspelt, suggestion
from pipeline.spec.schema import Experiment, MethodSpec, Study

Schema = TypeVar("Schema", bound=BaseModel)
_HOMES: dict[type[BaseModel], str] = {
    Study: "at the top of a study, above its first [table]",
    Experiment: "in a study's [experiments.NAME]",
    MethodSpec: "in a study's [methods.NAME]",
}
# Other words for the very same thing, which no likeness of spelling would find.
_OTHER_WORDS = {
    word: key
    for key, words in {
        "maturity": "expiry expiration tenor",
        "vols": "volatility volatilities sigma",
        "correlation": "corr",
        "rate": "r interest_rate risk_free_rate",
        "dividends": "div dividend_yield",
    }.items()
    for word in words.split()
}


def _choices(error: Any) -> list[str]:
    return re.findall("'(.*?)'", error["msg"])


def _respelt(data: Any, location: tuple[Any, ...], choices: list[str]) -> Any:
    """The data with the word at this place as the schema spells it: PUT is put."""
    if isinstance(data, str):
        typed = re.split(r"[\s_-]+", data.strip().casefold())
        return next((word for word in choices if re.split("[_-]", word) == typed), data)
    if not location or not isinstance(data, dict | list):
        return data
    if isinstance(data, dict) and location[0] not in data:
        return _respelt(data, location[1:], choices)  # pydantic names the branches of a union too
    copy = data.copy()
    copy[location[0]] = _respelt(data[location[0]], location[1:], choices)
    return copy


def _tables(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _tables(argument)


def _keys_beside(schema: type[BaseModel], location: tuple[Any, ...]) -> list[str]:
    named = False  # whether the next part is a name that the user chose
    for part in location[:-1]:
        if not named and part in schema.model_fields:
            annotation = schema.model_fields[part].annotation
            schema, named = next(_tables(annotation), schema), str(annotation).startswith("dict")
        else:
            named = False
    return list(schema.model_fields)


def _cause(schema: type[BaseModel], error: Any) -> str:
    given = error["input"]
    match error["type"]:
        case "extra_forbidden":
            keys = _keys_beside(schema, error["loc"])
            key = error["loc"][-1]
            homes = [home for table, home in _HOMES.items() if key in table.model_fields]
            if (usual := _OTHER_WORDS.get(str(key).lower())) in keys:
                return f"is not a known key here; did you mean {usual!r}?"
            if homes and not misspelt(key, keys):
                return f"is not a known key here; it belongs {homes[0]}"
            return f"is not a known key here; {suggestion(key, keys)}"
        case "missing":
            return "is missing; add it"
        case "too_short":
            return "is empty; give at least one entry"
        case "literal_error":
            return f"is {given!r}; {suggestion(given, _choices(error))}"
        case "value_error":
            return str(error["ctx"]["error"])
        case "list_type":
            return f"is {given!r:.60}; it should be a list, in square brackets"
        case "float_type" | "int_type" | "bool_type" if isinstance(given, str):
            kind = "true or false" if error["type"] == "bool_type" else "a number"
            return f"is the text {given!r:.60}; give {kind}, without quotes"
        case "dict_type" if error["loc"] == ("methods",):
            return f"is {given!r:.60}; a list of methods belongs {_HOMES[Experiment]}"
        case "model_type" | "dict_type":
            return f"is {given!r:.60}; it should be a table, such as {{ key = value }}"
    return f"is {given!r:.60}; it {re.sub('^(Input|String) ', '', error['msg'])}"


def validated(schema: type[Schema], data: Any, path: Path | str) -> Schema:
    """An empty `path` leaves the place of the fault for the caller to name."""
    try:
        return schema.model_validate(data)
    except ValidationError as failure:
        errors, mended = failure.errors(), data
    for error in errors:
        if error["type"] == "literal_error":
            mended = _respelt(mended, error["loc"], _choices(error))
    if mended is not data and mended != data:
        return validated(schema, mended, path)
    lines = []
    for error in errors[:20]:
        parts = [part for part in error["loc"] if part not in ("default", "[key]")]
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in parts)
        lines.append(f"{path}: " * bool(path) + f"{key.lstrip('.')} {_cause(schema, error)}")
    raise InputError("\n".join(lines))
