"""What a trade's own columns and the file's keys have said, against which other cells are held."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pipeline.inputs.trades.terms import PERFORMANCES, Trade, is_share
from pipeline.inputs.trades.words import NOTE, SEVERAL_LEGS, joined

_UNSTATED = {"side": "call", "digital": False, "option": "basket"}


@dataclass
class Stated:
    trade: Trade
    defaults: Mapping[str, Any]

    def _get(self, key: str) -> Any:
        return self.trade.keys.get(key, self.defaults.get(key, _UNSTATED.get(key)))

    def has(self, what: str) -> bool:
        """A key of the trade's own, or one of the traits that a `Hint` may ask for."""
        trade = self.trade
        match what:
            case "shares":  # of a level at the start
                levels = map(self._get, ("strike", "barrier_level"))
                performances = self._get("weights") == PERFORMANCES
                return self._get("option") == NOTE or performances or any(map(is_share, levels))
            case "note":
                return bool(self._get("option") == NOTE)
            case "quanto":
                return any(key.startswith("quanto_") for key in (*trade.keys, *self.defaults))
            case "initial":
                return self._get(what) is not None
            case "sign":
                return what in trade.keys or any(size.value < 0 for size in trade.sizes)
            case "notional":
                return bool(trade.sizes)
            case "face":
                return any(size.is_face for size in trade.sizes[:1])
        return what in trade.keys

    def would_change(self, key: str, value: Any) -> bool:
        """Whether the trade would be another one if it had this term."""
        keys = self.trade.keys
        kind = "down-and-in" if self._get("option") == NOTE else self._get("barrier_kind")
        if key == "sign":
            # Beside the trade's own side, this may be the client's.
            return key not in keys and self.has("sign") != (value < 0)
        if key in ("plain", "european") or value == "basket" or self._get("payoff"):
            return False
        if key == SEVERAL_LEGS:
            return "side" not in keys  # or else the row is one of the legs
        if key == "barrier":
            return not (kind or "barrier_level" in keys)
        if key == "effect":
            return keys.get(key) != value and not str(kind).endswith(value)
        if key == "barrier_kind":
            return bool(kind != value)
        return (stated := self._get(key)) is None or joined(key, stated, value) != stated
