import pytest

from pipeline.execution.study.cell import Series
from pipeline.execution.tasks import split


@pytest.mark.parametrize("parts", [1, 2, 5, 32, 10**6])
def test_splitting_keeps_every_cell(parts):
    def cells(batch):
        return [(job.group, repeat) for job in batch for repeat in job.repeats]

    batch = [Series(None, None, "", {}, 0, list(range(n)), k) for k, n in enumerate([7, 1, 30, 2])]
    pieces = split(batch, parts)
    assert [cell for piece in pieces for cell in cells(piece)] == cells(batch) and all(pieces)
    assert min(parts, 20) <= len(pieces) <= parts
