import json
import os
import signal
import time

import pytest
from distributed import Client

import pipeline
from pipeline.plan.cells import Status


def test_a_killed_workers_tasks_run_again(lab):
    lab.trap("wait")
    run = lab.start("--workers", 1)
    os.kill(lab.trapped(), signal.SIGKILL)
    lab.trap(None)
    assert run.wait(180) == 0, run.output()
    assert (lab.data()["status"] == Status.done).all()


def test_only_the_cell_that_kills_its_worker_is_blamed(lab, cluster):
    lab.write(methods=["own", "MC"], points=[8, 16], repeats=1)  # all in one batch
    lab.trap("die", 16)
    status, said = lab.run("--workers", 1)
    assert status == 1 and "keeps killing its worker" in said
    assert lab.data()["status"].values.ravel().tolist() == [0, Status.failed, 0, 0]
    lab.assert_resumes(cluster)


@pytest.mark.parametrize(
    ("trap", "reason"),
    [
        ("raise", "ArithmeticError: no luck (own.py, line 11)"),
        ("exit", "SystemExit: 3"),
        ("nan", "not a finite price"),
    ],
)
def test_a_failure_is_recorded_with_its_reason_and_retried(lab, cluster, trap, reason):
    lab.trap(trap, lab.MIDDLE)
    status, said = lab.run("--scheduler", cluster.address)
    assert status == 1 and reason in said
    assert lab.data()["status"][0, :, 0].values.tolist() == [0, Status.failed, 0]
    status, said = lab.command("status", lab.out)
    assert status == 1 and reason in said
    lab.assert_resumes(cluster)


def test_a_cell_past_its_time_limit_fails_and_its_batch_goes_on(lab, cluster):
    lab.write("time_limit = 3", points=[8, 16, 32], repeats=1)
    lab.trap("wait", 16)
    status, said = lab.run("--scheduler", cluster.address)
    assert status == 1 and "ran past the time limit of 3 s" in said
    assert lab.data()["status"].values.ravel().tolist() == [0, Status.failed, 0]
    lab.assert_resumes(cluster)


def test_a_worker_is_replaced_if_its_overdue_cell_cannot_be_stopped(lab):
    lab.write("time_limit = 3", points=[8, 16], repeats=1)
    lab.trap("block", 16)
    status, said = lab.run("--workers", 1)
    assert status == 1 and "ran past the time limit" in said
    assert lab.data()["status"].values.ravel().tolist() == [0, Status.failed]
    assert lab.calls()[0][0] != lab.calls()[-1][0]


def test_a_worker_frozen_past_the_time_limit_ends_itself(lab, new_cluster):
    def hurry():
        from pipeline.execution import worker

        worker.GRACE = 0

    cluster = new_cluster()
    worker = cluster.add_worker()
    lab.write("time_limit = 2")
    lab.trap("freeze")
    with Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(1, timeout=180)
        client.run(hurry)
    status, said = lab.run("--scheduler", cluster.address, "--wait", 3)
    assert worker.wait(60) == 1
    assert status == 1 and "has had no worker for 3 s" in said
    assert lab.calls()[-1][1] == lab.LAST


def test_fail_fast_stops_at_the_first_failure(lab, cluster):
    lab.trap("raise", lab.FIRST)
    lab.trap("wait")
    status, said = lab.run("--scheduler", cluster.address, "--fail-fast")
    assert status == 1 and "Stopped at the first failure" in said
    assert (lab.data()["status"] == Status.failed).sum() == 1
    assert (lab.data()["status"][0, 0] == Status.pending).all()
    lab.assert_resumes(cluster)


def test_a_lost_scheduler_stops_the_run_and_loses_nothing(lab, cluster, new_cluster):
    doomed = new_cluster()
    worker = doomed.add_worker()
    lab.trap("wait")
    run = lab.start("--scheduler", doomed.file)
    lab.trapped()
    doomed.scheduler.kill()
    assert run.wait(180) == 1
    assert "scheduler was lost" in run.output() and "Traceback" not in run.output(), run.output()
    worker.kill()
    worker.wait()
    lab.assert_resumes(cluster)


def test_the_scheduler_holds_few_tasks_and_nothing_afterwards(lab, cluster):
    def watch(dask_scheduler):
        from distributed import SchedulerPlugin

        class Counter(SchedulerPlugin):
            most = 0

            def transition(self, *_, **__):
                self.most = max(self.most, len(dask_scheduler.tasks))

        dask_scheduler.add_plugin(Counter(), name="counter")
        return set(dask_scheduler.extensions["queues"].queues)

    lab.write(repeats=50)
    before = cluster.client.run_on_scheduler(watch)
    pipeline.run(lab.study, lab.out, client=cluster.client)
    most = cluster.client.run_on_scheduler(
        lambda dask_scheduler: dask_scheduler.plugins.pop("counter").most
    )
    assert lab.stored() == 150
    assert 2 <= most <= 2 * 4  # two for each thread; a release may arrive just after the next task

    def queues(dask_scheduler):
        return set(dask_scheduler.extensions["queues"].queues)

    lab.until(lambda: cluster.client.run_on_scheduler(queues) <= before)


def test_different_failures_are_shown_as_they_happen_and_counted_apart(lab, cluster):
    lab.trap("raise", lab.FIRST)
    lab.trap("nan", lab.MIDDLE)
    lab.trap("wait")
    run = lab.start("--scheduler", cluster.address)
    lab.until(lambda: "no luck" in run.output() and "not a finite price" in run.output())
    assert run.output().count("a: own is failing on d = 3, ATM") == 2
    lab.trap(None)
    assert run.wait(120) == 1
    remarks = json.loads(lab.data().attrs["remarks"])
    assert {why.partition(":")[0]: count for *_, count, why in remarks} == {
        "ArithmeticError": 3,
        "ValueError": 3,
    }


def test_a_paused_worker_is_named_and_its_tasks_move_or_the_run_stops(lab, new_cluster):
    def limit(memory, dask_worker):
        dask_worker.memory_manager.memory_limit = memory

    cluster = new_cluster()
    cluster.add_worker("--memory-limit", "100GB")
    with Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(1, timeout=180)
        (worker,) = client.nthreads()
        lab.trap("wait", lab.FIRST)
        run = lab.start("--scheduler", cluster.address, "--wait", 2)
        lab.until(lab.calls)
        client.run(limit, 1)
        lab.until(lambda: not client.sync(client.scheduler.ncores_running))
        time.sleep(4)
        assert run.poll() is None, "a cell that is being computed has to be waited for"
        lab.trap(None, lab.FIRST)
        assert run.wait(120) == 1 and "every worker has been paused" in run.output(), run.output()
        status, said = lab.run("--scheduler", cluster.address, "--wait", 0.1)
        assert status == 2 and "paused for lack of memory" in said

        client.run(limit, 10**11)
        lab.trap("wait", lab.FIRST)
        (lab.home / "calls").unlink()
        run = lab.start("--scheduler", cluster.address, "--fresh")
        lab.until(lab.calls)
        client.run(limit, 1)
        lab.until(lambda: not client.sync(client.scheduler.ncores_running))
        lab.trap(None, lab.FIRST)
        lab.until(lambda: f"{worker} has paused" in run.output())
        cluster.add_worker()
        assert run.wait(180) == 0, run.output()
