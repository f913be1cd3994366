"""Read a study file into a complete definition, which refers to no other file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline import provenance
from pipeline.errors import InputError, suggestion
from pipeline.inputs.text import parse_toml, read_text
from pipeline.methods import StudyMethod, define_method
from pipeline.spec.messages import validated
from pipeline.spec.schema import Claim, Experiment, Figure, Listing, Measure, Place, Study
from pipeline.spec.terms import resolve
from pipeline.spec.values import Table

FORMAT_VERSION = 1
_PAPER = {
    "spots": {"uniform": [8.0, 20.0]},
    "vols": {"uniform": [0.3, 0.4]},
    "correlation": {"doust": [0.8, 1.0]},
    "dividends": 0.0,
    "rate": 0.0,
}
_PAPER_GAMMA = {"nu": 0.3, "theta": {"uniform": [-0.1, 0.05]}}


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
    return re.sub(r"[^\w+=-]", "_", name).encode()[:100].decode(errors="ignore")


@contextmanager
def about(key: str) -> Iterator[None]:
    """Put the key in front of a complaint, be it ours or the engine's."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{key}: {error}") from None


def known(value: object, choices: object, key: str) -> None:
    options = list(choices)  # type: ignore[call-overload]
    if value is not None and value not in options:
        hint = suggestion(value, options) if options else "there is none to choose"
        raise InputError(f"{key} has {value!r}, which the experiment lacks; {hint}")


def _fill_axes(experiment: Experiment, assets: int | None) -> None:
    if assets is not None and experiment.dimensions not in (None, [assets]):
        raise InputError(f"dimensions is {experiment.dimensions}, but {assets} assets are given")
    dimensions = experiment.dimensions = [assets] if assets else experiment.dimensions or [3, 8, 25]
    if experiment.moneyness and experiment.strikes:
        raise InputError("moneyness and strikes both set the strike; give one of them")
    if not experiment.strikes:
        experiment.moneyness = experiment.moneyness or {"ITM": 0.8, "ATM": 1.0, "OTM": 1.2}
    if experiment.tolerances is None:
        finest = {d: 9 if d <= 3 else 8 if d <= 8 else 6 for d in dimensions}
        experiment.tolerances = {
            str(d): [float(f"1e-{k}") for k in range(2, finest[d] + 1)] for d in dimensions
        }
    for key, ladders in (("points", experiment.points), ("tolerances", experiment.tolerances)):
        for name in ladders:
            known(name, [*map(str, dimensions), "default"], key)
        for dimension in dimensions:
            if str(dimension) not in ladders and "default" not in ladders:
                raise InputError(f"{key} has no ladder for dimension {dimension}; add one")


def _fill_parameters(experiment: Experiment) -> None:
    defaults = _PAPER | (_PAPER_GAMMA if experiment.model == "variance_gamma" else {})
    if not isinstance(experiment.fixings, list):
        defaults["maturity"] = 1.0
    for key in experiment.sweep:
        if getattr(experiment, key) is not None:
            raise InputError(f"{key} is both set and swept; remove one of the two")
    for key, default in defaults.items():
        if getattr(experiment, key) is None and key not in experiment.sweep:
            setattr(experiment, key, default)


def _check_place(place: Place, experiment: Experiment, key: str) -> None:
    known(place.dimension, experiment.dimensions, f"{key}.dimension")
    known(place.moneyness, experiment.moneyness or experiment.strikes, f"{key}.moneyness")
    for name, value in place.sweep.items():
        known(name, experiment.sweep, f"{key}.sweep")
        known(value, experiment.sweep[name], f"{key}.sweep.{name}")


def _fill_outputs(experiment: Experiment) -> None:
    if experiment.figures is None:
        experiment.figures = [Figure(kind="error"), Figure(kind="time")]
        experiment.figures += [Figure(kind="sweep")] * bool(experiment.sweep)
    if experiment.tables is None:
        experiment.tables = [Listing(kind="times")]
    for group, items in (("figures", experiment.figures), ("tables", experiment.tables)):
        taken = {"prices", "rates", "cheapest", "bounds"} if group == "tables" else set()
        for k, item in enumerate(items):
            key = f"{group}[{k}]"
            item.name = item.name or item.kind
            if file_name(item.name).casefold() in taken:
                raise InputError(f"{key} would overwrite {item.name!r}; give it a name of its own")
            taken.add(file_name(item.name).casefold())
            for method in item.methods or ():
                known(method, experiment.methods, f"{key}.methods")
            for place in item.problems:
                _check_place(place, experiment, f"{key}.problems")
            if item.kind == "sweep" and not experiment.sweep:
                raise InputError(f"{key} is of kind 'sweep', but nothing is swept; add a sweep")


def _check_measure(measure: Measure, study: Study, key: str) -> None:
    if measure.experiment is None and len(study.experiments) == 1:
        measure.experiment = next(iter(study.experiments))
    if measure.experiment not in study.experiments:
        hint = suggestion(measure.experiment, study.experiments)
        raise InputError(f"{key}.experiment is {measure.experiment!r}; {hint}")
    experiment = study.experiments[measure.experiment]
    _check_place(measure, experiment, key)
    curve = measure.kind in ("rate", "error", "gain")
    for name, needed in (("method", curve), ("against", measure.kind == "gain")):
        known(getattr(measure, name), experiment.methods, f"{key}.{name}")
        if needed != (getattr(measure, name) is not None):
            verb = "needs" if needed else "takes no"
            raise InputError(f"{key} is of kind {measure.kind!r}, which {verb} `{name}`")
    if measure.points and measure.kind not in ("error", "gain"):
        raise InputError(f"{key} is of kind {measure.kind!r}, which takes no `points`")
    shown = {item.kind for item in [*(experiment.figures or ()), *(experiment.tables or ())]}
    if (source := {"range": "integrand", "lambda": "lambdas"}.get(measure.kind)) not in {
        None,
        *shown,
    }:
        raise InputError(f"{key} measures what {source!r} shows; add that figure or table")


def _check_claim(claim: Claim, study: Study, key: str) -> None:
    if claim.at_least is None and claim.at_most is None:
        raise InputError(f"{key} cannot be judged; give at_least, at_most or both")
    _check_measure(claim, study, key)
    if claim.over:
        claim.over.experiment = claim.over.experiment or claim.experiment
        _check_measure(claim.over, study, f"{key}.over")


def read_study(path: Path) -> Definition:
    text = read_text(path)
    study = validated(Study, parse_toml(text, path), path)
    methods: dict[str, StudyMethod] = {}
    notes: list[str] = []
    files: dict[str, str] = {}
    for label, spec in study.methods.items():
        with about(f"{path}: methods.{label}"):
            methods[label] = define_method(label, spec, path.parent)
    for name, experiment in study.experiments.items():
        with about(f"{path}: experiments.{name}"):
            if (other := files.setdefault(file_name(name).casefold(), name)) != name:
                raise InputError(f"its file would be that of {other!r}; rename one")
            _fill_axes(experiment, resolve(experiment, path.parent, notes, experiment.sweep))
            _fill_parameters(experiment)
            _fill_outputs(experiment)
            for label in filter(None, [*experiment.methods, experiment.reference.method]):
                with about("methods"):
                    methods[label] = methods.get(label) or define_method(
                        label, None, path.parent, methods
                    )
    with about(str(path)):
        for k, claim in enumerate(study.claims):
            _check_claim(claim, study, f"claims[{k}]")
    used = {m for one in study.experiments.values() for m in (*one.methods, one.reference.method)}
    notes += [f"methods.{label} is in no experiment's methods" for label in methods.keys() - used]
    return Definition(
        study=study,
        methods=methods,
        text=text,
        notes=list(dict.fromkeys(notes)),
        engine_code=provenance.engine_code(),
        versions=provenance.versions(),
    )
