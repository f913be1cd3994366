"""What a release stored opens whole in every later one."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import pipeline
from pipeline.base import provenance
from pipeline.commands.cli import main


@pytest.fixture
def run(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "copy") / "run"


def test_the_dataset_opens_with_its_values(run):
    data = pipeline.load(run)["stored"]
    assert float(data.value.sum()) == pytest.approx(106.29396937064885, rel=1e-14)
    references = [[1.46179464, 1.68515599], [1.67373513, 1.89789801]]
    np.testing.assert_allclose(data.reference.squeeze(), references, rtol=1e-8)
    assert np.bincount(data.status.values.ravel()).tolist() == [55, 72, 0, 4, 9, 4]


def test_the_records_alone_give_the_same_dataset(run):
    stored = xr.load_dataset(run / "stored.nc")
    (run / "stored.nc").unlink()
    rebuilt = pipeline.load(run)["stored"]
    xr.testing.assert_allclose(rebuilt[list(stored)], stored, rtol=1e-12, atol=0)


def test_the_commands_read_it(run, capsys):
    assert main(["status", str(run)]) == 1
    assert "ArithmeticError: on purpose" in capsys.readouterr().out
    assert main(["compare", str(run), str(run)]) == 0
    assert main(["report", str(run)]) == 0
    assert "The grid beats MC" in (run / "report.html").read_text("utf-8")


def test_a_run_of_format_2_opens_reports_and_names_its_cells(tmp_path, capsys, monkeypatch):
    run = shutil.copytree(Path(__file__).with_name("format_2"), tmp_path / "copy") / "run"
    stored = pipeline.load(run)
    assert stored["integral"].value.values.ravel().tolist() == [1.25, 1.5]
    assert stored["stepped"].steps.values.tolist() == [1, 2]
    assert stored["knock_out"].barrier_level.values.tolist() == [0.8]
    for path in run.glob("*.nc"):
        path.unlink()
    for name, rebuilt in pipeline.load(run).items():
        xr.testing.assert_allclose(rebuilt[list(stored[name])], stored[name])
    assert main(["report", str(run)]) == 0
    monkeypatch.setattr(provenance, "engine_code", lambda: stored["stepped"].engine_code)
    assert main(["plan", str(run.parent / "study.toml"), "--output", str(run)]) == 0
    assert "\n0 tasks to compute" in capsys.readouterr().out


def test_its_study_still_names_the_stored_cells(run, capsys, monkeypatch):
    code = xr.load_dataset(run / "stored.nc").engine_code
    monkeypatch.setattr(provenance, "engine_code", lambda: code)
    assert main(["plan", str(run.parent / "study.toml"), "--output", str(run)]) == 0
    assert "\n4 tasks to compute" in capsys.readouterr().out  # the failed ones


def test_a_run_of_format_3_keeps_its_levels_and_absolute_errors(tmp_path, capsys, monkeypatch):
    run = shutil.copytree(Path(__file__).with_name("format_3"), tmp_path / "copy") / "run"
    stored = pipeline.load(run)
    assert stored["levels"].correction_steps.values.ravel().tolist()[:4] == [4, 8, 16, 32]
    assert stored["zero"].absolute.item() and stored["zero"].error.item() == pytest.approx(0.125)
    for path in run.glob("*.nc"):
        path.unlink()
    for name, rebuilt in pipeline.load(run).items():
        xr.testing.assert_allclose(rebuilt[list(stored[name])], stored[name])
    assert main(["report", str(run)]) == 0
    monkeypatch.setattr(provenance, "engine_code", lambda: stored["zero"].engine_code)
    assert main(["plan", str(run.parent / "study.toml"), "--output", str(run)]) == 0
    assert "\n0 tasks to compute" in capsys.readouterr().out
