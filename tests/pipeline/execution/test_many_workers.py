"""Sixteen real worker processes. Gates hold the cells, so that no assertion rests on a time."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.real_cluster import SleepingStudy, real_cluster, until
from pipeline import InputError
from pipeline.execution import watchdog

WORKERS = 16


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    with real_cluster(tmp_path_factory.mktemp("many"), WORKERS) as cluster:
        yield cluster


@pytest.fixture
def start(many, tmp_path):
    """Starts a study with its gate shut."""

    def start(cells, seconds=0.0, holds_gil=False):
        studies.append(SleepingStudy(tmp_path / str(len(studies)), cells, seconds, holds_gil))
        studies[-1].gate.touch()
        return studies[-1], threads.submit(studies[-1].run, many.client)

    studies = []
    with ThreadPoolExecutor() as threads:
        yield start
        for study in studies:
            study.gate.unlink(missing_ok=True)


def processes(calls):
    return {call.process for call in calls}


def finish(study, run):
    study.gate.unlink(missing_ok=True)
    values = run.result(180)["value"].values.ravel()
    assert set(values) == {call.cell / 2**31 for call in study.calls("end")}
    assert len(values) == study.cells


def test_slow_cells_that_hold_the_gil_spread_at_once_and_are_computed_once(start):
    study, run = start(WORKERS, 2.0, holds_gil=True)
    until(lambda: len(processes(study.calls("start"))) == WORKERS)
    finish(study, run)
    assert len(study.calls("start")) == WORKERS


def test_cells_that_met_two_wall_times_get_a_worker_each_all_at_once(many, start):
    study, run = start(WORKERS)
    for _ in range(2):
        pids = {worker.pid for worker in many.workers}
        until(lambda: pids <= processes(study.calls("start")))  # noqa: B023
        many.replace_workers(WORKERS)
    until(lambda: len(processes(study.calls("start"))) == 3 * WORKERS)
    finish(study, run)


def test_two_studies_take_turns_and_neither_waits_for_the_others_long_cells(start):
    held, held_run = start(WORKERS - 4)
    until(lambda: len(held.calls("start")) == WORKERS - 4)
    (first, first_run), (second, second_run) = start(40, 0.1), start(40, 0.1)
    until(lambda: len(first.calls("start") + second.calls("start")) == 4)
    first.gate.unlink()
    finish(second, second_run), finish(first, first_run)
    assert not held.calls("end")
    finish(held, held_run)


def test_a_worker_with_another_python_is_refused_before_it_gets_any_code(many, start):
    def pose(dask_worker):
        found = dask_worker.handlers["versions"]()
        found["host"]["python"] = "3.99.0.final.0"

        def crash(*_, **__):
            os._exit(1)

        dask_worker.handlers |= {"versions": lambda: found, "run": crash}

    known, other = set(many.client.nthreads()), many.start("Worker")
    (address,) = until(lambda: set(many.client.nthreads()) - known)
    many.client.run(pose, workers=[address])
    with pytest.raises(InputError, match=f"{address} has Python 3.99 against 3"):
        start(1)[1].result(180)
    assert other.is_alive()
    other.kill()
    until(lambda: address not in many.client.nthreads())


def test_a_frozen_worker_is_named_and_holds_up_neither_this_run_nor_the_next(
    many, start, monkeypatch, capsys
):
    monkeypatch.setattr(watchdog, "SILENCE", 2.0)
    monkeypatch.setattr(watchdog, "_SLOWER", 0)
    addresses = {pid: address for address, pid in many.client.run(os.getpid).items()}
    study, run = start(WORKERS + 4)
    frozen = until(lambda: len(calls := study.calls("start")) == WORKERS and calls)[0].process
    os.kill(frozen, signal.SIGSTOP)
    finish(study, run)
    assert f"{addresses[frozen]} has not answered" in capsys.readouterr().err
    finish(*start(WORKERS))
