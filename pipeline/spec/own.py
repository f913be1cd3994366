"""A user's own problem: a file with `paths`, a `payoff` or an `integrand`, and their like."""

from collections.abc import Collection
from pathlib import Path

from pipeline.base.errors import InputError, suggestion
from pipeline.spec.schema import OwnFile
from pipeline.spec.sources import Source, read_source

# The functions that a file may hold, the main one first, each with its arguments by position
_FUNCTIONS: dict[str, dict[str, tuple[str, ...]]] = {
    "process": {"paths": ("spots", "times", "dw")},
    "payoff": {"payoff": ("prices",), "kink": ("prices",), "exact": ()},
    "integrand": {"integrand": ("z",), "exact": ()},
}
PROCESS_FACTS = ("dimension", "factors", "rate")
PAYOFF_FACTS = ("dimension", "strike", "dates", "fixings", "maturity", "model", "initial")


def _named_arguments(source: Source, name: str, first: tuple[str, ...]) -> list[str]:
    signature, given = source.functions[name], len(first)
    if len(signature.positional) < given or signature.positional_only > given:
        raise InputError(
            f"{source.path}: write def {name}({', '.join(first)}), with any further arguments by "
            "name"
        )
    return signature.named(given)


def read_own(
    role: str, name: str, folder: Path, settings: Collection[str], facts: Collection[str]
) -> OwnFile:
    """Check that each function can be called, from `settings` and the `facts` of the problem."""
    source = read_source(folder, name)
    for function in _FUNCTIONS[role].keys() & source.other_names - source.functions.keys():
        raise InputError(
            f"{source.path}: write {function} as a plain `def` at the top level, so that its "
            "arguments can be read without running the file"
        )
    if (main := next(iter(_FUNCTIONS[role]))) not in source.functions:
        hint = f"rename one of {', '.join(source.functions)}" if source.functions else "define one"
        raise InputError(f"{source.path} has no function {main!r}; {hint}")
    takes, needs = {}, {}
    for function, first in _FUNCTIONS[role].items():
        if not (signature := source.functions.get(function)):
            continue
        named = _named_arguments(source, function, first)
        takes[function] = named + [key for key in settings if signature.open and key not in named]
        needs[function] = [key for key in named if key in signature.required]
        for key in needs[function]:
            if key not in (*settings, *facts):
                raise InputError(
                    f"{source.path}: {function} needs {key!r}; add settings = {{ {key} = ... }}, "
                    f"or name it after what the problem supplies: {', '.join(facts)}"
                )
    return OwnFile(
        file=source.path.name,
        source=source.text,
        code=source.code,
        takes=takes,
        needs=needs,
        modules=source.modules,
    )


def check_settings(settings: Collection[str], files: list[OwnFile]) -> None:
    """A model's file and a payoff's share the settings, and one of them must take each."""
    taken = list(dict.fromkeys(key for own in files for x in own.takes.values() for key in x))
    for key in (key for key in settings if key not in taken):
        free = [one for one in taken if one not in settings and one != "dimension"]
        hint = suggestion(key, free) if free else "remove it"
        names = " or ".join(dict.fromkeys(own.file for own in files))
        raise InputError(f"settings has {key!r}, which {names} does not take; {hint}")
