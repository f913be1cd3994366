"""A study's methods: the engine's, or a function in a user's file."""

import ast
import difflib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

import engine
from pipeline.errors import InputError, suggestion
from pipeline.inputs.text import read_text
from pipeline.provenance import digest
from pipeline.spec.schema import MethodSpec
from pipeline.spec.values import Table

_ENGINE_SETTINGS = {"v", "direction", "level", "factor"}
LEVEL_ARGUMENTS = ("points", "tolerance")


class StudyMethod(Table):
    name: str  # the engine's name, or the function's
    settings: dict[str, Any]
    levels: Literal["points", "tolerances"]
    random: bool
    source: str | None = None  # the text of the user's file
    file: str | None = None

    def key(self, engine_code: str | None) -> str:
        """Its identity. Without the code, this is the part that seeds its random streams."""
        return digest(self.name, self.settings, engine_code and [engine_code, self.source])

    def for_engine(self) -> engine.Method:
        return engine.Method(self.name, **self.settings)


def _check_style(spec: MethodSpec) -> None:
    if spec.color or spec.marker:
        from matplotlib.colors import is_color_like
        from matplotlib.markers import MarkerStyle

        if spec.color and not is_color_like(spec.color):
            raise InputError(f"color is {spec.color!r}; give a name such as 'teal', or '#008080'")
        if spec.marker and spec.marker not in MarkerStyle.filled_markers:
            raise InputError(
                f"marker is {spec.marker!r}; use {' '.join(MarkerStyle.filled_markers)}"
            )


def _own_method(spec: MethodSpec, path: Path) -> StudyMethod:
    """The signature says how to call it. Reading it runs none of the user's code."""
    source, name = read_text(path), spec.function or "price"
    try:
        body = ast.parse(source).body
        json.dumps(spec.settings, allow_nan=False)
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}") from None
    except (TypeError, ValueError):
        raise InputError("settings may hold finite numbers, text, lists and tables only") from None
    functions = {node.name: node.args for node in body if isinstance(node, ast.FunctionDef)}
    if name not in functions:
        hint = f"set `function`: {suggestion(name, functions)}" if functions else "define one"
        raise InputError(f"{path} has no function {name!r}; {hint}")
    signature = functions[name]
    positional = [*signature.posonlyargs, *signature.args]
    keywords = [argument.arg for argument in [*positional[2:], *signature.kwonlyargs]]
    if len(positional) < 2 or sum(level in keywords for level in LEVEL_ARGUMENTS) != 1:
        raise InputError(
            f"{path}: write def {name}(option, model, points) or def {name}(option, model, "
            "tolerance), and add `seed` if the method is random"
        )
    free = [keyword for keyword in keywords if keyword not in (*LEVEL_ARGUMENTS, "seed")]
    for setting in spec.settings:
        if setting not in free and not signature.kwarg:
            raise InputError(f"settings has {setting!r}, which {name} does not take; remove it")
    levels: Any = "points" if "points" in keywords else "tolerances"
    return StudyMethod(
        name=name,
        settings=spec.settings,
        levels=levels,
        random="seed" in keywords,
        source=source,
        file=path.name,
    )


def define_method(
    label: str, spec: MethodSpec | None, folder: Path, others: Iterable[str] = ()
) -> StudyMethod:
    spec = spec or MethodSpec()
    _check_style(spec)
    given = spec.model_fields_set
    foreign = given & ({"name", *_ENGINE_SETTINGS} if spec.file else {"function", "settings"})
    if foreign:
        kind = "an engine method" if spec.file else "a method in a `file`"
        raise InputError(f"{', '.join(sorted(foreign))} belongs to {kind}; remove it")
    if spec.file:
        return _own_method(spec, folder / spec.file)
    settings = spec.model_dump(include=_ENGINE_SETTINGS, exclude_none=True)
    try:
        integrator = engine.Method(spec.name or label, **settings).integrator
    except ValueError:
        if close := difflib.get_close_matches(label, list(others), 1, 0.75):
            raise InputError(f"method {label!r} is unknown; did you mean {close[0]!r}?") from None
        raise
    return StudyMethod(
        name=spec.name or label,
        settings=settings,
        levels="points" if integrator.endswith("MC") else "tolerances",
        random=integrator in ("MC", "RQMC"),
    )
