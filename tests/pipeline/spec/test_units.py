import pytest

import engine
from pipeline.base.errors import InputError
from pipeline.plan.cells import expand
from pipeline.spec.study import read_study

pytestmark = pytest.mark.filterwarnings("error::engine.InputWarning")


def notes(**keys):
    definition = read_study({"experiments": {"e": {"dimensions": [2], **keys}}})
    expand(definition)
    return definition.notes


@pytest.mark.parametrize(
    ("keys", "name", "value"),
    [
        ({"maturity": 365}, "maturity", 365),
        ({"sweep": {"maturity": [90, 180]}}, "maturity", 180),
        ({"maturity": {"uniform": [30, 90]}}, "maturity", 90),
        ({"weights": [40, 60]}, "weights", [40, 60]),
        ({"moneyness": [80, 100, 120]}, "moneyness", 120),
        ({"option": "asian", "fixings": [30, 60]}, "fixings", [30, 60]),
        ({"quanto": {"foreign_rate": 0, "fx_vol": 10, "correlation": 0}}, "quanto_fx_vol", 10),
    ],
)
def test_a_likely_slip_gets_one_note_in_the_engines_words(keys, name, value):
    query = engine.query_units(name.removeprefix("quanto_"), value)
    assert notes(**keys) == [f"experiments.e.{name} {query}"]


@pytest.mark.parametrize(
    "keys",
    [
        {"vols": "350%"},
        {"sweep": {"rate": ["60%"]}},
        {"dividends": {"times": [1], "values": ["40%"]}},
        {"option": "asian", "fixings": 52},
        {"barrier": {"level": 80, "kind": "up-and-out", "dates": 52}},
    ],
)
def test_a_unit_that_is_spelled_out_and_a_count_of_dates_get_none(keys):
    assert notes(**keys) == []


@pytest.mark.parametrize(
    "keys", [{"vols": [0.2, 25]}, {"sweep": {"vols": [25]}}, {"sweep": {"vols_shift": [25]}}]
)
def test_a_bare_percentage_is_refused_with_both_cures(keys):
    with pytest.raises(InputError, match=r'write 0\.25 for 25%, or "2500%" if you mean that'):
        notes(**keys)
