"""The work of an experiment that is no cell: references, and the data of figures and tables."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from pipeline.base.errors import InputError
from pipeline.base.provenance import digest
from pipeline.plan.problems import Problem
from pipeline.spec.methods import StudyMethod
from pipeline.spec.schema import Experiment, Figure, Listing, Place
from pipeline.spec.study import Definition

Chooser = Callable[[Place], list[int]]  # the numbers of the problems at a place
Wanted = tuple[str, int, str, dict[str, Any]]  # an exhibit's name, problem, kind and settings


@dataclass(frozen=True, eq=False)
class Extra:
    key: str
    kind: str
    problem: Problem
    settings: dict[str, Any]


def extra(kind: str, problem: Problem, settings: dict[str, Any], definition: Definition) -> Extra:
    return Extra(
        digest(kind, problem.key, settings, definition.engine_code), kind, problem, settings
    )


def _named(method: StudyMethod) -> dict[str, Any]:
    return {"name": method.name, **method.settings}


def reference_settings(spec: Experiment, definition: Definition) -> dict[str, Any]:
    methods, code = [definition.methods[label] for label in spec.methods], definition.engine_code
    named = definition.methods[spec.reference.method] if spec.reference.method else None
    if named and (named.source or named.name.startswith("QMC")):
        raise InputError("reference.method must be an engine method that estimates its error")
    if named and named.key(code) in (method.key(code) for method in methods):
        raise InputError("reference.method would judge itself; name one that is not in methods")
    if named and "steps" in named.settings:
        raise InputError("reference.method has `steps`, whose bias its error leaves out; remove it")
    return {
        "method": named and _named(named),
        "avoid_auto": not named and any(method.name == "auto" for method in methods),
        "rtol": spec.reference.rtol,
        "max_points": spec.reference.max_points,
    }


def _settings(
    kind: str, item: Figure | Listing | None, spec: Experiment, definition: Definition
) -> dict[str, Any]:
    methods = [definition.methods[label] for label in item.methods or spec.methods] if item else []
    if kind == "lambdas":
        if spec.smoothing != "CS":
            raise InputError("the lambdas are those of CS, which does not apply to this problem")
        return {"vectors": [m.settings["v"] for m in methods if "v" in m.settings and not m.source]}
    if kind == "integrand":
        if not spec.smoothing:
            raise InputError("the smoothed integrand cannot be shown, as there is no known kink")
        return {} if spec.smoothing == "CS" else {"smoothing": spec.smoothing}
    start = "aSG+" if spec.smoothing else "aSG"
    grids = [m for m in methods if m.name.startswith(start) and not m.source]
    if not grids:
        example = start + (spec.smoothing or "")
        raise InputError(f"the figure {item and item.name!r} needs a method such as {example!r}")
    return {"method": _named(grids[0]), "atol": getattr(item, "tolerance", None)}


def _shown(spec: Experiment, definition: Definition, chosen: Chooser) -> Iterator[Wanted]:
    for item in [*(spec.figures or ()), *(spec.tables or ())]:
        if item.kind not in ("steps", "grid", "integrand", "lambdas"):
            continue
        kind = "grid" if item.kind == "steps" else item.kind
        numbers = [chosen(place)[0] for place in item.problems or [Place()]]
        if kind == "lambdas" and not item.problems:
            numbers = chosen(Place(moneyness=spec.strike_labels[0]))
        settings = _settings(kind, item, spec, definition)
        yield from ((f"{item.kind}:{item.name}", p, kind, settings) for p in numbers)


def exhibits_wanted(name: str, definition: Definition, chosen: Chooser) -> list[Wanted]:
    """What figures and tables show, and then what claims measure besides."""
    spec = definition.study.experiments[name]
    found = list(_shown(spec, definition, chosen))
    measures = [m for claim in definition.study.claims for m in (claim, claim.over) if m]
    for measured, kind in (("range", "integrand"), ("lambda", "lambdas")):
        # A claim is measured on every instance: of the problems shown, or else of all it covers.
        shown = {p for _, p, of, _ in found if of == kind}
        covered = {
            p for m in measures if (m.experiment, m.kind) == (name, measured) for p in chosen(m)
        }
        every = {p + k for p in (covered & shown or covered) for k in range(spec.instances)}
        # Without a name, they stay out of figures and tables.
        found += [
            (f"{kind}:", p, kind, _settings(kind, None, spec, definition))
            for p in sorted(every - shown)
        ]
    return found
