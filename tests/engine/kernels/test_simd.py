import re

import numba
import numpy as np
import pytest
from numba.core.registry import cpu_target

from engine.kernels.elementary import exp, log
from engine.kernels.matmul import multiply
from engine.kernels.normal import cdf, to_normal
from engine.kernels.simd import at_least, at_most, sqrt, where
from engine.kernels.uniform import fill_random

FEATURES = cpu_target.target_context.codegen().magic_tuple()[2]
needs_avx2 = pytest.mark.skipif("+avx2" not in FEATURES, reason="the target has no AVX2")


def test_vector_operators_follow_numpy(elementwise):
    @numba.njit
    def mixture(x):
        inside = (x > -1.0) & ~(x >= 2.0) | (x <= -2.5)
        return where(inside, 1 / (3 - x), -sqrt(abs(x))) + at_most(at_least(x, -2.0), 1.0)

    x = np.append(np.arange(-3, 3, 0.125), np.nan)
    inside = (x > -1) & ~(x >= 2) | (x <= -2.5)
    expected = np.where(inside, 1 / (3 - x), -np.sqrt(abs(x))) + x.clip(-2, 1)
    np.testing.assert_array_equal(elementwise(mixture)(x), expected)


def assert_vectorised(compiled, instruction):
    code = compiled.inspect_asm(compiled.signatures[0])
    assert re.search(rf"{instruction}\s.*%[yz]mm", code)
    assert not re.search(r"\bv(fn?m\w+|mul|div)sd\b", code)


@needs_avx2
@pytest.mark.parametrize("function", [exp, log, cdf])
def test_elementary_functions_compile_to_wide_instructions(elementwise, function):
    apply = elementwise(function)
    apply(np.ones(8))
    assert_vectorised(apply.compiled, r"vfmadd\d+pd")


@needs_avx2
def test_the_sampling_steps_compile_to_wide_instructions():
    @numba.njit
    def steps(state, z, tails, places, matrix, columns, out):
        fill_random(z, len(z), 64, state)
        to_normal(z, len(z), 64, tails, places)
        multiply(matrix, columns, 0, len(z), False, z, out, 64)

    bits, reals = numba.uint64[:, ::1], numba.float64[:, ::1]
    steps.compile((bits, reals, reals, bits, reals, numba.uint64[::1], reals))
    for instruction in ("vpaddq", "vdivpd", r"vfmadd\d+pd"):
        assert_vectorised(steps, instruction)
