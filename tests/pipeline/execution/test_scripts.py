import asyncio
import shlex

import dask
import pytest
from dask_jobqueue.lsf import LSFJob
from dask_jobqueue.pbs import PBSJob
from dask_jobqueue.sge import SGEJob
from dask_jobqueue.slurm import SLURMJob

from pipeline import InputError
from pipeline.execution import scripts
from pipeline.spec.schema import Cluster

JOBS = {"slurm": SLURMJob, "pbs": PBSJob, "sge": SGEJob, "lsf": LSFJob}


def arguments(folder, kind="slurm", host=None, **options):
    return scripts.job_options(Cluster(kind=kind, host=host, options=options), folder, JOBS[kind])


def job(folder, kind, **options):
    given = arguments(folder, kind, "127.0.0.1", cores=2, memory="1GB", **options)
    make = given.pop("job_cls")
    del given["scheduler_options"], given["shared_temp_directory"]
    return make("tcp://127.0.0.1:1", name="job1", **given)


@pytest.mark.parametrize("kind", JOBS)
def test_the_logs_path_stays_one_word(tmp_path, kind):
    folder = tmp_path / "Ann's runs #2"
    script = job(folder, kind, **({"use_stdin": False} if kind == "lsf" else {})).job_script()
    lines = [line for line in script.splitlines() if line[:1] == "#" and str(folder) in line]
    assert len(lines) == 2
    for _, flag, path in map(shlex.split, lines):
        assert flag in ("-e", "-o") and path.startswith(f"{folder}/logs/")


def test_a_folder_that_no_directive_can_name_is_refused(tmp_path):
    with pytest.raises(InputError, match="log_directory"):
        job(tmp_path / "two\nlines", "slurm")


def test_lsfs_refusal_keeps_its_reason(tmp_path):
    (tmp_path / "bsub").write_text("echo No such queue >&2; exit 255")
    refused = job(tmp_path, "lsf", use_stdin=True)
    refused.submit_command = f"sh {tmp_path}/bsub"
    with pytest.raises(RuntimeError, match="stderr:\nNo such queue"):
        asyncio.run(refused.start())


def test_the_sites_configuration_fills_what_the_study_leaves_out(tmp_path):
    site = {"cores": 16, "interface": "ib0", "scheduler-options": {"port": 8790}}
    with dask.config.set({f"jobqueue.slurm.{key}": value for key, value in site.items()}):
        found = arguments(tmp_path)
        assert found["processes"] == 16 and arguments(tmp_path, cores=2)["processes"] == 2
        assert found["scheduler_options"]["port"] == 8790
        assert "host" not in found["scheduler_options"]  # which would outrank the interface
    with dask.config.set({"jobqueue.slurm.scheduler-options": {"interface": "ib0"}}):
        assert arguments(tmp_path)["scheduler_options"]["interface"] == "ib0"
        assert "interface" not in arguments(tmp_path, host="head")["scheduler_options"]


def test_security_is_on_or_off_and_names_what_it_needs(tmp_path, monkeypatch):
    assert "security" not in arguments(tmp_path, security=False)
    with pytest.raises(InputError, match="give true or false"):
        arguments(tmp_path, security="yes")
    monkeypatch.setattr(scripts, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="needs cryptography"):
        arguments(tmp_path, security=True)
