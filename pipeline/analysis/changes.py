"""What differs between two definitions of an experiment, cosmetics aside."""

from typing import Any

_COSMETIC = {"title", "figures", "tables", "methods", "repair_correlation"}


def facts(parameters: dict[str, Any], methods: dict[str, Any], seed: object) -> dict[str, Any]:
    """An experiment's settings, as one flat table."""
    flat = {key: value for key, value in parameters.items() if key not in _COSMETIC}
    flat["dimensions"] = sorted(flat["dimensions"])
    for label in parameters["methods"]:
        method = methods[label]
        flat[f"method {label}"] = {"name": method["name"], **method["settings"]}
        flat[f"the code of method {label}"] = method["source"]
    return flat | {"seed": int(str(seed))}


def differences(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    lines = []
    for key in {**old, **new}:
        before, after = old.get(key), new.get(key)
        if key.startswith("the code") and None in (before, after):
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
