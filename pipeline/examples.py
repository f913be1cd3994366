"""The shipped studies."""

import re
from pathlib import Path

from pipeline.errors import InputError, suggestion

_HERE = Path(__file__).parent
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
    for file in files:
        if (target / file).exists() and (target / file).read_bytes() != (
            FOLDER / file
        ).read_bytes():
            raise InputError(f"{target / file} exists already; move it, or use an empty folder")
    for file in files:
        (target / file).write_bytes((FOLDER / file).read_bytes())
    if "[experiments" in text:
        command = f"run {files[0]}"
    else:
        command = f"run STUDY --cluster {files[0]}" if "[cluster]" in text else f"price {files[0]}"
    return f"Wrote {', '.join(files)}. Next: python -m pipeline {command}"
