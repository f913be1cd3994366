import asyncio
import os
import re
import tomllib
from contextlib import suppress
from types import SimpleNamespace

import pytest

from pipeline import RunError
from pipeline.execution.jobs import RETRY_SECONDS, SURPLUS_SECONDS, Fleet
from pipeline.spec.schema import Cluster

# Only the first job gets a node. Each job is a process group of its own.
SBATCH = """#!/bin/bash
echo >> "$QUEUE/submitted"; id=$(wc -l < "$QUEUE/submitted"); cp "$1" "$QUEUE/job$id"
if [ $id = 1 ]; then
  setsid bash "$QUEUE/job$id" > "$QUEUE/log" 2>&1 < /dev/null & echo $! > "$QUEUE/group"
fi
echo "Submitted batch job $id"
"""
SCANCEL = """#!/bin/bash
echo $1 >> "$QUEUE/cancelled"
[ $1 != 1 ] || kill -9 -- -$(cat "$QUEUE/group")
"""


def test_the_manuals_queue_example_runs(lab, checkout, monkeypatch, listeners):
    manual = (checkout / "docs" / "cluster.md").read_text("utf-8")
    (example,) = re.findall(r"^```toml\n(\[cluster\].*?)^```", manual, re.M | re.S)
    section = tomllib.loads(example)["cluster"]
    cores = section["options"]["cores"]
    assert cores > 1 and section["adaptive"] and section["options"]["security"]
    for name, text in (("sbatch", SBATCH), ("scancel", SCANCEL)):
        (lab.home / name).write_text(text)
        (lab.home / name).chmod(0o755)
    for name in ("pipeline", "engine"):
        (lab.home / f"{name}.py").write_text("raise ImportError('this one is the user\\'s')")
    monkeypatch.setenv("PATH", f"{lab.home}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("QUEUE", str(lab.home))
    lab.out = lab.home / "my results"
    lab.write(example.replace("[cluster]", '[cluster]\nhost = "127.0.0.1"'), repeats=8)
    lab.trap("wait", lab.MIDDLE)

    def numbers(name):
        return (lab.home / name).read_text().splitlines() if (lab.home / name).exists() else []

    def end_the_job():
        with suppress(ProcessLookupError, IndexError):
            os.killpg(int(numbers("group")[0]), 9)

    lab.stack.callback(end_the_job)
    command = lab.home / "bin" / "basketlab"  # as an installation writes it
    command.parent.mkdir()
    command.write_text("import sys\nfrom pipeline.commands.cli import main\nsys.exit(main())")
    run = lab.python(command, "run", lab.study, "--output", lab.out)

    def trapped():
        return {pid for pid, points, _ in lab.calls() if points == lab.MIDDLE}

    lab.until(lambda: run.poll() is not None or len(trapped()) == cores, 400)
    assert run.poll() is None, run.output()
    lab.until(lambda: len(numbers("submitted")) == section["jobs"])
    for pid in (run.pid, *trapped()):
        assert set(listeners(pid)) == {"127.0.0.1"}
    assert not numbers("cancelled")
    lab.trap(None, lab.MIDDLE)
    assert run.wait(180) == 0 and "Traceback" not in run.output(), run.output()
    assert len(numbers("submitted")) == len(set(numbers("cancelled"))) == section["jobs"]
    assert lab.data()["value"].count() == 24


class Queue:
    """Stands for a cluster of dask-jobqueue, with jobs of four cores."""

    def __init__(self, jobs):
        self.scheduler = SimpleNamespace(workers={}, contact_address=None, address="")
        self.new_spec = {"cls": self.submit, "options": {}}
        self.events, self.limit = [], 100
        self.fleet = Fleet(self, Cluster(kind="slurm", jobs=jobs, adaptive=True), 3600)

    async def submit(self, address, name):
        async def close():
            self.events.append(f"-{name}")

        if len(self.fleet.jobs) >= self.limit:
            raise RuntimeError("stdout:\n\nstderr:\ntoo many jobs\n")
        self.events.append(f"+{name}")
        return SimpleNamespace(worker_cores=4, close=close)

    def at(self, now, threads, results=0, **busy):
        """What is submitted and cancelled, when these jobs have workers."""
        self.scheduler.workers = {
            (job, k): SimpleNamespace(name=f"{job}-{k}", processing=[1] * (state and k == 0))
            for job, state in busy.items()
            for k in range(4)
        }
        self.events = []
        asyncio.run(self.fleet.adapt(threads, results, now))
        return " ".join(self.events)


def test_whole_jobs_are_added_for_the_work_and_left_to_wait():
    queue = Queue(jobs=3)
    assert queue.at(1, threads=1) == "+job1"
    assert queue.at(2, threads=5, job1=True) == "+job2"
    assert queue.at(3, threads=500, job1=True) == "+job3"
    assert queue.at(3000, threads=500, job1=True) == ""


def test_a_job_that_ended_is_replaced_and_one_that_restarts_is_not():
    queue = Queue(jobs=1)
    queue.at(1, 50)
    assert queue.at(2, 50, job1=True) == queue.at(7, 50) == queue.at(8, 50, job1=True) == ""
    assert queue.at(30, 50) == "-job1 +job2"


def test_surplus_jobs_go_after_a_while_those_that_wait_first_and_busy_ones_never():
    queue, states = Queue(jobs=4), {"job1": False, "job2": True, "job4": True}
    queue.at(1, 50)
    queue.at(2, 50, **states)
    assert queue.at(3, 12, **states) == ""
    assert queue.at(3 + SURPLUS_SECONDS, 12, **states) == "-job3"
    assert queue.at(4 + SURPLUS_SECONDS, 1, **states) == "-job1"


def test_a_refusal_of_further_jobs_is_told_once_and_tried_again_later(capsys):
    queue = Queue(jobs=2)
    queue.limit = 1
    assert queue.at(1, 50) == "+job1" and queue.at(2 + RETRY_SECONDS, 50) == ""
    queue.limit = 2
    assert queue.at(3 + RETRY_SECONDS, 50) == "" and queue.at(3 * RETRY_SECONDS, 50) == "+job2"
    assert capsys.readouterr().err.count("too many jobs") == 1


def test_jobs_that_are_too_short_for_any_cell_are_not_submitted_for_ever():
    queue = Queue(jobs=1)
    queue.at(1, 50)
    with pytest.raises(RunError, match="walltime"):
        for k in range(1, 10):
            queue.at(100 * k, 50, results=min(k, 5), **{f"job{k}": True})
            queue.at(100 * k + 50, 50, results=min(k, 5))
    assert k == 7
