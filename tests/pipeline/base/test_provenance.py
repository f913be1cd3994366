import shutil
import subprocess
import sys

import pytest

from pipeline.base.provenance import PIPELINE_ROOTS, processor, sources


@pytest.mark.parametrize(("package", "roots"), [("engine", ()), ("pipeline", PIPELINE_ROOTS)])
def test_every_module_counts_towards_the_identity_of_the_code(checkout, package, roots):
    modules = (path.relative_to(checkout) for path in (checkout / package).rglob("*.py"))
    names = {path.as_posix() for path in modules if "".join(path.parts)[:-3].isidentifier()}
    assert sources(package, *roots).keys() == names


def test_stray_files_leave_the_identity_alone_and_an_edit_does_not(checkout, tmp_path):
    def identity():
        code = "from pipeline.base.provenance import worker_code; print(*worker_code().values())"
        return subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path).split()

    for package in ("engine", "pipeline"):
        shutil.copytree(checkout / package, tmp_path / package)
    before = identity()
    for folder in (tmp_path / "engine" / "api", tmp_path / "pipeline" / "execution"):
        (folder / ".ipynb_checkpoints").mkdir()
        for name in ("scratch.py", "price copy.py", ".ipynb_checkpoints/price-checkpoint.py"):
            (folder / name).write_text("x = 1")
        (folder / "._price.py").write_bytes(b"\x00\x05\xff")
        (folder / ".#price.py").symlink_to("nowhere")
    assert identity() == before
    with (tmp_path / "engine" / "kernels" / "sobol.py").open("a") as file:
        file.write("EDITED = True\n")
    assert [old == new for old, new in zip(before, identity(), strict=True)] == [False, True]


def arm(*parts):
    core = "processor\t: 0\nBogoMIPS\t: 50.00\nCPU implementer\t: 0x41\nCPU part\t: {}\n\n"
    return "".join(map(core.format, parts))


def test_arm_processors_are_named_and_told_apart():
    assert processor(arm("0xd0c", "0xd0c")) == ("ARM Neoverse N1", ["implementer 0x41 part 0xd0c"])
    kinds = [["0xd0c"], ["0xd40"], ["0xfff"], ["0xffe"], ["0xffe", "0xfff"]]
    assert len({str(processor(arm(*parts))) for parts in kinds}) == len(kinds)


def test_other_processors_keep_the_names_that_stored_runs_have():
    listed = "cpu family\t: 25\nmodel\t\t: 1\nmodel name\t: AMD EPYC\n\n" * 2
    assert processor(listed) == ("AMD EPYC", ["cpu family 25", "model 1"])
