"""The shipped studies."""

import os
import re
from pathlib import Path

from pipeline.base.errors import InputError, suggestion
from pipeline.base.program import program

_HERE = Path(__file__).parents[1]
# A wheel holds them inside the package, and a checkout beside it.
FOLDER = _HERE / "studies" if (_HERE / "studies").is_dir() else _HERE.parent / "studies"


def available() -> dict[str, str]:
    """Each example, with the comment that it opens with."""
    paths = sorted(FOLDER.glob("*.toml"))
    return {path.stem: path.read_text("utf-8").partition("\n")[0].lstrip("# ") for path in paths}


def copy(example: str, target: Path) -> str:
    """Copy an example with the files that it names. Return what to tell the user."""
    name = example.removesuffix(".toml")
    if name not in available():
        raise InputError(f"there is no example {name!r}; {suggestion(name, available())}")
    text = (FOLDER / f"{name}.toml").read_text("utf-8")
    files = list(dict.fromkeys([f"{name}.toml", *re.findall(r'= "(\w+\.(?:py|csv))"', text)]))
    contents = {target / file: (FOLDER / file).read_bytes() for file in files}
    for path, content in contents.items():
        if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == content):
            raise InputError(f"{path} exists already; move it, or use an empty folder")
    for path, content in contents.items():
        try:
            path.write_bytes(content)
        except OSError as error:
            raise InputError(f"{path}: cannot be written ({error.strerror})") from None
    if "[experiments" in text:
        command = f"run {files[0]}"
    else:
        command = f"run STUDY --cluster {files[0]}" if "[cluster]" in text else f"price {files[0]}"
    return f"Wrote {', '.join(files)}. Next: {program()} {command}"
