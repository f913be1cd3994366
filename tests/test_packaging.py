import os
import re
import subprocess
import sys
import tomllib
import zipfile


def test_the_conda_environment_agrees_with_the_project(checkout):
    project = tomllib.loads((checkout / "pyproject.toml").read_text())["project"]
    listed = re.findall(r"^  - (\S+=\S+)$", (checkout / "environment.yml").read_text(), re.M)
    assert listed == [f"python{project['requires-python']}", *project["dependencies"]]


def test_the_wheel_runs_a_study_and_a_book_outside_the_checkout(checkout, tmp_path):
    def python(*arguments, cwd=tmp_path):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        done = subprocess.run(
            [sys.executable, *arguments], cwd=cwd, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    python("-m", "hatchling", "build", "-t", "wheel", "-d", str(tmp_path), cwd=checkout)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    code = "import basketlab as b, engine, pipeline; print(b.__version__, b, engine, pipeline)"
    found = python("-c", code)
    assert found.count(str(tmp_path / "site")) == 3
    assert next(tmp_path.glob("*.whl")).name.split("-")[1] == found.split()[0]
    assert len(list(tmp_path.glob("site/*/py.typed"))) == 3
    assert "Next: python -m basketlab price" in python("-m", "basketlab", "init", "trades")
    python("-m", "basketlab", "price", "trades.toml", "--output", "book.csv")
    assert len((tmp_path / "book.csv").read_text().splitlines()) == 12
    python("-m", "pipeline", "init", "quick")
    python("-m", "pipeline", "run", "quick.toml", "--only", "three_assets", "--workers", "1")
    assert (tmp_path / "outputs" / "quick" / "report.html").stat().st_size > 50_000
