"""Read a study file into a complete definition, which refers to no other file."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from pipeline.base import provenance
from pipeline.base.errors import InputError, suggestion
from pipeline.inputs.text import parse_toml, read_text
from pipeline.spec.messages import validated
from pipeline.spec.methods import StudyMethod, define_method, named_method
from pipeline.spec.schema import (
    SWEPT,
    Claim,
    Experiment,
    Figure,
    Listing,
    Measure,
    Place,
    Study,
    Terms,
)
from pipeline.spec.terms import count_assets, read_files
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


def known(value: object, choices: Iterable[object] | None, key: str) -> None:
    options = list(choices or ())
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


def _fill_parameters(experiment: Experiment, folder: Path, notes: list[str]) -> int | None:
    """Return the number of assets, if the experiment's own numbers fix it."""
    swept, file = [SWEPT[axis] for axis in experiment.sweep], experiment.assets
    for key in swept:
        if getattr(experiment, key) is not None:
            raise InputError(f"{key} is both set and swept; remove one of the two")
    assets = count_assets(experiment, read_files(experiment, folder, notes, swept), swept)
    if file and not assets:
        raise InputError(f"the sweep replaces every column of {file}; give `dimensions` instead")
    defaults = _PAPER | (_PAPER_GAMMA if experiment.model == "variance_gamma" else {})
    if not isinstance(experiment.fixings, list):
        defaults["maturity"] = 1.0
    if assets == 1:
        defaults["correlation"] = 1.0
    for key, default in defaults.items():
        if getattr(experiment, key) is not None or key in swept:
            continue
        # Nobody who names their own assets wants the paper's random market for them.
        if file and (isinstance(default, dict) or key == "nu"):
            raise InputError(f"{key} is missing for the assets of {file}; add it")
        setattr(experiment, key, default)
    drawn = any(isinstance(getattr(experiment, key), dict) for key in Terms.model_fields)
    if experiment.instances > 1 and not drawn:
        raise InputError(
            "instances would all be alike, as nothing is drawn; remove it, or give a range such "
            "as vols = { uniform = [0.2, 0.4] }"
        )
    return assets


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
    groups: dict[str, Sequence[Figure | Listing]]
    groups = {"figures": experiment.figures, "tables": experiment.tables}
    for group, items in groups.items():
        taken = {"prices", "rates", "cheapest", "bounds"} if group == "tables" else set()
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
    if claim.at_least is not None and claim.at_most is not None and claim.at_least > claim.at_most:
        raise InputError(f"{key} can never hold; swap at_least and at_most")
    _check_measure(claim, study, key)
    if claim.over:
        claim.over.experiment = claim.over.experiment or claim.experiment
        _check_measure(claim.over, study, f"{key}.over")


def read_study(path: Path) -> Definition:
    notes: list[str] = []
    text = read_text(path, notes)
    data = parse_toml(text, path)
    if "experiments" not in data and data.keys() & {"options", "strike"}:
        raise InputError(f"{path}: has options and no [experiments.NAME]; use `price` for it")
    study = validated(Study, data, path)
    methods: dict[str, StudyMethod] = {}
    files: dict[str, str] = {}
    for label, spec in study.methods.items():
        with about(f"{path}: methods.{label}"):
            methods[label] = define_method(label, spec, path.parent)
    for name, experiment in study.experiments.items():
        with about(f"{path}: experiments.{name}"):
            if (other := files.setdefault(file_name(name).casefold(), name)) != name:
                raise InputError(f"its file would be that of {other!r}; rename one")
            _fill_axes(experiment, _fill_parameters(experiment, path.parent, notes))
            _fill_outputs(experiment)
            for label in filter(None, [*experiment.methods, experiment.reference.method]):
                with about("methods" if label in experiment.methods else "reference.method"):
                    methods[label] = methods.get(label) or named_method(label, study.methods)
    with about(str(path)):
        for k, claim in enumerate(study.claims):
            _check_claim(claim, study, f"claims[{k}]")
    used = {m for one in study.experiments.values() for m in (*one.methods, one.reference.method)}
    notes += [
        f"methods.{label} is in no experiment's methods" for label in methods if label not in used
    ]
    return Definition(
        study=study,
        methods=methods,
        text=text,
        notes=list(dict.fromkeys(notes)),
        engine_code=provenance.engine_code(),
        versions=provenance.versions(),
    )
