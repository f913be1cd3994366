import pytest

from pipeline.base.errors import InputError
from pipeline.spec.messages import validated
from pipeline.spec.schema import Study


def experiment(**keys):
    return validated(Study, {"experiments": {"e": keys}}, "s.toml").experiments["e"]


def test_words_are_read_in_any_case_and_with_any_separator():
    read = experiment(side="PUT", option="Best-of", model="Variance Gamma", figures=["Error"])
    assert (read.side, read.option, read.model) == ("put", "best_of", "variance_gamma")
    assert read.figures[0].kind == "error"


def test_only_the_faults_that_remain_are_named():
    with pytest.raises(InputError) as caught:
        experiment(side="PUT", expiry=1)
    assert str(caught.value) == (
        "s.toml: experiments.e.expiry is not a known key here; did you mean 'maturity'?"
    )
