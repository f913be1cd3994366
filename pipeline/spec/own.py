"""A user's own problem: a file with a `payoff` or an `integrand`, and the functions beside it."""

from collections.abc import Collection
from pathlib import Path

from pipeline.base.errors import InputError, suggestion
from pipeline.spec.schema import OwnFile
from pipeline.spec.sources import Source, read_source

# The functions that a file may hold, each with the argument that it is given by position.
_FUNCTIONS = {
    "payoff": {"payoff": "prices", "kink": "prices", "exact": None},
    "integrand": {"integrand": "z", "exact": None},
}
PAYOFF_FACTS = ("dimension", "strike", "dates", "fixings", "maturity", "model")


def _named_arguments(source: Source, name: str, first: str | None) -> list[str]:
    signature, given = source.functions[name], int(first is not None)
    if len(signature.positional) < given or signature.positional_only > given:
        raise InputError(
            f"{source.path}: write def {name}({first or ''}), with any further arguments by name"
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
    if role not in source.functions:
        hint = f"rename one of {', '.join(source.functions)}" if source.functions else "define one"
        raise InputError(f"{source.path} has no function {role!r}; {hint}")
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
    taken = list(dict.fromkeys(key for names in takes.values() for key in names))
    for key in settings:
        if key not in taken:
            free = [one for one in taken if one not in settings and one != "dimension"]
            hint = suggestion(key, free) if free else "remove it"
            raise InputError(
                f"settings has {key!r}, which {source.path.name} does not take; {hint}"
            )
    return OwnFile(
        file=source.path.name,
        source=source.text,
        code=source.code,
        takes=takes,
        needs=needs,
        modules=source.modules,
    )
