"""Each folder imports only from those before it."""

import ast
import re
from collections import Counter
from pathlib import Path

import pytest

import engine
from engine.inputs.models import Model
from engine.inputs.options import Option
from engine.models.paths import Paths
from engine.payoffs.contract import Contract

ROOT = Path(__file__).parents[1]
ORDER = {
    "engine": "arrays validation notebook kernels bounds factors integration inputs models payoffs "
    "smoothing assembly routes api",
    "pipeline": "base inputs spec plan analysis storage execution,report book commands",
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


def subclasses(kind):
    return {one for child in kind.__subclasses__() for one in (child, *subclasses(child))}


def test_only_its_own_files_and_its_routes_name_a_model_or_a_payoff():
    """So no other file can test for its type, and a new one needs no edit there."""
    kinds = {
        kind.__name__ for base in (Model, Option, Paths, Contract) for kind in subclasses(base)
    }
    folders = "bounds factors integration smoothing assembly api"
    routes = "table route chebyshev settled named_method fixed_steps multilevel preintegration"
    paths = [path for folder in folders.split() for path in sources(f"engine/{folder}")]
    paths += [ROOT / "engine" / "routes" / f"{name}.py" for name in routes.split()]
    named = {path.name for path in paths for name in imports(path) if name.split(".")[-1] in kinds}
    assert named == {"precompile.py"}  # which makes one call of each


def test_no_two_classes_of_the_engine_share_a_name():
    texts = (path.read_text("utf-8") for path in sources("engine"))
    names = Counter(name for text in texts for name in re.findall(r"^class (\w+)", text, re.M))
    assert [name for name, count in names.items() if count > 1] == []


def test_no_kernel_leaves_a_field_of_a_named_tuple_to_its_default():
    """Numba would give such a tuple another layout than the callback that reads it expects."""
    compiled = {"kernel", "non_allocating", "part", "inner", "stage", "program"}
    nodes = [x for path in sources("engine") for x in ast.walk(ast.parse(path.read_text("utf-8")))]
    sizes = {
        node.name: sum(isinstance(line, ast.AnnAssign) for line in node.body)
        for node in nodes
        if isinstance(node, ast.ClassDef) and "NamedTuple" in map(ast.unparse, node.bases)
    }
    calls = [
        (ast.unparse(call.func), [*call.args, *call.keywords])
        for node in nodes
        if isinstance(node, ast.FunctionDef) and compiled & {*map(ast.unparse, node.decorator_list)}
        for call in ast.walk(node)
        if isinstance(call, ast.Call) and ast.unparse(call.func) in sizes
    ]
    assert "Chain" in dict(calls)
    assert [name for name, given in calls if len(given) < sizes[name]] == []
