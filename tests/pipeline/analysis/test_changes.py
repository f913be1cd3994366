from pipeline.analysis.changes import differences, facts


def experiment(source=None, seed=1, code=None, **edits):
    parameters = {"title": "A", "dimensions": [3, 8], "methods": ["m"], "rate": 0.0} | edits
    method = {"name": "MC", "settings": {}, "source": source, "code": code}
    return facts(parameters, {"m": method}, seed)


def test_titles_figures_and_order_are_no_change():
    assert not differences(experiment(), experiment(title="B", figures=[], dimensions=[8, 3]))


def test_each_real_change_gets_a_line():
    assert differences(experiment("old"), experiment("new", seed=2, rate=0.1)) == [
        "rate changed from 0.0 to 0.1",
        "the code of method m changed",
        "seed changed from 1 to 2",
    ]
    assert differences(experiment("old"), experiment(methods=[])) == ["method m was removed"]


def test_a_comment_in_a_users_file_is_no_change():
    assert not differences(experiment("f", code="a"), experiment("f # why", code="a"))
    assert not differences(experiment("f"), experiment("f", code="a"))  # format 1 has no digest
    old, commented, new = (
        experiment(payoff={"file": "p.py", "source": source, "code": code})
        for source, code in (("f", "a"), ("f # why", "a"), ("g", "b"))
    )
    assert not differences(old, commented)
    assert differences(old, new) == ["the code of the payoff changed"]
