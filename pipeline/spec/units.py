"""Query the units of a file's own numbers, by the engine's rules."""

from collections.abc import Iterator, Mapping
from typing import Any

import engine
from pipeline.base.errors import InputError
from pipeline.spec.schema import Terms
from pipeline.spec.sweeps import SHIFTS
from pipeline.spec.values import Percentage, is_cash, is_curve

# A file can write "25%", so here the commonest slips have an easy cure, and are refused.
_REFUSED = ("vols", "dividends", "rate")


def _bare(value: Any) -> Iterator[float]:
    """The numbers, ends of ranges and quotes of curves that were written without a unit."""
    if isinstance(value, float) and not isinstance(value, Percentage):
        yield value
    elif is_curve(value):
        yield from _bare(value["values"])
    elif isinstance(value, list | dict) and not is_cash(value):
        for entry in value.values() if isinstance(value, dict) else value:
            yield from _bare(entry)


def unit_notes(terms: Terms, more: Mapping[str, Any] | None = None, prefix: str = "") -> list[str]:
    """What looks like a slip in `terms` and `more`. Call it before any sheet is read into them."""
    notes = []
    for name, value in [*terms.parameters().items(), *(more or {}).items()]:
        rule = SHIFTS.get(name) or name.removeprefix("quanto_").removeprefix("barrier_")
        if rule in ("fixings", "dates", "weights") and not isinstance(value, list):
            continue  # a count of dates, or a weight for all
        numbers = list(_bare(value))
        if not (query := engine.query_units(rule, numbers)):
            continue
        if rule in _REFUSED:
            meant = f'"{100 * max(numbers, key=abs):g}%"'
            raise InputError(f"{prefix}{name} {query}, or {meant} if you mean that")
        notes.append(f"{prefix}{name} {query}")
    return notes
