import pytest

from pipeline.base.errors import suggestion


@pytest.mark.parametrize(
    ("typed", "choices", "meant"),
    [
        ("stirke", ["strike", "side"], "strike"),
        ("divident", ["dividends"], "dividends"),
        ("vol", ["vols", "rtol"], "vols"),
        ("BestOf", ["best_of", "worst_of"], "best_of"),
        ("aSG+SC", ["aSG+NS", "aSG+CS", "aSG+CS2"], "aSG+CS"),
    ],
)
def test_a_slip_of_the_keyboard_gets_the_word_that_was_meant(typed, choices, meant):
    assert suggestion(typed, choices) == f"did you mean {meant!r}?"


@pytest.mark.parametrize(
    ("typed", "choices"),
    [
        ("worst_of", ["basket", "best_of"]),
        ("up-and-in", ["down-and-in", "up-and-out"]),
        ("aSG+NS", ["aSG+CS"]),
        ("aSG+CS2", ["aSG+CS"]),
        ("QMC", ["RQMC", "MC"]),
        ("ITM", ["OTM", "ATM"]),
        ("K/S = 0.9", ["K/S = 0.8"]),
        (0.5, [-0.5, 5]),
        (12, [21]),
        ("IV", ["div"]),
        ("date", ["rate"]),
        ("size", ["side"]),
        ("min_points", ["max_points"]),
    ],
)
def test_a_word_that_means_something_else_gets_all_the_choices(typed, choices):
    assert suggestion(typed, choices) == "use " + ", ".join(map(str, choices))


def test_a_long_list_is_cut_short():
    assert suggestion("x", range(500)).endswith("59 and 440 more")
