import os
import shutil
import socket

import pytest
from distributed import Security


def test_a_scheduler_file_leads_to_a_cluster_that_stays_up(lab, cluster):
    workers = cluster.client.nthreads()
    assert lab.run("--scheduler", cluster.file)[0] == 0
    assert lab.stored() == 9 and cluster.client.nthreads() == workers


def test_the_tests_own_cluster_listens_on_loopback_only(cluster, listeners):
    for pid in (cluster.scheduler.pid, *cluster.client.run(os.getpid).values()):
        assert set(listeners(pid)) == {"127.0.0.1"}


def test_tls_works_with_the_certificates_and_not_without(lab, new_cluster):
    made, cert, key = Security.temporary(), lab.home / "cert.pem", lab.home / "key.pem"
    cert.write_text(made.tls_client_cert)
    key.write_text(made.tls_client_key)
    flags = "--tls-ca-file", cert, "--tls-cert", cert, "--tls-key", key
    cluster = new_cluster(*flags)
    cluster.add_worker()
    assert cluster.address.startswith("tls://")
    status, said = lab.run("--scheduler", cluster.address, "--wait", 1)
    assert status == 2 and "--tls-ca-file" in said
    assert lab.run("--scheduler", cluster.address, *flags)[0] == 0 and lab.stored() == 9


def test_missing_and_unfit_workers_are_named(lab, new_cluster, checkout):
    cluster = new_cluster()
    status, said = lab.run("--scheduler", cluster.address, "--wait", 3)
    assert status == 2 and "no worker has joined within 3 s" in said

    other = lab.home / "other"
    for package in ("engine", "pipeline"):
        shutil.copytree(checkout / package, other / package)
    with (other / "engine" / "inputs" / "options.py").open("a") as file:
        file.write("EDITED = True\n")
    worker = cluster.add_worker(path=other)
    status, said = lab.run("--scheduler", cluster.address)
    assert status == 2 and "has other engine code" in said
    assert not lab.records.exists()
    worker.terminate()
    worker.wait()


def test_an_unfit_worker_that_joins_later_stops_the_run_and_fails_no_cell(lab, new_cluster):
    cluster = new_cluster()
    cluster.add_worker()
    lab.trap("wait")
    run = lab.start("--scheduler", cluster.address)
    lab.trapped()
    cluster.add_worker(path=cluster.bare)
    assert run.wait(180) == 2 and "cannot import basketlab" in run.output(), run.output()
    assert lab.stored() == 6


def test_an_address_where_nothing_listens_is_refused(lab):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        status, said = lab.run("--scheduler", address, "--wait", 0.2)
    assert status == 2 and f"cannot reach the scheduler at {address}" in said


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--scheduler", "absent.json"], "there is no such file"),
        (["--scheduler", "own.py"], "holds no scheduler's address"),
        (["--scheduler", "word"], "give tcp://host:port"),
        (["--scheduler", "absent.json", "--tls-key", "absent.pem"], "no such TLS file"),
        (["--tls-key", "own.py"], "TLS files are for --scheduler"),
        (["--cluster", "queue.toml"], "cannot submit jobs to slurm"),
    ],
)
def test_bad_cluster_settings_are_explained(lab, monkeypatch, flags, cause):
    monkeypatch.chdir(lab.home)
    section = '[cluster]\nkind = "slurm"\nhost = "127.0.0.1"\noptions = { cores = 1 }'
    (lab.home / "queue.toml").write_text(section)  # it lacks `memory`, so nothing is submitted
    status, said = lab.run(*flags, "--wait", 0.1)
    assert status == 2 and cause in said
