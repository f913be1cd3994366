"""`help` on a public name shows a readable signature, every argument, and an example that runs."""

import ast
import doctest
import inspect
import re
from pathlib import Path

import pytest

import basketlab
import engine

PUBLIC = [getattr(basketlab, name) for name in basketlab.__all__ if name != "__version__"]


def is_exception(public):
    return isinstance(public, type) and issubclass(public, BaseException)


@pytest.mark.parametrize("public", PUBLIC)
def test_the_example_runs(public, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(public)
    assert "\nExamples\n--------\n" in text
    example = doctest.DocTestParser().get_doctest(text, {}, public.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert attempted and not failed


@pytest.mark.parametrize("public", [one for one in PUBLIC if not is_exception(one)])
def test_every_argument_is_described_under_a_short_signature(public):
    signature, text = inspect.signature(public), inspect.getdoc(public)
    section = re.search(r"(?:Parameters|Attributes)\n-+\n(.*?)\n\n", text, re.S)
    headings = re.findall(r"^(\w[\w, ]*)", section[1], re.M) if section else []
    described = set(re.findall(r"\w+", " ".join(headings)))
    assert {name for name in signature.parameters if not name.startswith("_")} <= described
    assert "numpy" not in str(signature)  # an alias such as ArrayLike has not been spelled out


def test_every_module_of_the_engine_says_what_it_is_for():
    paths = Path(engine.__file__).parent.rglob("*.py")
    assert [one for one in paths if not ast.get_docstring(ast.parse(one.read_text("utf-8")))] == []
