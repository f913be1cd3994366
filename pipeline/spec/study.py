"""Read a study file into a complete definition, which refers to no other file."""

import json
import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.base import provenance
from pipeline.base.errors import InputError
from pipeline.inputs.text import parse_toml, read_text
from pipeline.spec.claims import check_claim
from pipeline.spec.experiments import check_place, complete, known
from pipeline.spec.messages import validated
from pipeline.spec.methods import StudyMethod, define_method, named_method, swept_methods
from pipeline.spec.schema import Experiment, Figure, Listing, MethodSpec, Study
from pipeline.spec.sweeps import parameter
from pipeline.spec.units import unit_notes
from pipeline.spec.values import Table

FORMAT_VERSION = 3
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9¹²³]", re.IGNORECASE)  # no files on Windows
_UNUSED_BY = {"integrand": ("methods", "tolerance"), "steps": (), "grid": ()}


class Definition(Table):
    """All that a run's results depend on, and how to present them."""

    format_version: int = FORMAT_VERSION
    study: Study
    methods: dict[str, StudyMethod]
    text: str
    notes: list[str]
    engine_code: str
    versions: dict[str, str]


def file_name(name: str) -> str:
    """A name that stays inside its folder, on any system."""
    name = re.sub(r"[^\w+=-]|^-", "_", unicodedata.normalize("NFC", name))
    return name.encode()[:100].decode(errors="ignore") + "_" * bool(_DEVICES.fullmatch(name))


@contextmanager
def about(key: str) -> Iterator[None]:
    """Put the key in front of a complaint, be it ours or the engine's."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{key}: {error}") from None


def _fill_outputs(experiment: Experiment, methods: list[StudyMethod]) -> None:
    swept, multilevel = "steps" in experiment.sweep, any(one.multilevel for one in methods)
    if experiment.figures is None:
        kinds: list[Any] = ["error", "time"]
        kinds += ["bias", "work"] * swept + ["work", "levels"] * (multilevel and not swept)
        kinds += ["sweep"] * bool(experiment.sweep.keys() - {"steps"})
        experiment.figures = [Figure(kind=kind) for kind in kinds]
    if experiment.tables is None:
        experiment.tables = [Listing(kind="times")]
    needs = {} if swept else {"bias": "a sweep of `steps`"}
    needs |= {} if multilevel else {"levels": "MLMC or MLQMC among the methods"}
    if not (swept or multilevel):
        needs["work"] = "a sweep of `steps`, or MLMC or MLQMC among the methods"
    groups: dict[str, Sequence[Figure | Listing]]
    groups = {"figures": experiment.figures, "tables": experiment.tables}
    for group, items in groups.items():
        taken = {"prices", "rates", "cheapest", "bounds"} if group == "tables" else set()
        taken |= {*["bias"] * swept, *["levels"] * multilevel} if taken else set()
        for k, item in enumerate(items):
            key = f"{group}[{k}]"
            item.name = item.name or item.kind
            if file_name(item.name).casefold() in taken:
                raise InputError(f"{key} would overwrite {item.name!r}; give it a name of its own")
            taken.add(file_name(item.name).casefold())
            for unused in item.model_fields_set & {*_UNUSED_BY.get(item.kind, ["tolerance"])}:
                raise InputError(f"{key} is of kind {item.kind!r}, which takes no `{unused}`")
            if item.kind == "lambdas" and any(getattr(p, "points", None) for p in item.problems):
                raise InputError(f"{key} is of kind 'lambdas', whose problems take no `points`")
            for method in item.methods or ():
                known(method, experiment.methods, f"{key}.methods")
            for place in item.problems:
                check_place(place, experiment, f"{key}.problems")
            if item.kind == "sweep" and not experiment.sweep:
                raise InputError(f"{key} is of kind 'sweep', but nothing is swept; add a sweep")
            if item.kind in needs:
                raise InputError(f"{key} is of kind {item.kind!r}, which needs {needs[item.kind]}")


def as_toml(value: Any) -> Any:
    """A study from Python, with only the types that a file could hold. None leaves a key out."""
    if isinstance(value, Mapping):
        return {str(key): as_toml(entry) for key, entry in value.items() if entry is not None}
    if isinstance(value, list | tuple | range):
        return [as_toml(entry) for entry in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    # Only NumPy's: a labelled object of pandas would be read by position, in silence.
    return as_toml(value.tolist()) if isinstance(value, np.ndarray | np.generic) else value


def _define_methods(
    study: Study, folder: Path, origin: str
) -> tuple[dict[str, StudyMethod], dict[str, list[str]]]:
    """The methods by label, and the labels of the curves that each table of the file stands for."""
    methods: dict[str, StudyMethod] = {}
    specs: dict[str, MethodSpec] = {}
    curves = {}
    for label, spec in study.methods.items():
        with about(f"{origin}: methods.{label}"):
            variants = swept_methods(label, spec)
            for taken in (variants.keys() - {label}) & {*study.methods, *specs}:
                raise InputError(f"its sweep makes {taken!r}, which is defined already; rename one")
            methods |= {name: define_method(name, one, folder) for name, one in variants.items()}
            specs, curves[label] = specs | variants, list(variants)
    study.methods = specs
    return methods, curves


def _list_curves(experiment: Experiment, curves: dict[str, list[str]]) -> None:
    holders: list[Any] = [experiment, *(experiment.figures or ()), *(experiment.tables or ())]
    for holder in holders:
        if holder.methods:
            names = (name for label in holder.methods for name in curves.get(label, [label]))
            holder.methods = list(dict.fromkeys(names))
    if len(choices := curves.get(experiment.reference.method or "", [])) > 1:
        raise InputError(f"reference.method is swept; name one curve, such as {choices[0]!r}")


def _check_steps(experiment: Experiment, label: str, method: StudyMethod) -> Iterator[str]:
    if method.steps == "required" and not experiment.stepped:
        raise InputError(f"{method.name} needs 'steps'; add settings = {{ steps = ... }}")
    if experiment.stepped and "steps" in method.settings and not method.source:
        raise InputError(f"{label!r} has `steps`, and so has the experiment; give them once")
    if experiment.stepped and method.source and not method.steps:
        yield f"methods.{label} is not told the experiment's steps; add an argument `steps`"


def _sobol_note(study: Study, methods: dict[str, StudyMethod]) -> Iterator[str]:
    uneven = [
        points
        for experiment in study.experiments.values()
        if any(methods[m].name.startswith("RQMC") for m in experiment.methods)
        for ladder in experiment.points.values()
        for points in ladder
        if points & (points - 1)
    ]
    if uneven:
        most = max(uneven)
        yield (
            f"scrambled Sobol points (RQMC) do best at powers of two: {most:,} points may give a "
            f"larger error than {2 ** (most.bit_length() - 1):,}"
        )


def read_study(source: Path | Mapping[str, Any]) -> Definition:
    """From a file, or from what it would hold; file names then start from the working folder."""
    notes: list[str] = []
    if isinstance(source, Mapping):
        data, folder, origin = as_toml(source), Path(), "the study"
        text = json.dumps(data, indent=1, default=repr)
    else:
        text, folder, origin = read_text(source, notes), source.parent, str(source)
        data = parse_toml(text, source)
    if "experiments" not in data and data.keys() & {"options", "strike"}:
        raise InputError(f"{origin}: has options and no [experiments.NAME]; use `price` for it")
    study = validated(Study, data, origin)
    methods, curves = _define_methods(study, folder, origin)
    files: dict[str, str] = {}
    for name, experiment in study.experiments.items():
        with about(origin):
            more = {parameter(axis): values for axis, values in experiment.sweep.items()}
            more["moneyness"] = list((experiment.moneyness or {}).values())
            notes += unit_notes(experiment, more, f"experiments.{name}.")
        with about(f"{origin}: experiments.{name}"):
            if (other := files.setdefault(file_name(name).casefold(), name)) != name:
                raise InputError(f"its file would be that of {other!r}; rename one")
            complete(experiment, folder, notes)
            _list_curves(experiment, curves)
            choice = study.methods, bool(experiment.smoothing)
            for label in experiment.methods:
                with about("methods"):
                    methods[label] = methods.get(label) or named_method(label, *choice)
                    notes += _check_steps(experiment, label, methods[label])
            _fill_outputs(experiment, [methods[label] for label in experiment.methods])
            if judge := experiment.reference.method:
                with about("reference.method"):
                    methods[judge] = methods.get(judge) or named_method(judge, *choice)
    with about(origin):
        for k, claim in enumerate(study.claims):
            check_claim(claim, study, f"claims[{k}]")
    used = {m for one in study.experiments.values() for m in (*one.methods, one.reference.method)}
    notes += [
        f"methods.{label} is in no experiment's methods" for label in methods if label not in used
    ]
    return Definition(
        study=study,
        methods=methods,
        text=text,
        notes=list(dict.fromkeys([*notes, *_sobol_note(study, methods)])),
        engine_code=provenance.engine_code(),
        versions=provenance.versions(),
    )
