from pipeline.analysis.changes import differences, facts


def experiment(source=None, seed=1, **edits):
    parameters = {"title": "A", "dimensions": [3, 8], "methods": ["m"], "rate": 0.0} | edits
    return facts(parameters, {"m": {"name": "MC", "settings": {}, "source": source}}, seed)


def test_titles_figures_and_order_are_no_change():
    assert not differences(experiment(), experiment(title="B", figures=[], dimensions=[8, 3]))


def test_each_real_change_gets_a_line():
    assert differences(experiment("old"), experiment("new", seed=2, rate=0.1)) == [
        "rate changed from 0.0 to 0.1",
        "the code of method m changed",
        "seed changed from 1 to 2",
    ]
    assert differences(experiment("old"), experiment(methods=[])) == ["method m was removed"]
