import json
import os
import shutil

from pipeline.commands.cli import main
from pipeline.report import write_report


def test_names_keep_every_file_inside_the_folder(varied_run):
    assert [path.name for path in varied_run.parent.iterdir()] == ["run"]
    assert sorted(path.name for path in varied_run.parents[1].iterdir()) == [
        "deep",
        "own.py",
        "study.toml",
    ]
    assert (varied_run / "figures" / "plain.______out.pdf").read_bytes().startswith(b"%PDF")
    assert {path.suffix for path in varied_run.glob("tables/plain.times.*")} == {
        ".md",
        ".csv",
        ".tex",
    }


def test_the_report_is_redrawn_from_netcdf_alone(varied_run, tmp_path):
    shutil.copy(varied_run / "exact.nc", tmp_path)
    assert main(["report", str(tmp_path)]) == 0
    assert (tmp_path / "figures" / "exact.error.png").read_bytes().startswith(b"\x89PNG")
    assert "Not run yet: ../up, plain" in (tmp_path / "report.html").read_text("utf-8")


def test_a_figure_that_the_study_dropped_goes_and_a_users_own_stays(varied, tmp_path):
    data = varied["exact"]
    write_report({"exact": data}, tmp_path)
    (tmp_path / "figures" / "mine.png").touch()
    data.attrs["parameters"] = json.dumps(json.loads(data.parameters) | {"figures": []})
    write_report({"exact": data}, tmp_path)
    assert os.listdir(tmp_path / "figures") == ["mine.png"]
