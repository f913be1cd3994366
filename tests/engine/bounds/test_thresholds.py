"""Every threshold that decides a bound has a name and its reason, and any test it cites exists."""

import ast
import re
from pathlib import Path

import pytest

from engine import bounds

MODULES = sorted(Path(bounds.__file__).parent.glob("*.py"))
each_module = pytest.mark.parametrize("path", MODULES, ids=lambda path: path.name)
IN_FORMULAS = {0, 1, 2, 3, 1.5, 2j}  # as in a variance, a skewness or a Fourier sum


def numbers_in(tree):
    constants = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return {value for value in constants if isinstance(value, int | float | complex)}


@each_module
def test_no_function_holds_an_unnamed_threshold(path):
    nodes = ast.walk(ast.parse(path.read_text("utf-8")))
    functions = [node for node in nodes if isinstance(node, ast.FunctionDef)]
    assert {one.name: found for one in functions if (found := numbers_in(one) - IN_FORMULAS)} == {}


@each_module
def test_each_constant_has_a_comment_beside_or_above_it(path):
    text = path.read_text("utf-8")
    lines = text.splitlines()
    assignments = [node for node in ast.parse(text).body if isinstance(node, ast.Assign)]
    bare = [
        lines[node.lineno - 1]
        for node in assignments
        if "#" not in lines[node.lineno - 1] and not lines[node.lineno - 2].startswith("#")
    ]
    assert bare == []


def test_the_tests_that_thresholds_cite_exist(checkout):
    sources = "".join(path.read_text("utf-8") for path in MODULES)
    tests = "".join(path.read_text("utf-8") for path in (checkout / "tests").rglob("test_*.py"))
    cited = set(re.findall(r"# Test: (\w+)", sources))
    assert cited and cited - set(re.findall(r"def (test_\w+)", tests)) == set()
