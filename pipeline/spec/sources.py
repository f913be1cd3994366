"""Read a user's Python file without running any of it."""

import ast
import gc
import os
from dataclasses import dataclass
from pathlib import Path

from pipeline.base.errors import InputError
from pipeline.base.provenance import digest
from pipeline.inputs.text import read_text


@dataclass(frozen=True)
class Signature:
    positional: list[str]
    positional_only: int
    keywords: list[str]  # those that can be given by name only
    required: list[str]
    open: bool  # it has **keywords

    def named(self, after: int) -> list[str]:
        """The arguments that follow this many, which are given by position."""
        return self.positional[after:] + self.keywords


@dataclass(frozen=True)
class Source:
    path: Path
    text: str
    code: str
    functions: dict[str, Signature]
    other_names: set[str]  # assigned or imported at the top


def _signature(arguments: ast.arguments) -> Signature:
    positional = [argument.arg for argument in (*arguments.posonlyargs, *arguments.args)]
    keywords = [argument.arg for argument in arguments.kwonlyargs]
    required = positional[: len(positional) - len(arguments.defaults)]
    required += [key for key, x in zip(keywords, arguments.kw_defaults, strict=True) if x is None]
    only = len(arguments.posonlyargs)
    return Signature(positional, only, keywords, required, arguments.kwarg is not None)


def _parse(text: str, name: str) -> ast.Module:
    """Python 3.11's parser fails if a garbage collection meanwhile formats a traceback."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        return ast.parse(text, name)
    finally:
        if collecting:
            gc.enable()


def _check_imports(tree: ast.Module, path: Path) -> None:
    """Only this file reaches the workers, and only an edit to it recomputes its cells."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            modules = ["." * node.level + (node.module or "")]
        elif isinstance(node, ast.Import):
            modules = [alias.name for alias in node.names]
        else:
            continue
        for module in modules:
            package = module.partition(".")[0]
            beside = path.with_name(f"{package}.py")
            own = package not in ("engine", "pipeline") and beside != path and beside.is_file()
            if own or module.startswith("."):
                raise InputError(
                    f"{path}, line {node.lineno}: imports {module!r} from beside it, but only this "
                    "one file travels; copy that code in, or install it as a package"
                )


def _code(tree: ast.Module) -> str:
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


def _other_names(tree: ast.Module) -> set[str]:
    names = set()
    for statement in tree.body:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            continue
        for node in ast.walk(statement):
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                names.add(node.id)
            elif isinstance(node, ast.alias):
                names.add(node.asname or node.name)
            elif isinstance(node, ast.FunctionDef):
                names.add(node.name)
    return names


def read_source(folder: Path, name: str) -> Source:
    path = folder / os.path.expanduser(name)
    text = read_text(path)
    try:
        tree = _parse(text, path.name)
        compile(tree, path.name, "exec")  # finds what parsing does not, such as a stray `return`
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}") from None
    _check_imports(tree, path)
    functions = {
        node.name: _signature(node.args) for node in tree.body if isinstance(node, ast.FunctionDef)
    }
    return Source(path, text, _code(tree), functions, _other_names(tree))
