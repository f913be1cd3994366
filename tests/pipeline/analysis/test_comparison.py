import json
import shutil

import numpy as np
import pytest

import pipeline
from pipeline.analysis.comparison import compare_runs
from pipeline.commands.cli import main


@pytest.fixture
def changed(varied_run, tmp_path, capsys):
    """Compares the run with a copy whose dataset `plain` was edited."""

    def compare(edit, *flags):
        for path in varied_run.glob("*.nc"):
            shutil.copy(path, tmp_path)
        data = pipeline.load(varied_run)["plain"]
        edit(data)
        data.to_netcdf(tmp_path / "plain.nc")
        return main(["compare", str(varied_run), str(tmp_path), *flags]), capsys.readouterr().out

    return compare


def test_equal_runs_pass(changed):
    status, text = changed(lambda data: None, "--times")
    assert status == 0
    assert text.count("no changes") == 5


def test_a_changed_parameter_is_named(changed):
    def edit(data):
        data.attrs["parameters"] = json.dumps(json.loads(data.parameters) | {"rate": 0.05})

    status, text = changed(edit)
    assert status == 1
    assert "plain: rate changed from 0.0 to 0.05" in text


@pytest.mark.parametrize(
    ("method", "level", "factor", "status"),
    [
        ("QMC", 3, 1 + 1e-14, 0),
        ("QMC", 3, 1 + 1e-8, 1),
        ("aSG+CS", 7, 1 + 1e-7, 1),
        ("MC", 3, 1 + 1e-5, 0),
        ("MC", 3, 1.05, 1),
        ("MC", 0, np.nan, 1),
    ],
)
def test_a_value_counts_only_beyond_its_noise(changed, method, level, factor, status):
    def edit(data):
        data.value.loc[{"method_name": method, "level": level}] *= factor

    assert changed(edit)[0] == status


def test_a_moved_reference_fails(changed):
    def edit(data):
        data["reference"] *= 1 + 1e-6

    status, text = changed(edit)
    assert status == 1
    assert "plain: reference, d = 3, ATM" in text


def test_times_are_listed_but_count_only_under_the_flag(changed):
    def edit(data):
        data["seconds"] = 3 * data.seconds + 1

    status, text = changed(edit)
    assert status == 0
    assert "plain: MC took" in text
    assert changed(edit, "--times")[0] == 1


def test_rates_are_listed_when_their_intervals_part(changed):
    def edit(data):
        for name in ("rate", "rate_low", "rate_high"):
            data[name].loc["MC"] += 5

    assert "Rates: 1 change\n  plain: MC, d = 3, ATM: rate" in changed(edit)[1]


def test_a_missing_experiment_is_a_changed_parameter(varied):
    found = compare_runs(varied, {name: varied[name] for name in ("plain", "exact")})
    assert found.sections["Parameters"] == ["the experiment ../up was removed"]
