"""Whatever happens to the kernels on disk, the right machine code runs."""

import errno
import os
import shutil
import time
from pathlib import Path

import numba
import pytest

from engine.kernels import cache
from engine.kernels.jit import kernel


def halve(x):
    return x / 2


def new_process():
    """The kernel as a process that has not yet called it sees it."""
    for memory in (cache._homes, cache._is_writable, cache._prune, cache._say_once):
        memory.cache_clear()
    return kernel(halve)


def was_loaded(compiled):
    return bool(compiled.stats.cache_hits) and not compiled.stats.cache_misses


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A cache that holds `halve` for floats and for complex numbers."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "first"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "second"))
    compiled = new_process()
    assert (compiled(3.0), compiled(3j)) == (1.5, 1.5j)
    yield tmp_path / "first" / "basketlab"
    new_process()


def entries(home):
    return sorted(home.glob("*/*"))


def test_each_signature_has_one_file_which_a_later_process_loads(home):
    compiled = new_process()
    assert (compiled(5j), compiled(5.0)) == (2.5j, 2.5)
    assert was_loaded(compiled) and len(entries(home)) == 2


def truncate(one, other):
    os.truncate(one, 100), os.truncate(other, 0)


def flip_a_bit(*files):
    for file in files:
        content = bytearray(file.read_bytes())
        content[len(content) // 2] ^= 1
        file.write_bytes(content)


def cross(one, other):
    first, second = one.read_bytes(), other.read_bytes()
    one.write_bytes(second), other.write_bytes(first)


def remove_all(one, other):
    shutil.rmtree(one.parents[1])


@pytest.mark.parametrize("damage", [truncate, flip_a_bit, cross, remove_all])
def test_a_damaged_entry_is_a_miss_and_is_mended(home, damage):
    damage(*entries(home))
    for loaded in (False, True):
        compiled = new_process()
        assert (compiled(5.0), compiled(5j)) == (2.5, 2.5j)
        assert len(compiled.stats.cache_hits) == 2 * loaded


def test_a_full_disk_is_named_once_and_costs_no_result(home, monkeypatch, capsys):
    def write_half(path, content):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    before = entries(home)
    monkeypatch.setattr(Path, "write_bytes", write_half)
    compiled = new_process()
    assert (compiled(5), compiled(True)) == (2.5, 0.5)
    assert capsys.readouterr().err.count("No space left") == 1 and entries(home) == before


def test_a_read_only_cache_is_read_and_the_next_takes_what_it_lacks(home, monkeypatch):
    probe = cache.tempfile.TemporaryFile

    def refuse(dir):
        if dir == home:
            raise OSError(errno.EROFS, "Read-only file system")
        return probe(dir=dir)

    monkeypatch.setattr(cache.tempfile, "TemporaryFile", refuse)
    compiled = new_process()
    assert compiled(5.0) == 2.5 and was_loaded(compiled)
    assert compiled(5) == 2.5
    assert len(entries(home)) == 2 and len(entries(home.parents[1] / "second" / "basketlab")) == 1


@pytest.mark.parametrize("name", ["_reduce", "_rebuild"])
def test_kernels_are_compiled_if_a_private_name_is_gone(home, monkeypatch, name):
    monkeypatch.delattr(numba.core.compiler.CompileResult, name)
    compiled = new_process()
    assert (compiled(5.0), compiled(5)) == (2.5, 2.5)


def test_only_folders_that_have_long_been_unused_are_pruned(home):
    ages = {"a" * 16: cache.UNUSED_DAYS + 1, "b" * 16: cache.UNUSED_DAYS - 1, "notes": 999}
    ages[ours := entries(home)[0].parent.name] = 999
    for name, days in ages.items():
        (home / name).mkdir(exist_ok=True)
        os.utime(home / name, (time.time() - 86400 * days,) * 2)
    new_process()(5.0)
    assert time.time() - (home / ours).stat().st_mtime < 86400
    new_process()(5)
    assert {folder.name for folder in home.iterdir()} == {"b" * 16, "notes", ours}


def test_the_key_covers_the_constants_that_a_kernel_imports(monkeypatch):
    module, read, key = "engine.integration.sparse.refinement", cache._source, cache.folder_of
    before = key(module)
    for edited, matters in (("engine.validation", True), ("engine.payoffs.user", False)):
        with monkeypatch.context() as patch:
            patch.setattr(
                cache, "_source", lambda m, e=edited: (b"!", read(m)[1]) if m == e else read(m)
            )
            assert (key.__wrapped__(module) != before) == matters
