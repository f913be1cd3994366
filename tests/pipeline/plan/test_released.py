"""Studies of the first release keep their problems and their random streams."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from pipeline.base.provenance import digest
from pipeline.execution.study.cell import cell_seed
from pipeline.plan.cells import expand
from pipeline.spec.study import read_study

# Recorded with that release: a hash of all problems' keys, and the seed of one of the last cells.
RECORDED = {
    "paper": ("8c9f59734dd18f53d389", 4547413663996235076),
    "best_of": ("6f77a403a547aa1cd651", 8431163123057388850),
    "asian": ("0b90ec0793c7199d73e4", 368697234280818204),
    "spread": ("f40288595aa586da15bc", 3273444139062705515),
}


@pytest.mark.parametrize("name", RECORDED)
def test_keys_and_seeds_are_those_of_the_release(name):
    cells = expand(read_study(Path(__file__).with_name("released.toml")))[name]
    series = SimpleNamespace(
        seed=11, problem=cells.problems[-1], method=cells.methods[-1], level={"points": 64}
    )
    keys = digest([problem.key for problem in cells.problems])
    assert (keys, cell_seed(series, 1)) == RECORDED[name]
