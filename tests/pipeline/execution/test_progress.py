"""Whole runs on simulated workers, whose clock does not depend on this machine's."""

import pytest

from benchmarks.simulated import SimulatedPool, simulate
from pipeline.commands.runner import prepare
from pipeline.execution.study.cell import Series

SLOWNESS = {"MC": 0.1, "MC+CS": 1, "RQMC": 30}  # against the guess, which takes them to be alike


def cell_seconds(job):
    if not isinstance(job, Series):
        return 0.01
    return 1e-3 + 2e-8 * job.level["points"] * SLOWNESS[job.method.name]


def run(lab, threads, load=lambda now: 1, **keys):
    lab.write(methods=list(SLOWNESS), **keys)
    pool = SimulatedPool(threads, cell_seconds, 0.008, load, timer=lambda: 0.0)
    return simulate(prepare(lab.study, ())[1], pool), pool


def test_one_client_keeps_hundreds_of_threads_busy_with_short_cells(lab):
    busy, _ = run(lab, 200, points=[100, 4 * 10**6], repeats=12_000)
    assert busy > 0.9


@pytest.mark.parametrize("load", [lambda now: 1, lambda now: 5, lambda now: 1 + 4 * (now > 40)])
def test_the_time_left_holds_despite_wrong_guesses_and_load(lab, load):
    _, pool = run(lab, 2, load, points=[100, 10**4, 10**5, 10**6, 4 * 10**6], repeats=200)
    judged = [one for one in pool.forecasts if 0.2 < one[0] / pool.clock < 0.9]
    assert len(judged) > 100
    for now, _, left in judged:
        assert left == pytest.approx(pool.clock - now, rel=0.25)
    if load(0) == load(1e9):
        assert all(share == pytest.approx(now / pool.clock, abs=0.05) for now, share, _ in judged)


def test_nothing_is_foretold_of_a_users_method_before_a_cell_of_it_has_ended(lab):
    lab.write(points=[8], repeats=10)
    pool = SimulatedPool(2, lambda job: 100 if isinstance(job, Series) else 0.01, 0.008)
    simulate(prepare(lab.study, ())[1], pool)
    soonest = 80  # a simulated cell takes from 0.8 to 1.2 times its cost
    early = [(share, left) for now, share, left in pool.forecasts if now < soonest]
    assert early and all(share < 0.1 and left is None for share, left in early)
