import pytest

from pipeline.commands.runner import prepare
from pipeline.execution.batches import LONGEST, SHORTEST, Batches
from pipeline.execution.study.backlog import Backlog
from pipeline.execution.study.cell import Series
from pipeline.execution.tasks import count_cells
from pipeline.storage.records import Results


def start(lab):
    _, plan, names = prepare(lab.study, ())
    backlog = Backlog(Results(plan), names)
    return Batches(backlog.groups, backlog.extras.values())


def drain(batches, threads):
    return list(iter(lambda: batches.take(threads), []))


def cells(taken):
    series = [job for batch in taken for job in batch if isinstance(job, Series)]
    return [(s.method_key, str(s.level), repeat) for s in series for repeat in s.repeats]


def seconds(batches, batch):
    return sum(batches.costs.each[job.group] * job.size for job in batch)


@pytest.fixture
def batches(lab):
    lab.write(methods=["MC", "QMC", "aSG+CS"], points=[10, 10**6, 10**8], repeats=2000)
    return start(lab)


@pytest.mark.parametrize("threads", [0, 2, 1000])
def test_batches_hold_every_cell_once_even_if_some_come_back(batches, threads):
    batches.give_back(batches.take(threads))
    found = cells(drain(batches, threads))
    assert (
        len(found)
        == len(set(found))
        == 3 * 2000 + 3 + 8
        == sum(one.count for one in batches.groups) - 1
    )
    assert batches.seconds_waiting == 0


def test_every_method_is_sampled_first_and_then_the_dearest_cells_go(batches):
    jobs = [job for batch in drain(batches, 2) for job in batch]
    assert jobs[0].extra.kind == "reference"
    assert len({job.method_key for job in jobs[1:15]}) == 3
    points = [job.level["points"] for job in jobs[15:]]
    assert points == sorted(points, reverse=True)


def test_cheap_cells_share_a_batch_and_dear_ones_do_not(batches):
    for batch in drain(batches, 2)[6:-1]:
        assert seconds(batches, batch) >= SHORTEST
        assert seconds(batches, batch) < 2 * LONGEST or count_cells(batch) == 1


def test_cells_that_turn_out_dear_go_out_singly(lab):
    lab.write(methods=["MC"], points=[8], repeats=50)
    batches = start(lab)
    *_, series = batches.take(1)
    assert series.size == 49
    batches.costs.learn([(series.group, 1, 5.0)])
    batches.give_back([series])
    assert [count_cells(batch) for batch in drain(batches, 1)] == [1] * 49


@pytest.mark.parametrize("threads", [1, 1000])
def test_cells_of_a_users_method_go_out_singly_until_one_has_been_timed(lab, threads):
    lab.write(points=[8], repeats=50)
    batches = start(lab)
    first = [batches.take(threads) for _ in range(11)]
    assert list(map(count_cells, first)) == [1] * 11
    batches.costs.learn([(first[-1][0].group, 1, 1e-3)])
    assert count_cells(batches.take(threads)) == 40


def test_a_cell_of_two_experiments_is_computed_once_and_fills_both(lab, cluster):
    lab.write(points=[8, 16], repeats=2)
    first = lab.study.read_text()
    lab.write(name="b", points=[16, 32], repeats=3)
    second = lab.study.read_text()
    lab.study.write_text(first + second[second.index("[experiments") :])
    status, said = lab.run("--scheduler", cluster.address)
    assert status == 0 and "9 tasks to compute (8 cells, 1 reference)" in said
    assert lab.stored() == 8 and "Finished." in lab.command("status", lab.out)[1]
