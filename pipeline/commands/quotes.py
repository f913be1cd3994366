"""The `price` command: a file of options in, their prices out."""

import json
import math
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

import engine
from pipeline.base.errors import InputError
from pipeline.base.terminal import say, show_table
from pipeline.inputs.text import parse_toml, read_text
from pipeline.plan.instances import Model, Option, method_of, model_of, option_of
from pipeline.spec.messages import validated
from pipeline.spec.schema import Terms
from pipeline.spec.study import about
from pipeline.spec.terms import check_complete, count_assets, foreign_keys, read_files
from pipeline.spec.units import unit_notes
from pipeline.spec.values import Count, Name, Whole

_GREEKS = ("delta", "gamma", "vega")


class Quote(Terms):
    name: Name | None = None
    strike: float | None = None
    method: Name = "auto"
    rtol: Annotated[float, Field(ge=0)] = 1e-6
    atol: Annotated[float, Field(ge=0)] = 0.0
    points: Count | None = None
    max_points: Count | None = None
    seed: Whole | None = None


class Book(Quote):
    """Its own keys are the defaults of its options, or describe the only option."""

    options: list[Quote] = []


def _quotes(book: Book) -> list[tuple[Quote, set[str]]]:
    """Each option with the defaults that apply to it, and the keys that override a column."""
    if not book.options:
        return [(book, set())]
    if book.name:
        raise InputError("name belongs to one option; move it under its [[options]]")
    defaults = {key: getattr(book, key) for key in book.model_fields_set - {"options"}}
    quotes, unused = [], set(defaults)
    for own in book.options:
        inherited = {k: value for k, value in defaults.items() if k not in own.model_fields_set}
        foreign = foreign_keys(own.model_copy(update=inherited)).keys()
        quote = own.model_copy(update={k: inherited[k] for k in inherited.keys() - foreign})
        quotes.append((quote, set() if own.assets else own.model_fields_set))
        unused &= foreign
    for key in sorted(unused):
        raise InputError(f"{key} belongs to {foreign_keys(quote)[key]}, which no option has")
    return quotes


def _build(quote: Quote, names: list[str] | None) -> tuple[Option, Model]:
    assets = count_assets(quote, names) or 1
    check_complete(quote, assets, quote.strike)
    method_of(quote, quote.method)
    model = model_of(quote, assets)
    return option_of(quote, model, quote.strike), model


def _price(quote: Quote, option: Option, model: Model, greeks: bool) -> dict[str, Any]:
    settings = quote.model_dump(include={"method", "rtol", "atol", "points", "max_points", "seed"})
    settings["method"] = method_of(quote, quote.method)
    result = engine.price(option, model, **settings)
    answer = {
        "name": quote.name,
        "price": result.value,
        "error": result.error if math.isfinite(result.error) else None,
        "converged": result.converged,
        "method": result.method,
        "points": result.points,
        "seconds": result.seconds,
    }
    if greeks:
        found = engine.greeks(option, model, **settings)
        for name in (*_GREEKS, *(f"{greek}_error" for greek in _GREEKS)):
            # A missing error estimate becomes null, as JSON has no NaN.
            text = json.dumps(getattr(found, name).tolist())
            answer[name] = json.loads(text, parse_constant=lambda _: None)
        answer["greeks_converged"] = found.converged
    return answer


def _show(answers: list[dict[str, Any]]) -> None:
    def number(value: float | None, digits: int) -> str:
        return "none" if value is None else f"{value:.{digits}g}"

    show_table(
        ["option", "price", "error", "converged", "method"],
        [
            [
                a["name"],
                number(a["price"], 12),
                number(a["error"], 2),
                "yes" if a["converged"] else "no",
                a["method"],
            ]
            for a in answers
        ],
    )
    for a in (answer for answer in answers if "delta" in answer):
        say(f"\nGreeks of {a['name']} (--json has the whole gamma matrix)")
        rows = []
        for k in range(len(a["delta"])):
            row = [a["assets"][k] if a["assets"] else str(k + 1)]
            for greek in _GREEKS:
                for name, digits in ((greek, 8), (f"{greek}_error", 2)):
                    row.append(number(a[name][k][k] if greek == "gamma" else a[name][k], digits))
            rows.append(row)
        show_table(["asset", *(word for greek in _GREEKS for word in (greek, "error"))], rows)


def print_quotes(path: Path, greeks: bool, as_json: bool) -> None:
    notes: list[str] = []
    data = parse_toml(read_text(path, notes), path)
    if "experiments" in data:
        raise InputError(f"{path}: is a study; use `run`, or see `init book` for a price file")
    book = validated(Book, data, path)
    with about(str(path)):
        quotes = _quotes(book)
    built = []
    for k, (quote, overriding) in enumerate(quotes):
        quote.name = quote.name or f"option {k + 1}"
        with about(f"{path}: {quote.name}"):
            notes += unit_notes(quote)
            names = read_files(quote, path.parent, notes, overriding)
            built.append((quote, names, *_build(quote, names)))
    for note in dict.fromkeys(notes):
        print(f"Note: {note}", file=sys.stderr)
    answers = []
    for quote, names, option, model in built:
        with about(f"{path}: {quote.name}"), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", engine.ConvergenceWarning)
            answers.append(_price(quote, option, model, greeks) | {"assets": names})
        for warning in caught:
            print(f"Warning: {quote.name}: {warning.message}", file=sys.stderr)
    if as_json:
        say(json.dumps(answers, indent=2))
    else:
        _show(answers)
