"""Read a user's Python file without running any of it."""

import ast
import os
from dataclasses import dataclass
from pathlib import Path

from pipeline.base.provenance import digest
from pipeline.inputs.text import read_text
from pipeline.spec.beside import imported_files
from pipeline.spec.python_text import code_of, parse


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
    code: str  # its identity, with that of the files that it imports
    functions: dict[str, Signature]
    other_names: set[str]  # assigned or imported at the top
    modules: dict[str, str]  # as `imported_files`


def _signature(arguments: ast.arguments) -> Signature:
    positional = [argument.arg for argument in (*arguments.posonlyargs, *arguments.args)]
    keywords = [argument.arg for argument in arguments.kwonlyargs]
    required = positional[: len(positional) - len(arguments.defaults)]
    required += [key for key, x in zip(keywords, arguments.kw_defaults, strict=True) if x is None]
    only = len(arguments.posonlyargs)
    return Signature(positional, only, keywords, required, arguments.kwarg is not None)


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
    tree = parse(text, path)
    modules, codes = imported_files(tree, path)
    functions = {
        node.name: _signature(node.args) for node in tree.body if isinstance(node, ast.FunctionDef)
    }
    code = digest(code_of(tree), codes) if codes else code_of(tree)
    return Source(path, text, code, functions, _other_names(tree), modules)
