"""Optional: BASKETLAB_SLURM=1 python tools/one_node_slurm.py python -m pytest -k slurm"""

import os
import signal
import subprocess

import pytest

pytestmark = pytest.mark.skipif(
    not os.environ.get("BASKETLAB_SLURM"), reason="needs BASKETLAB_SLURM=1 and a SLURM"
)
SECTION = """
[cluster]
kind = "slurm"
jobs = 2
host = "127.0.0.1"
wait = 180
{more}
[cluster.options]
cores = 1
memory = "1GB"
walltime = "00:10:00"
"""


def jobs(*flags):
    listed = subprocess.run(["squeue", "-h", "-o", "%i", *flags], capture_output=True, check=True)
    return listed.stdout.decode().split()


def workers_in_trap(lab):
    return {pid for pid, points, _ in lab.calls() if points == lab.LAST}


@pytest.mark.parametrize("adaptive", ["false", "true"])
def test_a_queue_runs_the_study_on_all_its_jobs_and_cancels_them(lab, cluster, listeners, adaptive):
    lab.write(SECTION.format(more=f"adaptive = {adaptive}"), repeats=12)
    lab.trap("wait")
    run = lab.start()
    lab.until(lambda: len(workers_in_trap(lab)) == 2 or run.poll() is not None)
    assert len(jobs()) == 2, run.output()
    for pid in (run.pid, *workers_in_trap(lab)):
        assert set(listeners(pid)) == {"127.0.0.1"}
    subprocess.run(["scancel", jobs()[0]], check=True)  # as at the end of its wall time
    lab.trap(None)
    assert run.wait(180) == 0 and "Traceback" not in run.output(), run.output()
    assert not jobs("--states=RUNNING,PENDING")
    lab.until(lambda: not jobs())
    values = lab.data()["value"]
    assert lab.run("--fresh", "--scheduler", cluster.address)[0] == 0
    assert lab.data()["value"].equals(values)


def test_ctrl_c_cancels_the_jobs_of_a_cluster_file_that_uses_tls(lab):
    (lab.home / "queue.toml").write_text(SECTION.format(more="") + "security = true\n")
    lab.trap("wait")
    run = lab.start("--cluster", "queue.toml")
    lab.trapped()
    os.killpg(run.pid, signal.SIGINT)
    assert run.wait(120) == 130 and "Traceback" not in run.output(), run.output()
    assert not jobs("--states=RUNNING,PENDING")


def test_a_refused_job_is_reported_with_the_reason(lab):
    lab.write(SECTION.format(more="") + 'queue = "absent"\n')
    run = lab.start()
    assert run.wait(60) == 2
    assert "invalid partition" in run.output() and "Traceback" not in run.output(), run.output()
