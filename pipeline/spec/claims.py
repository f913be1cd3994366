"""Check that each of a study's claims can be measured and judged."""

from pipeline.base.errors import InputError, suggestion
from pipeline.spec.experiments import check_place, known
from pipeline.spec.schema import Claim, Measure, Study


def _check_measure(measure: Measure, study: Study, key: str) -> None:
    if measure.experiment is None and len(study.experiments) == 1:
        measure.experiment = next(iter(study.experiments))
    if measure.experiment not in study.experiments:
        hint = suggestion(measure.experiment, study.experiments)
        raise InputError(f"{key}.experiment is {measure.experiment!r}; {hint}")
    experiment = study.experiments[measure.experiment]
    check_place(measure, experiment, key)
    curve = measure.kind in ("rate", "error", "gain")
    for name, needed in (("method", curve), ("against", measure.kind == "gain")):
        known(getattr(measure, name), experiment.methods, f"{key}.{name}")
        if needed != (getattr(measure, name) is not None):
            verb = "needs" if needed else "takes no"
            raise InputError(f"{key} is of kind {measure.kind!r}, which {verb} `{name}`")
    if measure.points and measure.kind not in ("error", "gain"):
        raise InputError(f"{key} is of kind {measure.kind!r}, which takes no `points`")


def check_claim(claim: Claim, study: Study, key: str) -> None:
    if claim.at_least is None and claim.at_most is None:
        raise InputError(f"{key} cannot be judged; give at_least, at_most or both")
    if claim.at_least is not None and claim.at_most is not None and claim.at_least > claim.at_most:
        raise InputError(f"{key} can never hold; swap at_least and at_most")
    _check_measure(claim, study, key)
    if claim.over:
        claim.over.experiment = claim.over.experiment or claim.experiment
        _check_measure(claim.over, study, f"{key}.over")
