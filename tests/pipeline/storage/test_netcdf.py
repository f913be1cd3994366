import errno
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import netCDF4
import pytest
import xarray as xr

import pipeline
from pipeline.storage import netcdf


@pytest.fixture
def done(lab, cluster):
    lab.rerun = lambda: lab.run("--scheduler", cluster.address)
    assert lab.rerun()[0] == 0
    return lab


def test_a_file_that_a_notebook_holds_open_is_not_harmed(done):
    before = pipeline.load(done.out)["a"]
    with xr.open_dataset(done.out / "a.nc") as held:
        done.write(repeats=5)
        assert done.rerun()[0] == 0
        assert held["value"].equals(before["value"])
        assert done.data().sizes["repeat"] == 5


def test_results_of_a_removed_experiment_are_set_aside_with_a_message(done):
    done.write(name="b")
    said = done.rerun()[1]
    assert "0 tasks to compute" in said and "a.nc is no result of this study" in said
    assert len(list(done.out.glob("superseded/*a.nc"))) == 1
    assert list(pipeline.load(done.out)) == ["b"]


def test_other_files_in_the_folder_are_left_alone(done):
    pipeline.load(done.out)["a"].isel(repeat=[0]).to_netcdf(done.out / "my copy.nc")
    for name in ("notes.nc", ".download.1.part"):
        (done.out / name).write_text("mine")
    assert done.rerun()[0] == 0
    assert done.data().sizes["repeat"] == 3
    assert all(
        (done.out / name).exists() for name in ("my copy.nc", "notes.nc", ".download.1.part")
    )


def test_a_damaged_dataset_is_rebuilt_from_the_records(done):
    before = done.data()["value"]
    (done.out / "a.nc").write_text("damaged")
    assert done.data()["value"].equals(before)
    assert "0 tasks to compute" in done.rerun()[1]
    assert xr.load_dataset(done.out / "a.nc")["value"].size == 9


def test_a_newer_format_is_refused_before_anything_is_changed(done):
    stored = json.loads((done.out / "study.json").read_text())
    (done.out / "study.json").write_text(json.dumps(stored | {"format_version": 99}))
    with netCDF4.Dataset(done.out / "a.nc", "a") as file:
        file.format_version = 99
    records = done.records.read_bytes()
    for status, said in (done.rerun(), *(done.command(c, done.out) for c in ("status", "report"))):
        assert status == 2 and "format version 99" in said
    assert done.records.read_bytes() == records


def test_a_folder_without_a_run_is_named_and_not_created(tmp_path):
    with pytest.raises(pipeline.InputError, match="holds no run"):
        pipeline.load(tmp_path / "absent")
    assert not list(tmp_path.iterdir())


def test_a_stored_run_loads_again_and_again_beside_its_open_file(lab):
    stored = Path(__file__).with_name("format_1") / "run"
    run = lab.python(
        "-c",
        "import sys, xarray, pipeline; held = xarray.open_dataset(sys.argv[1] + '/stored.nc');"
        "assert all(pipeline.load(sys.argv[1])['stored'].equals(held) for _ in range(10))",
        stored,
    )
    assert run.wait(180) == 0, run.output()


def test_a_folder_without_locks_gets_the_same_dataset(done, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    before = pipeline.load(done.out)["a"]
    (done.out / "a.nc").unlink()
    monkeypatch.setattr("fcntl.flock", refuse)
    assert done.rerun()[0] == 0
    xr.testing.assert_identical(xr.load_dataset(done.out / "a.nc"), before)


def test_several_threads_may_write_and_read_at_once(varied, tmp_path):
    def round_trip(k):
        (folder := tmp_path / str(k)).mkdir()
        netcdf.save({"plain": varied["plain"]}, folder, print)
        return pipeline.load(folder)["plain"]["value"]

    with ThreadPoolExecutor(4) as threads:
        assert all(x.equals(varied["plain"]["value"]) for x in threads.map(round_trip, range(8)))
