import os
import signal
import tomllib

import numpy as np
import psutil
import pytest
from distributed import Client

import pipeline
from pipeline.base import provenance
from pipeline.plan.cells import Status
from pipeline.spec import study


def ended(processes):
    try:
        return all(not p.is_running() or p.status() == psutil.STATUS_ZOMBIE for p in processes)
    except psutil.NoSuchProcess:
        return False


def test_a_live_run_can_be_watched_but_not_joined_and_survives_ctrl_c(lab, cluster, listeners):
    lab.trap("wait")
    run = lab.start("--workers", 2)
    lab.trapped()
    children = psutil.Process(run.pid).children(recursive=True)
    assert set(listeners(run.pid)) == {"127.0.0.1"}

    status, said = lab.run("--scheduler", cluster.address)
    assert status == 2 and "another run is using it" in said
    lab.until(lambda: "Running, with 3 tasks to go" in lab.command("status", lab.out)[1])
    assert lab.command("report", lab.out)[0] == 0 and (lab.out / "report.html").exists()

    os.killpg(run.pid, signal.SIGINT)  # as a terminal does
    assert run.wait(120) == 130
    assert "Interrupted" in run.output() and "Traceback" not in run.output(), run.output()
    lab.until(lambda: ended(children))
    lab.assert_resumes(cluster)


def test_a_killed_run_leaves_its_work_and_neither_lock_nor_workers(lab, cluster):
    lab.trap("wait")
    run = lab.start("--workers", 1)
    lab.trapped()
    children = psutil.Process(run.pid).children(recursive=True)
    run.kill()
    run.wait()
    lab.until(lambda: ended(children))
    assert "a new run would compute 3 tasks" in lab.command("status", lab.out)[1]
    assert lab.command("report", lab.out)[0] == 0 and (lab.out / "a.nc").exists()
    assert (lab.data()["status"] == Status.pending).sum() == 3
    lab.assert_resumes(cluster)


def test_a_terminated_run_frees_a_shared_cluster_of_its_running_cells(lab, cluster):
    lab.trap("wait")
    run = lab.start("--scheduler", cluster.address)
    lab.trapped()
    run.terminate()
    assert run.wait(120) == 130

    def running(dask_worker):
        return len(dask_worker.state.executing)

    lab.until(lambda: not any(cluster.client.run(running).values()))
    lab.assert_resumes(cluster)


def test_a_full_disk_stops_the_run_with_a_message_and_loses_nothing(lab, cluster):
    lab.write(repeats=30)
    limited = (
        "import resource, sys; from pipeline.commands.cli import main;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (12_000, 12_000)); sys.exit(main())"
    )
    flags = "run", lab.study, "--output", lab.out, "--scheduler", cluster.address
    run = lab.python("-B", "-c", limited, *flags)
    assert run.wait(180) == 1
    assert "records.jsonl: cannot be written" in run.output() and "Traceback" not in run.output()
    assert 0 < lab.stored() < 90
    lab.assert_resumes(cluster)

    whole = (lab.out / "a.nc").read_bytes()
    run = lab.python("-B", "-c", limited, *flags)
    assert run.wait(180) == 1 and "a.nc: cannot be written" in run.output(), run.output()
    assert (lab.out / "a.nc").read_bytes() == whole


def test_values_are_the_same_on_one_worker_on_two_and_on_a_cluster(lab, cluster):
    methods = ["MC", "RQMC+NS", "QMC+CS+CV", "aSG+CS", "auto", "own"]
    lab.write(methods=methods, points=[64, 20_000], tolerances=[1e-3, 1e-6], repeats=80)
    environment = dict(os.environ)
    one = pipeline.run(lab.study, lab.home / "one", workers=1)["a"]
    assert dict(os.environ) == environment

    script = lab.home / "script.py"  # without a main guard, as people write them
    script.write_text("import pipeline\npipeline.run('study.toml', 'two', workers=2)\n")
    run = lab.python(script)
    assert run.wait(240) == 0 and run.output().count("tasks to compute") == 1, run.output()

    external = pipeline.run(lab.study, lab.out, client=cluster.client)["a"]
    assert cluster.client.status == "running"
    assert np.isfinite(one["value"]).sum() == 2 * (3 * 80 + 3)
    for other in (pipeline.load(lab.home / "two")["a"], external, pipeline.load(lab.out)["a"]):
        for name in ("value", "estimated_error", "points", "status", "reference"):
            assert other[name].equals(one[name]), name


def test_an_edit_computes_only_what_it_touches_and_says_why(lab, cluster):
    keys = {"methods": ["MC", "own"], "points": [8, 16], "repeats": 2}

    def rerun(tasks, why="", top="", **edits):
        keys.update(edits)
        lab.write(top, **keys)
        status, said = lab.run("--scheduler", cluster.address)
        assert status == 0 and f"\n{tasks} tasks to compute" in f"\n{said}" and why in said, said
        return lab.data()["value"]

    first = rerun(9)
    rerun(0, top='# a comment\ntitle = "New"', title="Other", methods=["own", "MC"], points=[16, 8])
    rerun(2, "method QMC was added", methods=["MC", "own", "QMC"], points=[8, 16])
    rerun(5, "points changed", points=[8, 16, 32])
    grown = rerun(6, "repeats changed from 2 to 3", repeats=3)
    assert grown[:2, :2, :2].equals(first)
    with (lab.home / "own.py").open("a") as file:
        file.write("EDITED = True\n")
    rerun(9, "the code of method own changed")
    assert not (rerun(22, "seed changed from 0 to 5", top="seed = 5") == grown).any()
    rerun(22, "rate changed from 0.0 to 0.01", rate=0.01)
    assert rerun(0, "stored cells are not part of this study", rate=0.0).equals(grown)


def test_other_engine_code_makes_every_task_due_again(lab, cluster, monkeypatch):
    lab.run("--scheduler", cluster.address)
    monkeypatch.setattr(study.provenance, "engine_code", lambda: "edited")
    said = lab.command("plan", lab.study, "--output", lab.out)[1]
    assert "engine's code changed" in said and "10 tasks to compute" in said


def test_fresh_recomputes_but_forgets_nothing_if_the_cluster_cannot_be_used(lab, cluster):
    lab.run("--scheduler", cluster.address)
    assert lab.run("--fresh", "--scheduler", "nowhere")[0] == 2
    assert "Finished." in lab.command("status", lab.out)[1]
    assert "10 tasks to compute" in lab.run("--fresh", "--scheduler", cluster.address)[1]
    assert lab.stored() == 18 and "Finished." in lab.command("status", lab.out)[1]


def test_times_from_unlike_machines_are_marked(lab, cluster):
    def rename(name):
        from pipeline.base import provenance

        provenance.real = getattr(provenance, "real", provenance.machine)
        provenance.machine = (lambda: name) if name else provenance.real

    lab.run("--scheduler", cluster.address)
    assert "unlike machines" not in (lab.out / "report.html").read_text("utf-8")
    lab.write(repeats=4)
    cluster.client.run(rename, "Abacus")
    try:
        lab.run("--scheduler", cluster.address)
    finally:
        cluster.client.run(rename, None)
    assert "unlike machines" in (lab.out / "report.html").read_text("utf-8")
    assert lab.data()["machine"][0, 0].values.tolist() == [0, 0, 0, 1]
    assert all(name in lab.data().attrs["hardware"] for name in ("Abacus", provenance.machine()))


def test_run_refuses_a_place_that_it_cannot_use(lab, cluster):
    with Client(cluster.address, set_as_default=False) as closed:
        pass
    for where, cause in [
        ({"workers": 0}, "workers is 0"),
        ({"client": cluster.address}, "client must be"),
        ({"client": closed}, "client must be"),
        ({"client": cluster.client, "workers": 2}, "give one of them"),
        ({"only": "b"}, "no experiment 'b'"),
    ]:
        with pytest.raises(pipeline.InputError, match=cause):
            pipeline.run(lab.study, lab.out, **where)
    assert not lab.out.exists()


def test_help_imports_nothing_heavy(lab):
    run = lab.python("-X", "importtime", "-m", "pipeline", "run", "--help")
    assert run.wait(60) == 0 and "--fail-fast" in run.output()
    imported = {line.split("|")[-1].strip() for line in run.output().splitlines()}
    assert "pipeline.commands.cli" in imported
    assert not imported & {"engine", "numpy", "dask", "rich", "pydantic", "xarray"}


def test_a_dict_runs_as_its_file_does_and_paths_may_start_at_home(lab, cluster, monkeypatch):
    monkeypatch.chdir(lab.home)
    monkeypatch.setenv("HOME", str(lab.home))
    study = tomllib.loads(lab.study.read_text())
    found = pipeline.run(study, "~/out", client=cluster.client)["a"]
    assert found["value"].count() == 9 and pipeline.load("~/out")["a"]["value"].equals(
        found["value"]
    )
    assert "\n0 tasks to compute" in lab.command("plan", "~/study.toml", "--output=~/out")[1]
    assert lab.command("status", "~/out")[0] == 0 and not (lab.home / "~").exists()


def test_plan_lists_the_tasks_and_counts_references_apart(lab):
    lab.write(methods=["MC", "aSG+CS"], points=[64, 4321], tolerances=[1e-3])
    status, said = lab.command("plan", lab.study, "--output", lab.out, "--list")
    assert [line.split("\t")[1:] for line in said.splitlines() if line.startswith("a\t")] == [
        ["(reference)", "d = 3, ATM", "", "1", "1"],
        ["MC", "d = 3, ATM", "64 points", "3", "3"],
        ["MC", "d = 3, ATM", "4321 points", "3", "3"],
        ["aSG+CS", "d = 3, ATM", "atol 0.001", "1", "1"],
    ]
    assert status == 0 and "8 tasks to compute (7 cells, 1 reference)" in said


@pytest.mark.parametrize(
    ("called", "name"), [("/bin/basketlab", "basketlab"), ("__main__.py", "python -m pipeline")]
)
def test_help_names_the_command_as_it_was_called(lab, monkeypatch, capsys, called, name):
    monkeypatch.setattr("sys.argv", [called])
    with pytest.raises(SystemExit):
        lab.command("run", "--help")
    assert f"usage: {name} run" in capsys.readouterr().out
