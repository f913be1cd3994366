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


def test_the_wheel_runs_a_study_outside_the_checkout(checkout, tmp_path):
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
    assert python("-c", "import pipeline; print(pipeline.__file__)").startswith(str(tmp_path))
    python("-m", "pipeline", "init", "quick")
    python("-m", "pipeline", "run", "quick.toml", "--only", "three_assets", "--workers", "1")
    assert (tmp_path / "outputs" / "quick" / "report.html").stat().st_size > 50_000
