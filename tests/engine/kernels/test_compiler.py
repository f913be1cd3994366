"""The quicker pipeline rests on private names of numba's, and steps aside if one is gone."""

import os
import runpy
import subprocess
import sys

import pytest
from numba.core.compiler import Compiler

from engine.kernels import compiler


@pytest.mark.parametrize(
    "name",
    [
        "numba.core.codegen.JITCodeLibrary",
        "numba.core.compiler.Flags",
        "numba.core.codegen.CPUCodeLibrary._optimize_final_module",
    ],
)
def test_numbas_own_pipeline_serves_if_a_private_name_is_gone(monkeypatch, name):
    monkeypatch.delattr(name, raising=False)
    module = runpy.run_path(compiler.__file__)
    assert module["OUTERMOST"] is module["INNER"] is Compiler


def test_kernels_compile_on_numbas_own_pipeline(checkout, tmp_path):
    code = """
import numba.core.codegen, numba.core.compiler, numpy as np
del numba.core.codegen.JITCodeLibrary
from engine.factors.directions import loadings_along
from engine.kernels import compiler
assert compiler.INNER is numba.core.compiler.Compiler
print(loadings_along(np.diag([9.0, 16.0]), np.ones(2)))
"""
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=checkout,
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.stdout == "[1.8 3.2]\n", done.stderr
