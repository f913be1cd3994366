"""What became of one option or trade."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

_PRICED = (
    "notes", "reason", "warnings", "price", "error", "converged", "bounded", "method", "points",
    "seconds", "greeks_converged", "spots", "terms",
)  # fmt: skip


def _sum(one: float | None, other: float | None) -> float | None:
    return None if one is None or other is None else one + other


def _listed(numbers: np.ndarray) -> Any:
    """JSON has no NaN, so a missing estimate becomes null."""
    known = np.isfinite(numbers)
    return (numbers if known.all() else np.where(known, numbers, np.array(None))).tolist()


@dataclass(slots=True)
class Change:
    """Of a price under one scenario."""

    pnl: float | None = None
    error: float | None = None
    converged: bool = False
    bounded: bool = False
    reason: str | None = None  # why there is none
    warnings: list[str] = field(default_factory=list)


@dataclass(slots=True)
class Answer:
    name: str
    row: int | None = None  # in the trade sheet
    notional: float = 1.0
    notes: list[str] = field(default_factory=list)
    reason: str | None = None  # why it has no price, or no Greeks
    assets: list[str] | None = None
    warnings: list[str] = field(default_factory=list)
    price: float | None = None
    error: float | None = None  # None also where the method has no estimate
    converged: bool = False
    bounded: bool = False
    method: str | None = None
    points: int = 0
    seconds: float = 0.0
    greeks: dict[str, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)  # with errors
    greeks_converged: bool | None = None
    spots: list[float] = field(default_factory=list)  # with Greeks
    terms: dict[str, str | float] = field(default_factory=dict)  # as they were understood
    changes: list[Change] = field(default_factory=list)  # with a price, one for each scenario

    def held(self, figure: float | None, error: float | None) -> list[float | None]:
        """For its notional, from those for a notional of 1."""
        return [
            None if figure is None else figure * self.notional + 0.0,
            None if error is None else error * abs(self.notional),
        ]

    @property
    def value(self) -> float | None:
        return self.held(self.price, None)[0]

    @property
    def value_error(self) -> float | None:
        return self.held(None, self.error)[1]

    @property
    def failed(self) -> bool:
        return bool(self.reason) or any(change.reason for change in self.changes)

    @property
    def remarks(self) -> list[str]:
        return [*filter(None, [self.reason]), *self.warnings, *self.notes]

    def all_remarks(self, scenarios: Sequence[str]) -> list[str]:
        """With those on each of these scenarios."""
        return self.remarks + [
            f"under {name}: {text}"
            for name, change in zip(scenarios, self.changes, strict=False)
            for text in filter(None, [change.reason, *change.warnings])
        ]

    def under(self, scenario: int) -> dict[str, Any]:
        """Its value and P&L. The value is today's plus the P&L, and has both their errors."""
        change = self.changes[scenario] if self.changes else Change(reason=self.reason)
        pnl, error = self.held(change.pnl, change.error)
        return {
            "value": _sum(self.value, pnl),
            "value_error": _sum(self.value_error, error),
            "pnl": pnl,
            "pnl_error": error,
            "converged": change.converged,
            "bounded": change.bounded,
            "note": "; ".join(filter(None, [change.reason, *change.warnings])),
        }

    def entry(self, key: str) -> Any:
        """Without a price even the notional is left blank, as the row may not have been read."""
        known = self.price is not None or key in ("name", "converged", "reason")
        return getattr(self, key) if known else None

    def outcome(self) -> dict[str, Any]:
        """What building and pricing gave, as a record holds it."""
        greeks = {name: list(map(_listed, parts)) for name, parts in self.greeks.items()}
        found = {key: getattr(self, key) for key in _PRICED} | {"greeks": greeks}
        found["changes"] = list(map(asdict, self.changes))
        return {key: value for key, value in found.items() if value not in (None, [], {})}

    def take(self, outcome: dict[str, Any]) -> None:
        """Add that to what was known from reading."""
        for key in outcome.keys() & {*_PRICED} - {"notes"}:
            setattr(self, key, outcome[key])
        self.notes = [*self.notes, *outcome.get("notes", ())]
        self.changes = [Change(**change) for change in outcome.get("changes", ())]
        for name, (values, errors) in outcome.get("greeks", {}).items():
            self.greeks[name] = np.array(values, float), np.array(errors, float)

    def as_json(self) -> dict[str, Any]:
        plain = "name price error converged bounded method points seconds notional value reason"
        data = {key: self.entry(key) for key in plain.split()}
        data["notes"] = self.warnings + self.notes
        for greek, parts in self.greeks.items():
            data[greek], data[f"{greek}_error"] = map(_listed, parts)
        if self.greeks_converged is not None:
            data["greeks_converged"] = self.greeks_converged
        return data | {"assets": self.assets}


def finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None
