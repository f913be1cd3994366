"""Every key of a study file. What a study leaves out takes the paper's choice."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from pipeline.spec import sweeps
from pipeline.spec import values as v
from pipeline.spec.kinds import MODELS, OPTIONS, Kind
from pipeline.spec.values import (
    Count,
    Distinct,
    Name,
    Positive,
    Prose,
    Settings,
    Table,
    Text,
    Whole,
)

NO_STRIKE = "no strike"  # the one label of `moneyness`, for problems that have none


class Quanto(Table):
    foreign_rate: v.PerAsset = None
    fx_vol: v.PerAsset = None
    correlation: v.PerAsset = None


class Barrier(Table):
    level: v.Number = None
    kind: Literal["down-and-out", "down-and-in", "up-and-out", "up-and-in"]
    dates: v.Numbers
    relative: bool = False  # the level is a share of today's, as one written with % is

    @model_validator(mode="after")
    def _share(self) -> Self:
        self.relative |= isinstance(self.level, v.Percentage)
        return self


class OwnFile(Table):
    """A user's model, payoff or integrand, as it is stored and travels."""

    file: str
    source: str
    code: str  # its identity, which comments and layout do not change
    takes: dict[str, list[str]]  # for each of its functions, the arguments that have names
    needs: dict[str, list[str]]  # those of them without a default
    modules: dict[str, str] = {}  # the files beside it that it imports


def _own_file(value: Any, info: ValidationInfo) -> Any:
    if value is None or (isinstance(value, dict) and info.context == "stored"):
        return value and OwnFile.model_validate(value)
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f'is {value!r:.60}: give the name of a Python file, such as "mine.py"')
    return value


Own = Annotated[Any, AfterValidator(_own_file)]  # a name, and an OwnFile once that is read


class Terms(Table):
    """A model and an option, but for the strike."""

    model: Literal[*MODELS] = "black_scholes"  # type: ignore[valid-type]
    option: Literal[*OPTIONS] = "basket"  # type: ignore[valid-type]
    assets: Text | None = None
    spots: v.PerAsset = None
    vols: v.PerAssetOrCurves = None
    dividends: v.PerAssetOrCurves = None
    theta: v.PerAsset = None
    variances: v.PerAsset = None
    kappa: v.PerAsset = None
    xi: v.PerAsset = None
    rho: v.PerAsset = None
    weights: v.PerAsset = None
    correlation: v.Correlation = None
    repair_correlation: bool = False
    rate: v.ScalarOrCurve = None
    quanto: Quanto | None = None
    nu: v.Scalar = None
    process: Own = None
    factors: Count | None = None
    order: Positive | None = None
    steps: Count | None = None
    maturity: v.Scalar = None
    fixings: v.Numbers = None
    past: v.Numbers = None
    side: Literal["call", "put"] = "call"
    digital: bool = False
    barrier: Barrier | None = None
    initial: v.PerAsset = None
    knocked_in: bool | None = None
    knocked_out: bool | None = None
    trigger: v.Levels = None
    coupon: v.Number = None
    protection: v.Number = None
    coupon_barrier: v.Levels = None
    memory: bool | None = None
    missed: Whole | None = None
    barrier_dates: v.Numbers = None
    payoff: Own = None
    settings: Settings | None = None

    @model_validator(mode="before")
    @classmethod
    def _model_in_a_file(cls, keys: Any) -> Any:
        """`model = "mine.py"` is short for the kind "process", with that file."""
        name = keys.get("model") if isinstance(keys, dict) and "process" not in keys else None
        if isinstance(name, str) and name.lower().endswith(".py"):
            return keys | {"model": "process", "process": name}
        return keys

    @model_validator(mode="after")
    def _own_kinds(self) -> Self:
        if self.payoff and "option" not in self.model_fields_set:
            self.option = "payoff"
        if self.process and "model" not in self.model_fields_set:
            self.model = "process"
        return self

    @property
    def kinds(self) -> tuple[Kind, Kind]:
        return MODELS[self.model], OPTIONS[self.option]

    def parameters(self) -> dict[str, Any]:
        """What is set, by name. An entry of a table goes by both names, as `quanto_fx_vol` does."""
        given = {key: value for key in _TERMS if (value := getattr(self, key)) is not None}
        for table in ("quanto", "barrier"):
            given |= {f"{table}_{key}": value for key, value in given.pop(table, ())}
        given.pop("settings", None)
        return given


_TERMS = tuple(Terms.model_fields)
PER_ASSET = tuple(
    prefix + key
    for prefix, table in (("", Terms), ("quanto_", Quanto))
    for key, field in table.model_fields.items()
    if "per asset" in field.metadata
)


class Place(Table):
    """Picks problems of an experiment. What is left out means all, or the first if one is due."""

    dimension: Count | None = None
    moneyness: Name | None = None
    sweep: Annotated[dict[str, float], BeforeValidator(sweeps.by_axis)] = {}


class Row(Place):
    points: Count | None = None


class Figure(Table):
    kind: Literal["error", "time", "sweep", "steps", "grid", "integrand", "bias", "work", "levels"]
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
    value: float | None = None  # a published figure, in continuous time
    uncertainty: Annotated[float, Field(ge=0)] | None = None


class Experiment(Terms):
    title: Prose | None = None
    integrand: Own = None
    domain: Literal["normal", "unit"] | None = None
    smooth: bool | None = None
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
    sweep: Annotated[
        dict[str, list[Any]], BeforeValidator(sweeps.by_axis), AfterValidator(sweeps.in_order)
    ] = {}
    reference: Reference = Reference()
    figures: list[Annotated[Figure, BeforeValidator(_by_kind)]] | None = None
    tables: list[Annotated[Listing, BeforeValidator(_by_kind)]] | None = None

    @property
    def strike_labels(self) -> list[str]:
        return list(self.moneyness or self.strikes or [NO_STRIKE])

    @property
    def stepped(self) -> bool:
        return self.steps is not None or "steps" in self.sweep

    @property
    def smoothing(self) -> str | None:
        """That of its default methods and its figures, or None if there is nothing to smooth."""
        if self.integrand or (self.payoff and "kink" not in self.payoff.takes):
            return None
        paper = not self.barrier and all(kind.smoothing == "CS" for kind in self.kinds)
        return "CS" if paper else "NS"


class MethodSpec(Table):
    """An engine method with settings, or a function in the user's file."""

    name: Name | None = None
    v: list[float] | None = None
    direction: list[float] | None = None
    level: Annotated[Whole, Field(le=1000)] | None = None
    factor: str | None = None
    steps: Count | None = None
    file: Text | None = None
    function: Name | None = None
    settings: Settings = {}
    sweep: Annotated[
        dict[Name, Annotated[list[Any], Field(min_length=1)]], BeforeValidator(sweeps.by_setting)
    ] = {}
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
