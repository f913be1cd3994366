"""The examples in the README and the docs run as they stand."""

import re
import shutil
import tomllib
from pathlib import Path

import pytest

from pipeline.commands.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text("utf-8"), re.M | re.S)


@pytest.fixture(scope="module")
def quick_run(shell, tmp_path_factory):
    folder = tmp_path_factory.mktemp("quick")
    done = shell("run", ROOT / "studies" / "quick.toml", cwd=folder)
    assert done.returncode == 0, done.stdout + done.stderr
    return folder / "outputs" / "quick"


@each_page
def test_examples_run(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for block in blocks(page, "python"):
        # The quick study has the paper study's shape, so it stands in for it.
        for folder in set(re.findall(r"outputs/(?:paper|quick)", block)):
            shutil.copytree(request.getfixturevalue("quick_run"), folder, dirs_exist_ok=True)
        exec(compile(block, page.name, "exec"), namespace)
    for block in blocks(page, "toml"):
        if "experiments" in tomllib.loads(block) and not re.search(r"\.(csv|xlsx|py)", block):
            Path("example.toml").write_text(block, "utf-8")
            assert main(["plan", "example.toml"]) == 0


@each_page
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


@pytest.mark.parametrize("study", ["paper", "beyond"])
def test_every_method_of_the_long_studies_fits_its_problems(tmp_path, study):
    assert main(["plan", str(ROOT / "studies" / f"{study}.toml"), "--output", str(tmp_path)]) == 0
