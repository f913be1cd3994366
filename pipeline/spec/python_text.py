"""What can be told from the text of a Python file: its tree, what it imports, and its identity."""

import ast
import gc
from collections.abc import Iterator
from pathlib import Path

from pipeline.base.errors import InputError
from pipeline.base.provenance import digest


def parse(text: str, path: Path) -> ast.Module:
    """Python 3.11's parser fails if a garbage collection meanwhile formats a traceback."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        tree = ast.parse(text, path.name)
        compile(tree, path.name, "exec")  # finds what parsing does not, such as a stray `return`
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}") from None
    finally:
        if collecting:
            gc.enable()
    return tree


def imported_names(tree: ast.Module, depth: int) -> Iterator[str]:
    """The top-level modules that a file imports, if it lies this many folders down."""
    for node in ast.walk(tree):
        modules = []
        if isinstance(node, ast.Import):
            modules = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.level in (0, depth + 1):
            modules = [node.module] if node.module else [alias.name for alias in node.names]
        yield from (module.partition(".")[0] for module in modules)


def code_of(tree: ast.Module) -> str:
    """A hash of what the file does: comments, docstrings and layout are no part of it.

    `ast.dump` would differ between releases of Python, which add empty fields.
    """

    def brief(value: object) -> object:
        if isinstance(value, list):
            return [brief(entry) for entry in value]
        return type(value).__name__ if isinstance(value, ast.AST) else ascii(value)

    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.FunctionDef | ast.ClassDef) and ast.get_docstring(
            node
        ):
            del node.body[0]
    fields = (ast.iter_fields(node) for node in ast.walk(tree))
    return digest([{key: brief(x) for key, x in one if x not in (None, [])} for one in fields])
