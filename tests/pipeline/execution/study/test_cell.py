import sys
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

# The method moves a clock of the test's own.
METHOD = """
import sys
from numba.core import event
from pipeline.execution import clock

calls = []

def price(option, model, points, home):
    if not calls:
        {first}
    calls.append(points)
    clock.now += {seconds}
    return 1.0
"""
COMPILING = 'with event.trigger_event("numba:compiler_lock"): clock.now += 100'


@pytest.mark.parametrize(
    ("first", "seconds", "repeating"),
    [
        ("clock.now += 1", 0.5, 1.5),
        ("sys.modules[home] = sys; clock.now += 10", 5, 15),
        (COMPILING, 50, 50),
        ("pass", 3, 0),
    ],
)
def test_a_first_call_is_repeated_only_if_its_set_up_may_matter(
    lab, monkeypatch, first, seconds, repeating
):
    (lab.home / "own.py").write_text(METHOD.format(first=first, seconds=seconds))
    lab.write(points=[8], repeats=1)
    _, plan, names = prepare(lab.study, ())
    (series,) = Backlog(Results(plan), names).groups[-1].jobs
    monkeypatch.setattr(clock, "now", 0.0, raising=False)
    monkeypatch.setattr(clock, "perf_counter", lambda: clock.now)
    found = [price_cell(series, 0, Stopwatch()) for _ in range(2)]
    sys.modules.pop(str(lab.home), None)
    assert [one["seconds"] for one in found] == [seconds, seconds]
    assert [one["repeating"] for one in found] == [repeating, 0]
    assert found[0]["work"] == pytest.approx(seconds, abs=0.01)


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
