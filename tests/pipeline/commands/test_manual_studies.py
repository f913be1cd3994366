"""The manual's studies run on a cluster, with the files that their pages have one write."""

import re
import shutil
import tomllib
from pathlib import Path

import pytest
from scipy.stats import norm

import pipeline
from pipeline.commands import examples

ROOT = Path(__file__).parents[3]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    """Each block of code, with its language and the text since the block before."""
    return re.findall(r"(.*?)^```(\w*)\n(.*?)^```$", page.read_text("utf-8"), re.M | re.S)


def write_files(page):
    """A block is a file if the paragraph before it says "in `NAME.py`" or "Write `NAME.toml`"."""
    for before, _, block in blocks(page):
        paragraph = before.rstrip().rpartition("\n\n")[2]
        if named := re.search(r"(?:in|Write)\s`(\w+\.(?:py|toml))`", paragraph):
            Path(named[1]).write_text(block, "utf-8")


def studies():
    for page in PAGES:
        for _, language, block in blocks(page):
            study = tomllib.loads(block) if language == "toml" else {}
            if "experiments" in study and page.stem != "own-problems":
                yield pytest.param(
                    page, study, id=f"{page.stem}-{next(iter(study['experiments']))}"
                )


@pytest.mark.parametrize(("page", "study"), list(studies()))
def test_a_study_of_the_manual_runs_in_small(page, study, cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(examples.FOLDER, tmp_path / "here"))
    write_files(page)
    study.pop("cluster", None)
    for experiment in study["experiments"].values():
        experiment |= {"points": [256], "tolerances": [1e-2], "repeats": 1, "figures": []}
        experiment["reference"] = {"rtol": 1e-2}
    for data in pipeline.run(study, "out", client=cluster.client).values():
        assert data.error.isel(repeat=0).max(skipna=False) < 1


def test_own_problems_lead_from_a_function_to_a_figure(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(ROOT / "docs" / "own-problems.md")
    bump = pipeline.run("bump.toml", client=cluster.client)["bump"].squeeze()
    assert bump.reference == pytest.approx(0.81) and bump.reference_method == "exact"
    assert 0.3 < bump.rate.sel(method_name="MC") < 0.7 < bump.rate.sel(method_name="RQMC")
    capped = pipeline.run("capped.toml", client=cluster.client)["capped"].squeeze()
    best = capped.error.median("repeat").min("level")
    assert 100 * best.sel(method_name="aSG+NS") < best.sel(method_name=["aSG", "RQMC"]).min()
    for name in ("bump", "capped"):
        assert Path("outputs", name, "figures", f"{name}.error.png").stat().st_size


def test_own_problems_lead_from_an_euler_scheme_to_bias_and_work(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(ROOT / "docs" / "own-problems.md")
    data = pipeline.run("cev.toml", client=cluster.client)["cev"].squeeze()
    one_step = 30 * norm.pdf(1 / 3) - 10 * norm.sf(1 / 3)  # the price is then normal
    assert data.bias[0] == pytest.approx(one_step / 7.872448 - 1, abs=2e-4)
    assert (abs(data.bias[1:].values) < abs(data.bias[:-1].values)).all()
    for name in ("bias", "work"):
        assert Path("outputs", "cev", "figures", f"cev.{name}.png").stat().st_size
