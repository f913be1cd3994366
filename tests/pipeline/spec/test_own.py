import re

import numpy as np
import pytest

from pipeline.base.errors import InputError
from pipeline.commands.runner import prepare

INTEGRAND = "def integrand(z): ...\n"
PAYOFF = "def payoff(prices): ...\n"


@pytest.fixture
def planned(tmp_path):
    def planned(source, **keys):
        (tmp_path / "f.py").write_text(source)
        role = "integrand" if "integrand" in source else "payoff"
        keys = {role: tmp_path / "f.py", "dimensions": [2], **keys}
        return prepare({"experiments": {"e": keys}}, ())[1]["e"]

    return planned


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        ("def pay(prices): ...", {}, "has no function 'payoff'; rename one of pay"),
        ("def payoff(): ...", {}, "write def payoff(prices)"),
        ("def payoff(prices, cap): ...", {}, "payoff needs 'cap'; add settings = { cap = ... }"),
        ("def payoff(s, coupon=1): ...", {"settings": {"cupon": 2}}, "did you mean 'coupon'?"),
        (PAYOFF + "kink = lambda s: s", {}, "write kink as a plain `def`"),
        (PAYOFF, {"strikes": [1]}, "strikes has no use"),
        (PAYOFF, {"side": "put"}, "side belongs to"),
        (PAYOFF, {"option": "basket"}, 'payoff belongs to option = "payoff"'),
        (PAYOFF, {"fixings": [1], "maturity": 2}, "maturity has no use"),
        (PAYOFF, {"methods": ["aSG+NS"]}, "kink"),
        (PAYOFF, {"methods": ["QMC+CS"]}, "method 'QMC+CS' on d = 2:"),
        (PAYOFF, {"figures": ["integrand"]}, "no known kink"),
        (INTEGRAND, {"vols": 0.2}, "vols has no use beside an integrand"),
        (INTEGRAND, {"sweep": {"rate": [0]}}, "rate has no use beside an integrand"),
        (INTEGRAND, {"moneyness": [1]}, "moneyness has no use beside an integrand"),
        (INTEGRAND, {"methods": ["MC+NS"]}, "method 'MC+NS' on d = 2:"),
        (INTEGRAND, {"methods": ["RQMC+IS"]}, "no kink that is known; use 'RQMC'"),
        (PAYOFF, {"methods": ["aSG+NS+CV"]}, "no kink that is known; use 'aSG'"),
        (INTEGRAND + "exact = 1.5", {}, "write exact as a plain `def`"),
    ],
)
def test_what_could_not_run_or_would_go_unused_is_refused(planned, source, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        planned(source, **keys)


def test_planning_runs_none_of_the_file_and_chooses_methods_that_apply(planned):
    for source in (INTEGRAND, PAYOFF):
        assert planned("raise SystemExit\n" + source).spec.methods == ["aSG", "QMC", "MC"]
    assert planned("raise SystemExit\ndef kink(s): ...\n" + PAYOFF).spec.methods[-1] == "aSG+NS"


def test_a_function_gets_by_name_what_it_asks_for_and_keeps_its_defaults(planned):
    source = "def payoff(s, strike, spots, dates, cap, rate=9, **more):\n    return locals()"
    keys = {"spots": [10, 30], "fixings": 2, "moneyness": [1.5], "settings": {"cap": 1, "x": "y"}}
    given = planned(source, **keys).problems[0].option.function("prices")
    expected = {"s": "prices", "strike": 30, "spots": [10, 30], "dates": [0.5, 1], "cap": 1}
    np.testing.assert_equal(given, expected | {"rate": 9, "more": {"x": "y"}})


def test_a_strike_with_a_default_is_given_only_if_the_study_has_one(planned):
    source = "def payoff(prices, strike=7):\n    return strike"
    assert [p.option.function(None) for p in planned(source).problems] == [7]
    assert [p.option.function(None) for p in planned(source, strikes=[1, 2]).problems] == [1, 2]


def test_the_code_is_the_identity_and_comments_are_not(planned):
    for source in (INTEGRAND, PAYOFF):
        key = planned(source).problems[0].key
        assert planned(f"# Mine\n\n{source}\n\n").problems[0].key == key
        assert planned(source.replace("...", "return 1")).problems[0].key != key
