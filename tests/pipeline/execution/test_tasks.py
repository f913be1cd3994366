import pytest

from pipeline.commands.runner import prepare
from pipeline.execution.tasks import BATCH_SECONDS, Series, Work, cost, size, split
from pipeline.storage.records import Results


def cells(batches):
    series = [job for batch in batches for job in batch if isinstance(job, Series)]
    return [(s.method_key, str(s.level), repeat) for s in series for repeat in s.repeats]


@pytest.fixture
def work(lab):
    lab.write(methods=["MC", "QMC", "aSG+CS"], points=[10, 10**4, 10**8], repeats=2000)
    _, plan, names = prepare(lab.study, ())
    return Work(Results(plan), names)


def test_batches_hold_every_cell_once_with_the_dearest_first(work):
    batches = list(work.batches())
    assert len(cells(batches)) == len(set(cells(batches))) == 3 * 2000 + 3 + 8 == work.count - 1
    each = [job.each for batch in batches for job in batch if isinstance(job, Series)]
    assert each == sorted(each, reverse=True)


def test_cheap_cells_share_a_batch_and_dear_ones_do_not(work):
    for batch in list(work.batches())[1:-1]:
        assert sum(map(cost, batch)) >= BATCH_SECONDS
        assert sum(map(cost, batch)) < 3 * BATCH_SECONDS or sum(map(size, batch)) == 1


@pytest.mark.parametrize("parts", [1, 2, 32, 10**6])
def test_splitting_keeps_every_cell(work, parts):
    *_, batch, _ = work.batches()
    pieces = split(batch, parts)
    assert cells(pieces) == cells([batch]) and all(pieces)
    assert (len(pieces) > 1) == (parts > 1)
