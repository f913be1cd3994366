"""What differs between two definitions of an experiment, cosmetics aside."""

from dataclasses import dataclass
from typing import Any

_COSMETIC = {"title", "figures", "tables", "methods", "repair_correlation"}


@dataclass(frozen=True, eq=False)
class _Code:
    """A user's file. Its digest leaves out comments and layout; format 1 stored only the text."""

    text: str
    digest: str | None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Code):
            return False
        both = self.digest and other.digest
        return self.digest == other.digest if both else self.text == other.text


def _code(own: dict[str, Any]) -> _Code | None:
    return _Code(own["source"], own.get("code")) if own["source"] else None


def facts(parameters: dict[str, Any], methods: dict[str, Any], seed: object) -> dict[str, Any]:
    """An experiment's settings, as one flat table."""
    flat = {key: value for key, value in parameters.items() if key not in _COSMETIC}
    flat["dimensions"] = sorted(flat["dimensions"])
    if reference := flat.get("reference"):  # an earlier format has fewer keys
        flat["reference"] = {key: value for key, value in reference.items() if value is not None}
    for label in parameters["methods"]:
        method = methods[label]
        flat[f"method {label}"] = {"name": method["name"], **method["settings"]}
        flat[f"the code of method {label}"] = _code(method)
    for key in ("process", "payoff", "integrand"):
        if own := flat.pop(key, None):
            flat[f"the code of the {key}"] = _code(own)
    return flat | {"seed": int(str(seed))}


def differences(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    lines = []
    for key in {**old, **new}:
        before, after = old.get(key), new.get(key)
        if key.startswith("the code of method") and None in (before, after):
            continue
        if before is None and after is not None:
            lines.append(f"{key} was added")
        elif after is None and before is not None:
            lines.append(f"{key} was removed")
        elif before != after:
            short = len(f"{before}{after}") < 120 and not key.startswith("the code")
            values = f" from {before} to {after}".replace("'default': ", "") if short else ""
            lines.append(f"{key} changed{values}")
    return lines
