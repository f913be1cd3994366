"""A study's methods: the engine's, or a function in a user's file."""

import json
from collections.abc import Iterable
from itertools import product
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

import engine
from pipeline.base.errors import InputError, misspelt, suggestion
from pipeline.base.provenance import digest
from pipeline.spec.messages import validated
from pipeline.spec.schema import MethodSpec
from pipeline.spec.sources import Signature, read_source
from pipeline.spec.values import LONGEST_NAME, Table, distinct

_ENGINE_SETTINGS = {"v", "direction", "level", "factor", "steps"}
_MOST_CURVES = 100  # from one method's sweep; no figure could tell more apart
_MULTILEVEL = ("MLMC", "MLQMC")
LEVEL_ARGUMENTS = ("points", "tolerance")


class StudyMethod(Table):
    name: str  # the engine's name, or the function's
    settings: dict[str, Any]
    levels: Literal["points", "tolerances"]
    random: bool
    source: str | None = None  # the text of the user's file
    code: str | None = None  # its hash, without comments and layout; format 1 has none
    file: str | None = None
    modules: dict[str, str] = Field(default_factory=dict)  # the files beside it that it imports
    steps: Literal["optional", "required"] | None = None  # if it takes an experiment's `steps`
    domain: Literal["optional", "required"] | None = None  # and an integrand's `domain`

    @property
    def multilevel(self) -> bool:
        return not self.source and self.name.startswith(_MULTILEVEL)

    def key(self, engine_code: str | None) -> str:
        """Its identity. Without the code, this is the part that seeds its random streams."""
        code = engine_code and [engine_code, self.code or self.source]
        return digest(self.name, self.settings, code)

    def known_as(self, engine_code: str) -> set[str]:
        """The keys that its records may carry: format 1 hashed a file's whole text."""
        by_text = self if self.modules else self.model_copy(update={"code": None})
        return {self.key(engine_code), by_text.key(engine_code)}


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


def _check_settings(spec: MethodSpec, signature: Signature, name: str) -> None:
    supplied = (*signature.positional[:2], *LEVEL_ARGUMENTS, "seed")
    free = [argument for argument in signature.named(0) if argument not in supplied]
    for setting in spec.settings:
        if setting in supplied:
            raise InputError(f"settings has {setting!r}, which the study supplies; remove it")
        if setting not in free and not signature.open:
            hint = suggestion(setting, free) if free else "remove it"
            raise InputError(f"settings has {setting!r}, which {name} does not take; {hint}")
    for argument in signature.required:
        if argument not in (*supplied, *spec.settings, "steps", "domain"):
            raise InputError(f"{name} needs {argument!r}; add settings = {{ {argument} = ... }}")


def _own_method(spec: MethodSpec, file: str, folder: Path) -> StudyMethod:
    """The signature says how to call it."""
    source, name = read_source(folder, file), spec.function or "price"
    functions = source.functions
    if name not in functions:
        hint = f"set `function`: {suggestion(name, functions)}" if functions else "define one"
        raise InputError(f"{source.path} has no function {name!r}; {hint}")
    signature = functions[name]
    keywords = signature.named(2)
    one_level = sum(level in keywords for level in LEVEL_ARGUMENTS) == 1
    if len(signature.positional) < 2 or signature.positional_only > 2 or not one_level:
        raise InputError(
            f"{source.path}: write def {name}(option, model, points) or def {name}(option, model, "
            "tolerance), and add `seed` if the method is random"
        )
    _check_settings(spec, signature, name)
    told: dict[str, Any] = {
        key: "required" if key in signature.required else "optional"
        for key in ("steps", "domain")
        if key in keywords and key not in spec.settings
    }
    return StudyMethod(
        name=name,
        settings=spec.settings,
        levels="points" if "points" in keywords else "tolerances",
        random="seed" in keywords,
        source=source.text,
        code=source.code,
        file=source.path.name,
        modules=source.modules,
        **told,
    )


def swept_methods(label: str, spec: MethodSpec) -> dict[str, MethodSpec]:
    """A method for each combination of its swept settings, by label; or else just itself."""
    if not spec.sweep:
        return {label: spec}
    given = spec.model_dump(exclude_unset=True, exclude={"sweep"})
    for key, values in spec.sweep.items():
        if key in (spec.settings if spec.file else given.keys() & _ENGINE_SETTINGS):
            raise InputError(f"{key} is both set and swept; remove one of the two")
        if not spec.file and key not in _ENGINE_SETTINGS:
            raise InputError(f"cannot sweep {key!r}: {suggestion(key, sorted(_ENGINE_SETTINGS))}")
        try:
            distinct([json.dumps(value, default=str) for value in values])
        except ValueError as error:
            raise InputError(f"sweep.{key} {error}") from None
    if spec.color and spec.marker:
        raise InputError("with color and marker set, its curves would look alike; remove one")
    found: dict[str, MethodSpec] = {}
    for number, choice in enumerate(product(*spec.sweep.values()), 1):
        if number > _MOST_CURVES:
            raise InputError(f"its sweep makes more than {_MOST_CURVES} curves; give fewer values")
        chosen = dict(zip(spec.sweep, choice, strict=True))
        name = f"{label} ({', '.join(f'{key} = {value}' for key, value in chosen.items())})"
        if len(name) > LONGEST_NAME or not name.isprintable() or name in found:
            name = f"{label[: LONGEST_NAME - 6]} ({number})"
        own = {"settings": spec.settings | chosen}
        keys = own if spec.file else {"name": spec.name or label, **chosen}
        found[name] = validated(MethodSpec, given | keys, "sweep")
    return found


def define_method(label: str, spec: MethodSpec, folder: Path) -> StudyMethod:
    _check_style(spec)
    given = spec.model_fields_set
    foreign = given & ({"name", *_ENGINE_SETTINGS} if spec.file else {"function", "settings"})
    if foreign:
        kind = "an engine method" if spec.file else "a method in a `file`"
        raise InputError(f"{', '.join(sorted(foreign))} belongs to {kind}; remove it")
    if spec.file:
        return _own_method(spec, spec.file, folder)
    settings = spec.model_dump(include=_ENGINE_SETTINGS, exclude_none=True)
    if not spec.name:
        try:
            engine.Method(label)
        except ValueError as error:
            raise InputError(f"has neither `file` nor `name`, and {error}") from None
    return _engine_method(spec.name or label, settings)


def named_method(label: str, defined: Iterable[str], smoothable: bool = True) -> StudyMethod:
    """An engine method that an experiment lists, unless it misspells one that is `defined`.

    If its problem is not `smoothable`, no advice may name a smoothing.
    """
    try:
        return _engine_method(label, {})
    except ValueError as error:
        if not (smoothable or "is unknown" in str(error)):
            integrator, *_, accelerator = label.split("+")
            raise InputError(
                f"method {label!r}: {accelerator} needs a smoothing, and this problem has no "
                f"kink that is known; use {integrator!r}"
            ) from None
        if close := misspelt(label, defined):
            raise InputError(f"method {label!r} is unknown; did you mean {close!r}?") from None
        own = "" if "+" in label else f". A method of your own needs a [methods.{label}] table"
        raise InputError(f"{error}{own}") from None


def _engine_method(name: str, settings: dict[str, Any]) -> StudyMethod:
    integrator = engine.Method(name, **settings).integrator
    return StudyMethod(
        name=name,
        settings=settings,
        levels="points" if integrator in ("MC", "QMC", "RQMC") else "tolerances",
        random=integrator in ("MC", "RQMC", *_MULTILEVEL),
    )
