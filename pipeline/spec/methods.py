"""A study's methods: the engine's, or a function in a user's file."""

import ast
import difflib
import gc
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

import engine
from pipeline.base.errors import InputError, suggestion
from pipeline.base.provenance import digest
from pipeline.inputs.text import read_text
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


def _check_imports(tree: ast.Module, path: Path) -> None:
    """Only this file reaches the workers, and only an edit to it recomputes the method."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            modules = ["." * node.level + (node.module or "")]
        elif isinstance(node, ast.Import):
            modules = [alias.name for alias in node.names]
        else:
            continue
        for module in modules:
            beside = path.with_name(f"{module.partition('.')[0]}.py")
            if module.startswith(".") or (beside != path and beside.is_file()):
                raise InputError(
                    f"{path}, line {node.lineno}: imports {module!r} from beside it, but a method "
                    "is one file; copy that code in, or install it as a package"
                )


def _check_settings(spec: MethodSpec, signature: ast.arguments, name: str) -> None:
    try:
        json.dumps(spec.settings, allow_nan=False)
    except (TypeError, ValueError):
        raise InputError("settings may hold finite numbers, text, lists and tables only") from None
    positional = [argument.arg for argument in (*signature.posonlyargs, *signature.args)]
    keywords = [argument.arg for argument in signature.kwonlyargs]
    supplied = (*positional[:2], *LEVEL_ARGUMENTS, "seed")
    for setting in spec.settings:
        if setting in supplied:
            raise InputError(f"settings has {setting!r}, which the study supplies; remove it")
        if setting not in positional + keywords and not signature.kwarg:
            free = [argument for argument in positional + keywords if argument not in supplied]
            hint = suggestion(setting, free) if free else "remove it"
            raise InputError(f"settings has {setting!r}, which {name} does not take; {hint}")
    required = positional[: len(positional) - len(signature.defaults)]
    required += [key for key, x in zip(keywords, signature.kw_defaults, strict=True) if x is None]
    for argument in required:
        if argument not in (*supplied, *spec.settings):
            raise InputError(f"{name} needs {argument!r}; add settings = {{ {argument} = ... }}")


def _parse(source: str, name: str) -> ast.Module:
    """Python 3.11's parser fails if a garbage collection meanwhile formats a traceback."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        return ast.parse(source, name)
    finally:
        if collecting:
            gc.enable()


def _own_method(spec: MethodSpec, path: Path) -> StudyMethod:
    """The signature says how to call it. Reading it runs none of the user's code."""
    source, name = read_text(path), spec.function or "price"
    try:
        tree = _parse(source, path.name)
        compile(tree, path.name, "exec")  # finds what parsing does not, such as a stray `return`
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}") from None
    _check_imports(tree, path)
    functions = {node.name: node.args for node in tree.body if isinstance(node, ast.FunctionDef)}
    if name not in functions:
        hint = f"set `function`: {suggestion(name, functions)}" if functions else "define one"
        raise InputError(f"{path} has no function {name!r}; {hint}")
    signature = functions[name]
    positional = [*signature.posonlyargs, *signature.args]
    keywords = [argument.arg for argument in [*positional[2:], *signature.kwonlyargs]]
    one_level = sum(level in keywords for level in LEVEL_ARGUMENTS) == 1
    if len(positional) < 2 or len(signature.posonlyargs) > 2 or not one_level:
        raise InputError(
            f"{path}: write def {name}(option, model, points) or def {name}(option, model, "
            "tolerance), and add `seed` if the method is random"
        )
    _check_settings(spec, signature, name)
    levels: Any = "points" if "points" in keywords else "tolerances"
    return StudyMethod(
        name=name,
        settings=spec.settings,
        levels=levels,
        random="seed" in keywords,
        source=source,
        file=path.name,
    )


def define_method(label: str, spec: MethodSpec, folder: Path) -> StudyMethod:
    _check_style(spec)
    given = spec.model_fields_set
    foreign = given & ({"name", *_ENGINE_SETTINGS} if spec.file else {"function", "settings"})
    if foreign:
        kind = "an engine method" if spec.file else "a method in a `file`"
        raise InputError(f"{', '.join(sorted(foreign))} belongs to {kind}; remove it")
    if spec.file:
        return _own_method(spec, folder / spec.file)
    settings = spec.model_dump(include=_ENGINE_SETTINGS, exclude_none=True)
    if not spec.name:
        try:
            engine.Method(label)
        except ValueError as error:
            raise InputError(f"has neither `file` nor `name`, and {error}") from None
    return _engine_method(spec.name or label, settings)


def named_method(label: str, defined: Iterable[str]) -> StudyMethod:
    """An engine method that an experiment lists, unless it misspells one that is `defined`."""
    try:
        return _engine_method(label, {})
    except ValueError as error:
        if close := difflib.get_close_matches(label, list(defined), 1, 0.75):
            raise InputError(f"method {label!r} is unknown; did you mean {close[0]!r}?") from None
        own = "" if "+" in label else f". A method of your own needs a [methods.{label}] table"
        raise InputError(f"{error}{own}") from None


def _engine_method(name: str, settings: dict[str, Any]) -> StudyMethod:
    integrator = engine.Method(name, **settings).integrator
    return StudyMethod(
        name=name,
        settings=settings,
        levels="points" if integrator.endswith("MC") else "tolerances",
        random=integrator in ("MC", "RQMC"),
    )
