"""How far each kernel is from the processor's arithmetic limit.

The limit is the rate of independent fused multiply-adds, measured in the same run. A kernel's
operations are the floating-point instructions in its optimised LLVM code, with a product that feeds
a sum counted once. Comparisons, selections, integer work and the extra cost of a division count as
nothing, so no kernel that needs them can reach 100%.
"""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numba
import numpy as np

from benchmarks.timing import least_times, show
from engine.arrays import Bits, Floats
from engine.integration.program import BLOCK
from engine.kernels import elementary, normal, uniform
from engine.kernels.box_muller import box_muller
from engine.kernels.constants import CENTRE_ABOVE, CENTRE_BELOW
from engine.kernels.matmul import multiply
from engine.kernels.simd import LANES, load, splat, store

_ROWS, _TURNS = 24, 2000


@numba.njit
def _peak(block: Floats, out: Floats) -> None:
    """Twelve operations for each element, in six independent chains."""
    a, b, c = load(block, 0, 0), load(block, 1, 0), load(block, 2, 0)
    d, e, f = load(block, 3, 0), load(block, 4, 0), load(block, 5, 0)
    x = splat(block[6, 0])
    for _ in range(2 * _TURNS * _ROWS * BLOCK // LANES):
        a, b, c, d, e, f = a * x + x, b * x + x, c * x + x, d * x + x, e * x + x, f * x + x
    store(out, 0, 0, a + b + c + d + e + f)


def _elementwise(function: Callable[[Any], Any]) -> Any:
    @numba.njit
    def loop(block: Floats, out: Floats) -> None:
        for _ in range(_TURNS):
            for row in range(len(block)):
                for p in range(0, block.shape[1] - LANES, LANES):
                    store(out, row, p, function(load(block, row, p)))

    return loop


def _operations(function: Callable[[Any], Any], block: Floats) -> int:
    once = numba.njit(lambda x: store(x, 0, 0, function(load(x, 0, 0))))
    once(block.copy())
    code = once.inspect_llvm(once.signatures[0]).partition("\n}")[0]
    found: list[tuple[str, str, str]] = re.findall(
        rf"(%\S+) = (fadd|fsub|fmul|fdiv) .*<{LANES} x double> (.*)", code
    )
    summed = {x for _, kind, used in found if kind in ("fadd", "fsub") for x in used.split(", ")}
    sums = sum(kind in ("fadd", "fsub") for _, kind, _ in found)
    return len(found) - min(sums, sum(kind == "fmul" and x in summed for x, kind, _ in found))


@numba.njit
def _draws(state: Bits, transform: int, block: Floats, out: Floats) -> None:
    tails, places = np.empty((1, out.size)), np.empty((2, out.size), np.uint64)
    for _ in range(_TURNS):
        uniform.fill_random(out, _ROWS, BLOCK, state)
        if transform == 1:
            normal.to_normal(out, _ROWS, BLOCK, tails, places)
        elif transform == 2:
            box_muller(out, _ROWS, BLOCK)


@numba.njit
def _products(matrix: Floats, block: Floats, out: Floats) -> None:
    columns = np.arange(len(matrix)).astype(np.uint64)
    for _ in range(_TURNS):
        multiply(matrix, columns, 0, len(matrix), False, block, out, BLOCK)


def _rows() -> Iterator[list[object]]:
    block = np.random.default_rng(0).uniform(0.1, 0.9, (_ROWS, BLOCK + LANES))
    state, out = uniform.streams(np.random.SeedSequence(0)), np.empty_like(block)
    functions = {"exp": elementary.exp, "log": elementary.log, "normal distribution": normal.cdf}
    kernels = {name: (_elementwise(f), _operations(f, block)) for name, f in functions.items()}
    quantile = len(CENTRE_ABOVE) + len(CENTRE_BELOW) + 6  # with the powers, and u - 1/2
    kernels |= {
        "uniform variate": (partial(_draws, state, 0), 0),
        "uniform variate and its normal quantile": (partial(_draws, state, 1), quantile),
        "normal variate (Box-Muller)": (partial(_draws, state, 2), (kernels["log"][1] + 30) // 2),
        f"matrix product, {_ROWS} terms": (partial(_products, block[:, :_ROWS].copy()), _ROWS),
    }
    loops = [_peak, *(loop for loop, _ in kernels.values())]
    times = least_times([partial(loop, block, out) for loop in loops], 4)
    peak, *each = (1e9 * seconds / (_TURNS * _ROWS * BLOCK) for seconds in times)
    yield ["fused multiply-add", peak / 12, 1, "100%"]
    for (name, (_, count)), cost in zip(kernels.items(), each, strict=True):
        yield [name, cost, count or "integer", f"{count * peak / 12 / cost:.0%}" if count else "-"]


if __name__ == "__main__":
    show(["Kernel", "ns for each element", "Operations", "Share of the limit"], _rows())
