"""A user's file, with the modules and packages beside it, from the folder to a call."""

import json
import os
import pickle
import time

import pytest

import pipeline
from pipeline.base.errors import InputError
from pipeline.plan.functions import load
from pipeline.spec import beside
from pipeline.spec.sources import read_source

MAIN = """import json
import helper, plain.leaf as leaf
from package.inner import deep

def value():
    from late import LATE
    return helper.VALUE, leaf.LEAF, deep(), LATE, json.dumps("é")
"""
FILES = {
    "main.py": MAIN,
    "helper.py": "from second import VALUE\n",
    "second.py": "VALUE = 1\n",
    "late.py": "LATE = 4\n",
    "plain/leaf.py": "LEAF = 2\n",
    "json/notes.py": "raise ImportError('a plain folder yields to what is installed')\n",
    "package/__init__.py": "",
    "package/inner.py": "from . import reader\n\ndef deep():\n    return reader.read()\n",
    "package/reader.py": "from pathlib import Path\n\ndef read():\n"
    "    return int(Path(__file__).with_name('table.txt').read_text())\n",
    "package/table.txt": "3",
    "package/draft.py": "this is no Python",
    "unused.py": "",
}


def written(folder, **changes):
    for place, text in (FILES | changes).items():
        (folder / place).parent.mkdir(parents=True, exist_ok=True)
        (folder / place).write_text(text, "utf-8")
    return read_source(folder, "main.py")


def function(source):
    return load(source.text, "main.py", json.loads(json.dumps(source.modules)), "value")


def test_what_a_file_imports_from_beside_it_travels_and_nothing_else(tmp_path):
    source = written(tmp_path)
    assert FILES.keys() - source.modules.keys() == {"main.py", "json/notes.py", "unused.py"}
    assert pickle.loads(pickle.dumps(function(source)))() == (1, 2, 3, 4, '"\\u00e9"')


def test_two_versions_live_side_by_side_in_one_process(tmp_path):
    first = function(written(tmp_path))
    second = function(written(tmp_path, **{"second.py": "VALUE = 7", "late.py": "LATE = 8"}))
    assert [one()[:4:3] for one in (second, first)] == [(7, 8), (1, 4)]


@pytest.mark.parametrize(
    ("place", "text", "same"),
    [
        ("second.py", "VALUE = 2\n", False),
        ("plain/leaf.py", "LEAF = 0\n", False),
        ("package/table.txt", "5", False),
        ("second.py", "# why\nVALUE = 1\n", True),
        ("unused.py", "X = 1", True),
    ],
)
def test_an_edit_beside_it_changes_its_identity(tmp_path, place, text, same):
    assert (written(tmp_path).code == written(tmp_path, **{place: text}).code) == same


def test_a_module_that_is_broken_or_too_large_is_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"second.py, line 1"):
        written(tmp_path, **{"second.py": "VALUE ="})
    monkeypatch.setattr(beside, "MOST_BYTES", 100)
    with pytest.raises(InputError, match="install it as a package"):
        written(tmp_path)


def test_it_runs_without_a_cache_folder_that_can_be_written_to(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "main.py"))
    assert function(written(tmp_path, **{"second.py": "VALUE = 9"}))()[0] == 9


def test_copies_that_have_long_been_unused_are_removed(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    home = tmp_path / "cache" / "basketlab-files"
    for days in (29, 31):
        (folder := home / f"basketlab_files_{days}").mkdir(parents=True)
        os.utime(folder, (time.time() - 86400 * days,) * 2)
    assert function(written(tmp_path, **{"second.py": "VALUE = 10"}))()[0] == 10
    assert [(home / f"basketlab_files_{days}").exists() for days in (29, 31)] == [True, False]


METHOD = """import multiprocessing
import numba
import helper

@numba.njit(cache=True)
def twice(x):
    return 2.0 * x

def price(option, model, points):
    if points > 16:
        return helper.broken()
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return twice(sum(pool.map(helper.halve, [1.0, 4.0])))
"""
HELPER = "from second import TWO\n\ndef halve(x):\n    return x / TWO\n\ndef broken():\n    1 / 0\n"


def test_a_method_may_start_processes_and_use_numbas_cache(tmp_path):
    written(tmp_path, **{"own.py": METHOD, "helper.py": HELPER, "second.py": "TWO = 2"})
    experiment = {"methods": ["own"], "dimensions": [2], "moneyness": [1], "points": [16, 32]}
    study = {
        "methods": {"own": {"file": tmp_path / "own.py"}},
        "experiments": {"a": experiment | {"figures": []}},
    }
    data = pipeline.run(study, tmp_path / "out", workers=1)["a"]
    assert data.value.max() == 5 and "(helper.py, line 7)" in data.remarks
