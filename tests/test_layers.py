"""Each folder imports only from those before it."""

import re
from pathlib import Path

import pytest

import engine

ROOT = Path(__file__).parents[1]
ORDER = {
    "engine": "arrays validation kernels bounds factors integration inputs models payoffs "
    "smoothing assembly routes api",
    "pipeline": "base inputs spec plan analysis storage execution,report,book commands",
}


def imports(path):
    text = path.read_text("utf-8")
    found = re.findall(r"^\s*import ((?:engine|pipeline)\.[\w.]+)", text, re.M)
    for module, names in re.findall(r"^\s*from ([\w.]+) import (\([^)]*|.*)", text, re.M):
        found += [
            f"{module}.{name}" for name in re.findall(r"(?<!as )\b(?!as\b)\w+", names.split("#")[0])
        ]
    return found


def sources(package):
    top = ROOT / package
    return [
        path for path in top.rglob("*.py") if not path.name.startswith("__") or path.parent != top
    ]


@pytest.mark.parametrize("package", ORDER)
def test_imports_go_one_way(package):
    ranks = {name: k for k, level in enumerate(ORDER[package].split()) for name in level.split(",")}
    wrong = []
    for path in sources(package):
        own = path.relative_to(ROOT / package).parts[0].removesuffix(".py")
        for name in imports(path):
            top, room, *_ = name.split(".")
            if top == package and room != own and ranks.get(room, 99) >= ranks[own]:
                wrong.append(f"{path.name}: {name}")
    assert wrong == []


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [("models", r"inputs\.options"), ("payoffs", r"inputs\.(models|heston)|models\.(?!workspace)")],
)
def test_paths_know_no_option_and_payoffs_no_model(folder, forbidden):
    names = [name for path in (ROOT / "engine" / folder).rglob("*.py") for name in imports(path)]
    assert [name for name in names if re.match(rf"engine\.({forbidden})", name)] == []


def test_the_pipeline_uses_only_the_engines_public_names():
    used = set()
    for path in sources("pipeline"):
        used |= {name.split(".", 1)[1] for name in imports(path) if name.startswith("engine.")}
        used |= set(re.findall(r"(?<![\w.])engine\.(\w+)", path.read_text("utf-8")))
    assert used and used - {*engine.__all__, "py"} == set()
