"""Every key of a study file. What a study leaves out takes the paper's choice."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, field_validator

from pipeline.base.errors import suggestion
from pipeline.spec import values as v
from pipeline.spec.values import Count, Distinct, Name, Positive, Prose, Table, Text, Whole

# The parameter behind each axis of a sweep. In a dataset, `rate` is the fitted rate of convergence.
SWEPT = {"interest_rate": "rate"} | {
    name: name for name in ("maturity", "nu", "spots", "vols", "dividends", "theta", "correlation")
}


def _by_axis(sweep: dict[str, Any]) -> dict[str, Any]:
    axes = {key: axis for axis, key in SWEPT.items()}
    names = v.distinct([axes.get(name, name) for name in sweep])
    for name in names:
        if name not in SWEPT:
            hint = "list them in `strikes`" if "strike" in name else suggestion(name, axes)
            raise ValueError(f"cannot sweep {name!r}: {hint}")
    return dict(sorted(zip(names, sweep.values(), strict=True)))


class Terms(Table):
    """A model and an option, but for the strike."""

    model: Literal["black_scholes", "variance_gamma"] = "black_scholes"
    option: Literal["basket", "asian", "best_of"] = "basket"
    assets: Text | None = None
    spots: v.PerAsset = None
    vols: v.PerAsset = None
    dividends: v.PerAsset = None
    theta: v.PerAsset = None
    weights: v.PerAsset = None
    correlation: v.Correlation = None
    repair_correlation: bool = False
    rate: v.Scalar = None
    nu: v.Scalar = None
    maturity: v.Scalar = None
    fixings: v.Numbers = None
    past: v.Numbers = None
    side: Literal["call", "put"] = "call"
    digital: bool = False


class Place(Table):
    """Picks problems of an experiment. What is left out means all, or the first if one is due."""

    dimension: Count | None = None
    moneyness: Name | None = None
    sweep: Annotated[dict[str, float], AfterValidator(_by_axis)] = {}


class Row(Place):
    points: Count | None = None


class Figure(Table):
    kind: Literal["error", "time", "sweep", "steps", "grid", "integrand"]
    name: Name | None = None
    title: Prose | None = None
    methods: Annotated[list[Name], *Distinct] | None = None
    problems: list[Place] = []
    tolerance: Positive = 1e-9


class Listing(Table):
    kind: Literal["times", "lambdas"]
    name: Name | None = None
    title: Prose | None = None
    methods: Annotated[list[Name], *Distinct] | None = None
    problems: list[Row] = []


def _by_kind(value: Any) -> Any:
    return {"kind": value} if isinstance(value, str) else value


class Reference(Table):
    method: Name | None = None
    rtol: Positive = 1e-11
    max_points: Count | None = None


class Experiment(Terms):
    title: Prose | None = None
    methods: Annotated[list[Name], *Distinct] = ["aSG", "QMC", "MC", "aSG+CS"]
    dimensions: Annotated[list[Count], *Distinct] | None = None
    moneyness: v.Moneyness | None = None
    strikes: v.Strikes | None = None
    points: v.PointLadders = {"default": [3 * 6**q for q in range(1, 9)]}
    tolerances: v.ToleranceLadders | None = None
    relative: bool = False
    max_points: Count = 3 * 6**8
    repeats: Count = 20
    instances: Count = 1
    sweep: dict[str, list[Any]] = {}
    reference: Reference = Reference()
    figures: list[Annotated[Figure, BeforeValidator(_by_kind)]] | None = None
    tables: list[Annotated[Listing, BeforeValidator(_by_kind)]] | None = None

    @field_validator("sweep")
    @classmethod
    def _check_sweep(cls, sweep: dict[str, list[Any]], info: ValidationInfo) -> dict[str, Any]:
        sweep = _by_axis(sweep)
        for axis, values in sweep.items():
            if not values:
                raise ValueError(f"has no values for {SWEPT[axis]}: give some")
            numbers = [v.parameter_value(value, SWEPT[axis], info) for value in values]
            sweep[axis] = sorted(v.distinct(numbers))
        return sweep


class MethodSpec(Table):
    """An engine method with settings, or a function in the user's file."""

    name: Name | None = None
    v: list[float] | None = None
    direction: list[float] | None = None
    level: Annotated[Whole, Field(le=1000)] | None = None
    factor: str | None = None
    file: Text | None = None
    function: Name | None = None
    settings: dict[str, Any] = {}
    color: Name | None = None
    marker: Name | None = None


class Measure(Place):
    kind: Literal["rate", "error", "gain", "range", "lambda"]
    experiment: Name | None = None
    method: Name | None = None
    against: Name | None = None
    points: Count | None = None


class Claim(Measure):
    text: Prose
    over: Measure | None = None
    expected: float | None = None
    at_least: float | None = None
    at_most: float | None = None


class Cluster(Table):
    kind: Literal["slurm", "pbs", "sge", "lsf", "oar", "moab", "htcondor"]
    jobs: Count = 1
    adaptive: bool = False
    host: str | None = None
    wait: Positive = 3600.0
    options: dict[str, Any] = {}


class Study(Table):
    seed: Whole = 0
    title: Prose | None = None
    time_limit: Annotated[float, Field(gt=0, le=1e6)] = 3600.0
    methods: dict[Name, MethodSpec] = {}
    experiments: Annotated[dict[Name, Experiment], Field(min_length=1)]
    claims: list[Claim] = []
    cluster: Cluster | None = None


class ClusterFile(Table):
    cluster: Cluster
