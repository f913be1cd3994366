"""The modules and packages beside a user's file that it imports, directly or through each other.

They travel with it to the workers, and enter its identity. They are found from the `import`
statements, as Python would find them for a script: before anything that is installed.
"""

import ast
import hashlib
import importlib.util
import sys
from collections.abc import Iterator
from pathlib import Path

from pipeline.base.errors import InputError
from pipeline.inputs.text import read_text
from pipeline.spec.python_text import code_of, imported_names, parse

MOST_FILES, MOST_BYTES = 2000, 20_000_000  # they are sent with every batch, and stored with the run
_NEVER_BESIDE = {"engine", "pipeline", *sys.builtin_module_names}


def _is_installed(name: str) -> bool:
    try:
        return bool((spec := importlib.util.find_spec(name)) and spec.origin)
    except ValueError:  # it is loaded, and was not imported from anywhere
        return True


def _files_of(name: str, folder: Path) -> Iterator[Path]:
    """A package brings its data too. A plain folder yields to an installed package of its name."""
    package, module = folder / name, folder / f"{name}.py"
    regular = (package / "__init__.py").is_file()
    if not regular and module.is_file():
        yield module
    elif regular or (package.is_dir() and not _is_installed(name)):
        for path in package.rglob("*" if regular else "*.py"):
            parts = path.relative_to(package).parts
            if path.is_file() and not any(x.startswith(".") or x == "__pycache__" for x in parts):
                yield path


def _read(path: Path, imported: bool) -> tuple[bytes, ast.Module | None]:
    """A package may hold a file that is no valid Python, as long as nothing imports it."""
    try:
        if path.suffix == ".py":
            return (text := read_text(path)).encode(), parse(text, path)
    except InputError:
        if imported:
            raise
    try:
        return path.read_bytes(), None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None


def imported_files(tree: ast.Module, path: Path) -> tuple[dict[str, str], dict[str, str]]:
    """Their bytes as Latin-1 text, and their identities, by their paths from this file's folder."""
    folder, files, codes, size = path.parent, dict[str, str](), dict[str, str](), 0
    # A file that imports its own name means an installed package, as quantlib.py may.
    waiting, seen = [*imported_names(tree, 0)], {*_NEVER_BESIDE, path.stem}
    while waiting:
        if (name := waiting.pop()) in seen:
            continue
        seen.add(name)
        for file in _files_of(name, folder):
            place, size = file.relative_to(folder), size + file.stat().st_size
            if len(files) >= MOST_FILES or size > MOST_BYTES:
                raise InputError(
                    f"{path}: with {name!r}, what it imports from beside it passes the limit of "
                    f"{MOST_FILES:,} files or {MOST_BYTES // 10**6} MB; move that elsewhere, and "
                    "install it as a package"
                )
            content, parsed = _read(file, imported=len(place.parts) == 1)
            waiting += imported_names(parsed, len(place.parts) - 1) if parsed else ()
            files[place.as_posix()] = content.decode("latin-1")
            code = code_of(parsed) if parsed else hashlib.sha256(content).hexdigest()
            codes[place.as_posix()] = code
    return dict(sorted(files.items())), dict(sorted(codes.items()))
