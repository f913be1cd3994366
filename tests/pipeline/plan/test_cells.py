import pytest

from pipeline.commands.runner import prepare
from pipeline.plan import cells as plan


@pytest.mark.parametrize(
    ("keys", "limit"),
    [
        ({"repeats": 2_000_000}, plan.MAX_CELLS),
        ({"repeats": 10**6, "instances": 10**6}, plan.MAX_CELLS),
        ({"repeats": 1, "instances": 200_000}, plan.MAX_PROBLEMS),
    ],
)
def test_a_study_beyond_a_limit_is_refused_before_it_is_expanded(lab, monkeypatch, keys, limit):
    monkeypatch.setattr(plan, "Cells", None)
    lab.write(**keys)
    status, said = lab.run()
    assert status == 2 and f"the limit is {limit:,}" in said
    assert not lab.out.exists()


def test_a_deterministic_method_has_one_repeat_and_its_own_ladder(lab):
    lab.write(methods=["MC", "QMC", "aSG+CS"], points=[8, 16, 32], tolerances=[0.1], repeats=4)
    due = prepare(lab.study, ())[1]["a"].status == plan.Status.pending
    assert due.sum(axis=(1, 3)).tolist() == [[4, 4, 4], [1, 1, 1], [1, 0, 0]]


def test_plan_counts_the_tasks_and_writes_nothing(lab):
    status, said = lab.command("plan", lab.study, "--output", lab.out)
    assert status == 0 and "10 tasks to compute" in said
    assert not lab.out.exists()
