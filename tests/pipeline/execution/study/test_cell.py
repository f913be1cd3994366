import time
from types import SimpleNamespace

import numba
import pytest

from pipeline.commands.runner import prepare
from pipeline.execution import clock
from pipeline.execution.clock import Stopwatch
from pipeline.execution.study.backlog import Backlog
from pipeline.execution.study.cell import price_cell
from pipeline.plan.cells import expand
from pipeline.spec.study import read_study
from pipeline.storage.records import Results

# The method moves a clock of the test's own: by 1 for its work, and by 100 to set up or compile.
METHOD = """
from numba.core import event
from pipeline.execution import clock

seen = set()

def price(option, model, points, home):
    if not seen:
        clock.now += 10
    if points == 8 and points not in seen:
        with event.trigger_event("numba:compiler_lock"):
            clock.now += 100
        clock.now += 5
    seen.add(points)
    clock.now += 1
    return 1.0
"""


def test_a_cells_time_holds_neither_set_up_nor_compilation(lab, monkeypatch):
    (lab.home / "own.py").write_text(METHOD)
    lab.write(points=[8, 16])
    _, plan, names = prepare(lab.study, ())
    series = [job for group in Backlog(Results(plan), names).groups[::-1] for job in group.jobs]
    monkeypatch.setattr(clock, "now", 0.0, raising=False)
    monkeypatch.setattr(clock, "perf_counter", lambda: clock.now)
    seconds = [price_cell(one, 0, Stopwatch())["seconds"] for one in series]
    assert [round(s, 6) for s in seconds] == [1, 1]


def test_the_stopwatch_notices_real_compilation_and_nothing_else():
    function, watch = numba.njit(lambda x: x + 1), Stopwatch()
    function(1)
    assert watch.read()[1] > 0
    watch.start()
    function(2)
    time.sleep(0.001)
    assert watch.read()[1] == 0


def test_a_method_cannot_change_the_model_that_later_cells_share(lab, cluster):
    source = "def price(option, model, points, home):\n    model.spots[0] = 1\n    return 1"
    (lab.home / "own.py").write_text(source)
    status, said = lab.run("--scheduler", cluster.address)
    assert status == 1 and "read-only" in said


@pytest.mark.parametrize(
    "result", ["dict", "SimpleNamespace", "namedtuple('R', 'value stderr ok')"]
)
def test_what_else_a_result_holds_is_kept(lab, result):
    (lab.home / "own.py").write_text(
        "from collections import namedtuple\nfrom types import SimpleNamespace\n"
        f"def price(option, model, points, home): return {result}(value=1, stderr=0.5, ok=True)"
    )
    cells = expand(read_study(lab.study))["a"]
    series = SimpleNamespace(problem=cells.problems[0], method=cells.methods[0], seed=None)
    vars(series).update(method_key=result, level={"points": 8})
    outcome = price_cell(series, 0, Stopwatch())
    assert outcome["bound"] is None and outcome["more"] == {"stderr": 0.5, "ok": 1}
