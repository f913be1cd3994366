"""Single precision, for sums whose rounding does no harm: sixteen points to a vector.

Such a vector travels in the bits of a `Reals`, so it is loaded and stored like any other.
"""

from typing import Any

from llvmlite import ir

from engine.kernels.simd import LANES, Reals, traced

_HALF, _WHOLE = (ir.VectorType(ir.FloatType(), count) for count in (LANES, 2 * LANES))


def _shuffled(builder: Any, first: Any, second: Any, places: Any) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(places)), list(places))
    return builder.shuffle_vector(first, second, mask)


@traced
def narrowed(low: Reals, high: Reals) -> Reals:
    builder = low.builder
    halves = (builder.fptrunc(x.value, _HALF) for x in (low, high))
    both = _shuffled(builder, next(halves), next(halves), range(2 * LANES))
    return Reals(builder, builder.bitcast(both, Reals.llvm()))


def _widened(singles: Reals, first: int) -> Reals:
    builder = singles.builder
    both = builder.bitcast(singles.value, _WHOLE)
    half = _shuffled(builder, both, both, range(first, first + LANES))
    return Reals(builder, builder.fpext(half, Reals.llvm()))


@traced
def low_half(singles: Reals) -> Reals:
    return _widened(singles, 0)


@traced
def high_half(singles: Reals) -> Reals:
    return _widened(singles, LANES)


@traced
def add_product(total: Reals, x: Reals, y: Reals) -> Reals:
    """total + x y. A scalar y must be a pair of equal singles, in the bits of a double."""
    builder = total.builder
    a, b, c = (builder.bitcast(one.value, _WHOLE) for one in (total, x, y))
    result = builder.fadd(a, builder.fmul(b, c, flags=["contract"]), flags=["contract"])
    return Reals(builder, builder.bitcast(result, Reals.llvm()))
